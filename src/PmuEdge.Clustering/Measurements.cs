using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Messaging;

namespace PmuEdge.Clustering;

/// <summary>
/// What was measured of an event, from JSON of any release, in which anything may be missing.
/// Clustering sees events only through this, and so never what a tree or a person has said of them.
/// </summary>
internal sealed class Measurements(JsonElement json)
{
    // Beyond any real reading, and small enough that no sum overflows.
    private const double Largest = 1e12;

    private readonly JsonElement _features = json.Field("features");

    public PerVariable<Change> Changes { get; } = new(
        ChangeOf(json, "voltage_v"), ChangeOf(json, "current_a"), ChangeOf(json, "angle_sin"), ChangeOf(json, "frequency_hz"));

    public PerVariable<Waveform> Waveforms { get; } = new(
        WaveformOf(json, "voltage"), WaveformOf(json, "current"), WaveformOf(json, "angle"), WaveformOf(json, "frequency"));

    public string? Trigger => json.Text("trigger");

    public double? Threshold => json.Number("threshold");

    public bool IsEnding => json.Text("follow_up") is "recovered" or "new_normal" or "truncated";

    public bool IsEmpty => Changes == new PerVariable<Change>(null, null, null, null) && _features.ValueKind != JsonValueKind.Object;

    public double? SwingHz => json.Field("oscillation").Number("frequency_hz") is double hz and > 0 and < Largest ? hz : null;

    public double? this[string feature] => _features.Number(feature) is double value ? Math.Clamp(value, -Largest, Largest) : null;

    /// <summary><see cref="Feature.Physical"/>, worked out for an event that was sent without them.</summary>
    public Dictionary<string, double> Physical() =>
        PhysicalFeatures.Of(Changes.Voltage, Changes.Current, Changes.Angle, Waveforms.Voltage, SwingHz)
            .ToDictionary(pair => pair.Key, pair => this[pair.Key] ?? pair.Value);

    private static Change? ChangeOf(JsonElement json, string name)
    {
        JsonElement change = json.Field(name);
        return (change.Number("before"), change.Number("extreme"), change.Number("after")) is (double before, double extreme, double after)
            && Math.Abs(before) + Math.Abs(extreme) + Math.Abs(after) < Largest
            ? new Change(before, extreme, after)
            : null;
    }

    private static Waveform? WaveformOf(JsonElement json, string variable)
    {
        JsonElement waveform = json.Field("trace").Field("waveform").Field(variable);
        return Numbers(waveform.Field("time_s")) is { Length: > 1 } time && Numbers(waveform.Field("value")) is { } value
            && value.Length == time.Length
            ? new Waveform(time, value)
            : null;
    }

    private static double[]? Numbers(JsonElement array)
    {
        if (array.ValueKind != JsonValueKind.Array)
        {
            return null;
        }

        double[] numbers = new double[array.GetArrayLength()];
        int count = 0;
        foreach (JsonElement item in array.EnumerateArray())
        {
            if (item.ValueKind != JsonValueKind.Number || !item.TryGetDouble(out numbers[count]) || Math.Abs(numbers[count++]) > Largest)
            {
                return null;
            }
        }

        return numbers;
    }
}

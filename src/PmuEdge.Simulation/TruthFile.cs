using System.Text.Json;
using System.Text.Json.Serialization;
using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>What really happened in a recording.</summary>
/// <param name="Time">The onset, in UTC.</param>
/// <param name="Size">In deviations of the leading variable's step-to-step noise, where that is known.</param>
internal sealed record TruthEvent(DateTime Time, string Label, double? Size = null, Oscillation? Oscillation = null)
{
    /// <summary>Set if the line was a storm's summary, and so stands for several events.</summary>
    public Repeats? Repeats { get; init; }

    /// <summary>Set for a fault and for an unbalance, as is one of the next two.</summary>
    public double? DurationS { get; init; }

    public Fault? Fault { get; init; }

    public Unbalance? Unbalance { get; init; }

    /// <summary>Set for a slow danger, and for no sudden event. The rest are about slow dangers too.</summary>
    public string? Kind { get; init; }

    /// <summary>In % of the voltage, or in Hz for a move of the frequency.</summary>
    public double? Peak { get; init; }

    /// <summary>When it reaches the size by which it must be found.</summary>
    public DateTime? Due { get; init; }

    /// <summary>When it starts to go away.</summary>
    public DateTime? Recovery { get; init; }

    /// <summary>When it is wholly gone.</summary>
    public DateTime? End { get; init; }
}

/// <summary>JSON lines, an event each. The names are a published event's, so corrected events are a truth file too.</summary>
internal static class TruthFile
{
    /// <summary>Where the truth of a generated recording is put.</summary>
    public static string PathBeside(string recording) => Path.ChangeExtension(recording, ".truth.jsonl");

    public static void Write(string path, IEnumerable<TruthEvent> truth) =>
        File.WriteAllLines(path, truth.Select(item => JsonSerializer.Serialize(item, TruthJson.Default.TruthEvent)));
}

internal sealed class TruthWord<T>() : JsonStringEnumConverter<T>(JsonNamingPolicy.SnakeCaseLower)
    where T : struct, Enum;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    Converters = [typeof(TruthWord<Side>), typeof(TruthWord<UnbalanceCause>)])]
[JsonSerializable(typeof(TruthEvent))]
internal sealed partial class TruthJson : JsonSerializerContext;

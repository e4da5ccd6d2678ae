using System.Globalization;
using System.Text;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Clustering;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <param name="SentPhysical">False if its gateway has no <see cref="Feature.Physical"/>, so that they were worked out here.</param>
internal sealed record LabelledLine(GridEvent Event, bool SentPhysical);

/// <summary>
/// Reads files of labelled events, as people save and edit them. Follow-ups are passed over, so that a disturbance counts once.
/// </summary>
internal static class EventLines
{
    private const int MostEvents = 1_000_000;
    private const string KeepFeatures = "Keep each event as the gateway sent it, and change only its label";

    public static List<TruthEvent> ReadTruth(string path, Spellings spellings) => Read(path, spellings, Truth);

    /// <param name="log">Told of lines that have no features, such as another program's events.</param>
    public static List<LabelledLine> ReadLabelled(string path, IReadOnlyList<Feature> features, Spellings spellings, TextWriter log)
    {
        List<LabelledLine?> lines = Read(path, spellings, (json, label) =>
            Field(json, "features", JsonValueKind.Object) is null ? null : Labelled(json, label, features));
        List<LabelledLine> events = [.. lines.OfType<LabelledLine>()];
        if (events.Count == 0)
        {
            throw new InputException($"{path} has no event with \"features\". {KeepFeatures}.");
        }

        if (events.Count < lines.Count)
        {
            int leftOut = lines.Count - events.Count;
            log.WriteLine($"{path}: {leftOut} of {lines.Count} events have no \"features\", and are left out.");
        }

        return events;
    }

    private static TruthEvent Truth(JsonElement json, string label)
    {
        TruthEvent real = new(TimeOf(json, "time"), label, Number(json, "size"))
        {
            Repeats = Field(json, "repeats", JsonValueKind.Object) is { } repeats
                ? new Repeats((long)Math.Max(1, Number(repeats, "count") ?? 1), TimeOf(repeats, "from"), TimeOf(repeats, "to"))
                : null,
        };
        bool slow = label is EventLabel.VoltageLow or EventLabel.VoltageHigh or EventLabel.LowDamping
            || Text(json, "trigger") is "swing" or "damping" or "level" or "limit"
            || TimeIfGiven(json, "end") is not null;
        return slow ? AsSlow(real, json) : real;
    }

    private static TruthEvent AsSlow(TruthEvent real, JsonElement json)
    {
        JsonElement? swing = Field(json, "oscillation", JsonValueKind.Object);
        double? hz = swing is null ? null : Number(swing.Value, "frequency_hz");
        if (TimeIfGiven(json, "end") < real.Time || hz < 0.001)
        {
            throw new FormatException("its \"end\" must come after its \"time\", and a \"frequency_hz\" must be 0.001 or more");
        }

        return real with
        {
            Kind = Text(json, "kind") is { } kind && EventLabel.IsValid(kind) ? kind : real.Label,
            Peak = Number(json, "peak"),
            Due = TimeIfGiven(json, "due"),
            Recovery = TimeIfGiven(json, "recovery"),
            End = TimeIfGiven(json, "end"),
            Oscillation = hz is null ? null : new Oscillation("", hz.Value, double.NaN),
        };
    }

    private static bool IsFollowUp(JsonElement json) => json.ValueKind == JsonValueKind.Object
        && (Text(json, "follows") is { Length: > 0 } || EventLabel.Plain(Text(json, "label") ?? "") == EventLabel.Ended);

    private static LabelledLine Labelled(JsonElement json, string label, IReadOnlyList<Feature> features)
    {
        Measurements measured = new(json);
        Dictionary<string, double> physical = measured.Physical();
        GridEvent found = new()
        {
            Id = Text(json, "id") ?? "",
            Gateway = Text(json, "gateway") ?? "",
            Station = "",
            Line = "",
            Time = default,
            Label = label,
            Severity = Text(json, "severity") is "warning" or "alarm" ? EventSeverity.Warning : null,
            Confidence = 1,
            Score = 0,
            Threshold = 0,
            VoltageV = measured.Changes.Voltage,
            CurrentA = measured.Changes.Current,
            FrequencyHz = measured.Changes.Frequency,
            Why = Field(json, "why", JsonValueKind.Array) is { } why ? [.. why.EnumerateArray().Select(one => $"{one}")] : [],
            Features = features.Select(feature => feature.Name).ToDictionary(name => name, ValueOf),
        };
        return new LabelledLine(found, physical.Keys.All(name => Number(json.GetProperty("features"), name) is not null));

        double ValueOf(string name) => Number(json.GetProperty("features"), name) ?? (physical.TryGetValue(name, out double value)
            ? value
            : throw new FormatException($"it has no number at \"features\".\"{name}\". {KeepFeatures}"));
    }

    private static JsonElement? Field(JsonElement json, string name, JsonValueKind kind) =>
        json.TryGetProperty(name, out JsonElement value) && value.ValueKind == kind ? value : null;

    private static string? Text(JsonElement json, string name) => Field(json, name, JsonValueKind.String)?.GetString();

    private static double? Number(JsonElement json, string name) =>
        json.TryGetProperty(name, out JsonElement value) && value.ValueKind is JsonValueKind.Number or JsonValueKind.String
        && double.TryParse($"{value}", NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number)
            ? number
            : null;

    private static DateTime? TimeIfGiven(JsonElement json, string name) =>
        json.TryGetProperty(name, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? TimeOf(json, name) : null;

    private static DateTime TimeOf(JsonElement json, string name)
    {
        const DateTimeStyles Utc = DateTimeStyles.AssumeUniversal | DateTimeStyles.AdjustToUniversal;
        string? text = Text(json, name);
        if (text is [_, _, _, _, '-', ..] && DateTime.TryParse(text, CultureInfo.InvariantCulture, Utc, out DateTime time)
            && time.Year is > 1 and < 9999)
        {
            return time;
        }

        throw new FormatException($"it needs a \"{name}\" such as \"2026-01-01T00:01:30.250Z\"");
    }

    private static string LabelOf(JsonElement json, Spellings spellings)
    {
        if (json.ValueKind == JsonValueKind.Object && Text(json, "label")?.Trim() is { } label && EventLabel.IsValid(label))
        {
            return spellings.Of(label);
        }

        throw new FormatException(
            $"it must be an object with a \"label\" of 1 to {EventLabel.LongestName} characters, and no control characters");
    }

    private static List<T> Read<T>(string path, Spellings spellings, Func<JsonElement, string, T> make)
    {
        if (!File.Exists(path))
        {
            throw new InputException($"There is no file {path}. Check the path.");
        }

        using StreamReader reader = new(path, new UTF8Encoding(false, throwOnInvalidBytes: true));
        List<T> items = [];
        JsonObjects objects = new(reader);
        try
        {
            while (objects.Next() is { } text)
            {
                using JsonDocument document = JsonDocument.Parse(text);
                if (items.Count == MostEvents)
                {
                    throw new FormatException($"a file may hold {MostEvents} events. Split it");
                }

                if (!IsFollowUp(document.RootElement))
                {
                    items.Add(make(document.RootElement, LabelOf(document.RootElement, spellings)));
                }
            }
        }
        catch (Exception error)
            when (error is JsonException or FormatException or DecoderFallbackException or InvalidOperationException)
        {
            throw new InputException(
                error switch
                {
                    FormatException => $"{path}, line {objects.Line}: {error.Message}.",
                    DecoderFallbackException => $"{path} is not UTF-8 text. Save it as UTF-8.",
                    _ => $"{path}, line {objects.Line}: this is not JSON. The file must hold whole events, each an object.",
                },
                error);
        }

        return items;
    }
}

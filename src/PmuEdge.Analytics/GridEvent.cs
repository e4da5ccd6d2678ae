using System.Text.Json.Serialization;

namespace PmuEdge.Analytics;

/// <summary>One labelled disturbance. In snake_case, these properties are the event's JSON (docs/event.schema.json).</summary>
internal sealed record GridEvent
{
    public const int CurrentSchema = 1;

    public int Schema { get; init; } = CurrentSchema;

    /// <summary>Empty, like <see cref="Gateway"/>, until the event is addressed for sending.</summary>
    public string Id { get; init; } = "";

    public string Gateway { get; init; } = "";

    /// <summary>In a follow-up, the id of its disturbance's first event.</summary>
    public string? Follows { get; init; }

    /// <summary>What <see cref="Follows"/> and a follow-up's own id are made from, when it is addressed.</summary>
    [JsonIgnore]
    public EventOrigin? Origin { get; init; }

    public required string Station { get; init; }

    public required string Line { get; init; }

    /// <summary>The onset, in UTC by the PMU's clock. In a follow-up, the time that it tells of.</summary>
    public required DateTime Time { get; init; }

    public required string Label { get; init; }

    /// <summary>Other labels that hold as well.</summary>
    public IReadOnlyList<string>? Also { get; init; }

    public EventSeverity? Severity { get; init; }

    /// <summary>One sentence for a phone.</summary>
    public string? Summary { get; init; }

    /// <summary>The share of events on this path through the tree that had this label.</summary>
    public required double Confidence { get; init; }

    /// <summary>The highest score of the trigger that fired, to be read against <see cref="Threshold"/>.</summary>
    public required double Score { get; init; }

    public required double Threshold { get; init; }

    public EventTrigger Trigger { get; init; }

    public bool Truncated { get; init; }

    /// <summary>Null in a disturbance's first event.</summary>
    public FollowUp? FollowUp { get; init; }

    /// <summary>True if the disturbance goes on, so that an `ended` will follow; else null.</summary>
    public bool? Open { get; init; }

    /// <summary>How long it lasted, if it is over. In an `ended`, from its disturbance's onset.</summary>
    public double? DurationS { get; init; }

    /// <summary>Its class by IEEE 1159, such as "instantaneous_sag", where it has one.</summary>
    [JsonPropertyName("ieee_1159")]
    public string? Ieee1159 { get; init; }

    /// <summary>In a storm, the events of this label that this one, the largest, stands for.</summary>
    public Repeats? Repeats { get; init; }

    public TimeQuality TimeQuality { get; init; }

    /// <summary>Each variable's highest conditional score.</summary>
    public PerVariable<double?>? Scores { get; init; }

    public Change? VoltageV { get; init; }

    public Change? CurrentA { get; init; }

    /// <summary>The sine of the angle between voltage and current.</summary>
    public Change? AngleSin { get; init; }

    public Change? FrequencyHz { get; init; }

    public PerPhase<PhaseChange>? Phases { get; init; }

    public Fault? Fault { get; init; }

    public Unbalance? Unbalance { get; init; }

    public PowerChange? Power { get; init; }

    /// <summary>The steepest change of frequency over half a second, with its sign.</summary>
    public double? RocofHzS { get; init; }

    public Oscillation? Oscillation { get; init; }

    /// <summary>The path through the tree, a sentence for each decision.</summary>
    public IReadOnlyList<string>? Why { get; init; }

    /// <summary>The version of the tree that gave the label.</summary>
    public string? Tree { get; init; }

    public IReadOnlyDictionary<string, double>? Features { get; init; }

    public EventTrace? Trace { get; init; }
}

internal enum EventTrigger
{
    Step,
    Frame,
    Drift,

    /// <summary>The voltage came back on a dead line. The score is the voltage over the level that counts as back.</summary>
    Return,

    /// <summary>A tone stands clear. The score is its amplitude over the least that would have counted.</summary>
    Swing,

    /// <summary>An ambient mode is poorly damped.</summary>
    Damping,

    /// <summary>A level has slid. The score and the threshold are in % of the voltage, or in mHz.</summary>
    Level,

    /// <summary>A level is too far from nominal, in the same units.</summary>
    Limit,

    /// <summary>The phases are unlike each other. The score and the threshold are in %.</summary>
    Balance,
}

/// <summary>Why a follow-up was sent. The last three are the ways to end, from the best to the least certain.</summary>
internal enum FollowUp
{
    Worse,
    Revised,
    Recovered,
    NewNormal,
    Truncated,
}

/// <summary>Of the PMU, along the line in the direction in which its current counts as positive.</summary>
internal enum Side
{
    Ahead,
    Behind,
}

/// <param name="Number">The first follow-up is 1.</param>
internal sealed record EventOrigin(GridEvent First, int Number);

/// <param name="Count">With the one that is sent.</param>
internal sealed record Repeats(long Count, DateTime From, DateTime To);

/// <summary>Something for each of the four variables; null where a variable is left out.</summary>
internal sealed record PerVariable<T>(T? Voltage, T? Current, T? Angle, T? Frequency);

internal sealed record Change(double Before, double Extreme, double After);

/// <param name="DampingRatio">0.05 is 5 % of critical damping; 0 is sustained, and a negative ratio grows.</param>
internal sealed record Oscillation(string Variable, double FrequencyHz, double DampingRatio)
{
    /// <summary>Like the other amplitudes, from the middle to the peak; null if the line cannot give it.</summary>
    public double? AmplitudeMw { get; init; }

    public double? AmplitudeMvar { get; init; }

    public double? AmplitudeKv { get; init; }

    public double? AmplitudeMhz { get; init; }

    /// <summary>Where its energy comes from; null where that is not clear.</summary>
    public Side? Source { get; init; }
}

/// <summary>Enough to draw the event. Times are seconds from the onset; values are in V, A, sine and Hz.</summary>
/// <param name="TimeS">The middle of each step.</param>
/// <param name="Score">Each step's Mahalanobis score against the forecast.</param>
/// <param name="FrameScore">The highest frame score in each step; null with the frame trigger off.</param>
/// <param name="Forecast">What the model expected of each step.</param>
/// <param name="Waveform">The frames from a second before the onset, thinned so as to keep the extremes.</param>
internal sealed record EventTrace(
    double[] TimeS, double[] Score, double[]? FrameScore, PerVariable<double[]>? Forecast, PerVariable<Waveform>? Waveform)
{
    /// <summary>Each phase's voltage, over the same time as <see cref="Waveform"/>.</summary>
    public PerPhase<Waveform>? Phases { get; init; }
}

internal sealed record Waveform(double[] TimeS, double[] Value);

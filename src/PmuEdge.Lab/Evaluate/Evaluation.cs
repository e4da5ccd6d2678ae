using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <summary>A true sudden event, and the first message of the disturbance that answered it, if one did.</summary>
internal sealed record Outcome(string Station, TruthEvent Truth, GridEvent? Event)
{
    /// <summary>Not sent on its own, but counted in a storm's summary. It is neither found nor missed.</summary>
    public bool IsSummed { get; init; }

    public bool IsFound => Event is not null;

    public bool IsRight => Event?.Label == Truth.Label;

    public double OnsetErrorSeconds => Event is null ? double.NaN : (Event.Time - Truth.Time).TotalSeconds;

    /// <summary>A frequency ramp starts from nothing, so its onset is allowed more room.</summary>
    public bool IsOnTime => Math.Abs(OnsetErrorSeconds) <= (Truth.Label == EventLabel.Frequency ? 1.5 : 0.5);
}

/// <summary>Reported disturbances, set against the truth.</summary>
/// <param name="Extra">The first messages of those that answer nothing true.</param>
internal sealed record Evaluation(IReadOnlyList<Outcome> Outcomes, IReadOnlyList<GridEvent> Extra, double Hours)
{
    public IReadOnlyList<SlowOutcome> Slow { get; init; } = [];

    /// <summary>The events that summaries stand for beyond themselves, and that answer nothing true.</summary>
    public long ExtraSummed { get; init; }

    public long ExtraCount => Extra.Count + ExtraSummed;

    public Confusion Confusion =>
        new(Outcomes.Where(outcome => outcome.IsFound).Select(outcome => (outcome.Truth.Label, outcome.Event!.Label)));

    public static Evaluation Sum(IReadOnlyList<Evaluation> parts) => new(
        [.. parts.SelectMany(part => part.Outcomes)],
        [.. parts.SelectMany(part => part.Extra)],
        parts.Sum(part => part.Hours))
    {
        Slow = [.. parts.SelectMany(part => part.Slow)],
        ExtraSummed = parts.Sum(part => part.ExtraSummed),
    };
}

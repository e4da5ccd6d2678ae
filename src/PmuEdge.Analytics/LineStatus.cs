using PmuEdge.Analytics.Coverage;

namespace PmuEdge.Analytics;

/// <summary>A line's state and counters, with no measurements.</summary>
/// <param name="Learning">True until the model can score.</param>
/// <param name="StepsLearned">The steps now in the model's window.</param>
/// <param name="BadStamps">Frames left out because their stamp repeated, ran backwards or strayed.</param>
/// <param name="ClockJumps">Times that the stream's clock moved for good, and was followed.</param>
internal sealed record LineStatus(
    string Station,
    string Line,
    bool Learning,
    int StepsLearned,
    long StepsScored,
    long Events,
    long Gaps,
    long BadStamps,
    long ClockJumps,
    PerVariable<VariableState> Variables)
{
    public int OpenDisturbances { get; init; }

    /// <summary>Events that a summary stood for.</summary>
    public long EventsSummed { get; init; }

    /// <summary>The labels that keep firing, and are being summed up.</summary>
    public IReadOnlyList<string> Storms { get; init; } = [];

    /// <summary>Null in a running gateway, which sends them with its health.</summary>
    public IReadOnlyList<UnwatchedSpan>? Unwatched { get; init; }

    /// <summary>Why a running gateway is not watching the line now; null if it is.</summary>
    public string? Problem { get; init; }

    /// <summary>Why a whole recording gave no score, or null if it gave one.</summary>
    public string? WhyUnscored(DetectorOptions options)
    {
        if (StepsScored > 0)
        {
            return null;
        }

        if (StepsLearned > options.WarmUpSteps)
        {
            return "no step could be scored, since the values are constant or too broken by gaps. "
                + "Use a recording of a live line.";
        }

        double neededSeconds = options.WarmUpSteps * options.StepSeconds;
        double usableSeconds = StepsLearned * options.StepSeconds;
        return $"the recording is too short to learn from. Scoring starts after {neededSeconds:0.#} s of usable data, "
            + $"and it has {usableSeconds:0.#} s. Until then only plain events are found.";
    }
}

internal enum VariableState
{
    Healthy,

    /// <summary>The source gives no value. Left out.</summary>
    Absent,

    /// <summary>The value does not move. Its noise is floored.</summary>
    Frozen,

    /// <summary>The value moves in steps larger than its noise. Its noise is floored.</summary>
    Coarse,

    /// <summary>Noise only, such as the angle of an open breaker's current. Left out.</summary>
    Meaningless,
}

/// <summary>The one-step scores of a step. A variable that is left out has a NaN score.</summary>
/// <param name="TimeNs">The start of the step.</param>
internal readonly record struct StepScore(
    long TimeNs, double Score, double Voltage, double Current, double Angle, double Frequency);

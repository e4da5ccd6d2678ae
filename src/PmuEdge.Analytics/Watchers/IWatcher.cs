using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers;

/// <summary>
/// Watches a line for one thing that outlasts an event's 5 s. A watcher only says what it sees; what is sent, and when, is
/// for <see cref="Disturbances.DisturbanceTracker"/>. Its memory is fixed when it is made, and <see cref="Look"/> allocates nothing.
/// </summary>
internal interface IWatcher
{
    /// <summary>Takes each step in turn. A finding with the last one's onset is the same finding, still going on.</summary>
    Finding? Look(in StepSummary step, long endNs, LineState state);

    /// <summary>Takes each sudden event that is reported, and returns a finding if it will follow that event to its end.</summary>
    Finding? Follow(EventRecord record) => null;

    /// <summary>Whether a trigger is only more of what this watcher knows, so that nothing need be recorded.</summary>
    bool Explains(in Trigger trigger, long onsetNs) => false;

    /// <summary>The same for a finished record, which then is no event.</summary>
    bool Explains(EventRecord record) => false;

    /// <summary>A finding of this watcher's in words, for an event's `why`.</summary>
    string Describe(in Finding finding) => "";

    /// <summary>Adds what only this watcher knows to a message that tells of its finding.</summary>
    GridEvent Amend(GridEvent message, in Finding finding) => message;

    /// <summary>Saves or restores what takes it long to learn.</summary>
    void Keep(Memento memento)
    {
    }

    /// <summary>The next step will not follow on. Drops any finding, and keeps what is known of the site.</summary>
    void Restart();
}

/// <summary>What a watcher sees to be wrong now.</summary>
/// <param name="Size">In any unit that stays the same while the finding lasts. Twice as much is news.</param>
/// <param name="SeenNs">The latest time at which it is known to have held: its end, if it is not seen again.</param>
internal readonly record struct Finding(Trigger Trigger, long OnsetNs, double Size, long SeenNs)
{
    /// <summary>Null while the watcher only follows an event, and has no better name for it.</summary>
    public string? Label { get; init; }

    /// <summary>How far the onset may be out. An event that near to it is the same disturbance.</summary>
    public long OnsetDoubtNs { get; init; }

    public Swing? Swing { get; init; }

    /// <summary>Whether the swing is so small that noise alone could have raised it in a poorly damped mode.</summary>
    public bool MayBeAmbient { get; init; }

    /// <summary>Set on the last finding, when the watcher lets go of something that has not recovered.</summary>
    public FollowUp? Ending { get; init; }
}

/// <summary>An <see cref="Oscillation"/> as a value, which can be measured at every step with no allocation.</summary>
/// <param name="Mw">Like <paramref name="Mvar"/>, <paramref name="Kv"/> and <paramref name="Mhz"/>: NaN if the line cannot tell.</param>
internal readonly record struct Swing(
    int Variable, double FrequencyHz, double DampingRatio, double Mw, double Mvar, double Kv, double Mhz, Side? Source = null)
{
    public Oscillation ToOscillation() =>
        new(LineVector.NameOf(Variable), Rounding.Significant(FrequencyHz, 4), Math.Round(DampingRatio, 4) + 0.0)
        {
            AmplitudeMw = Known(Mw),
            AmplitudeMvar = Known(Mvar),
            AmplitudeKv = Known(Kv),
            AmplitudeMhz = Known(Mhz),
            Source = Source,
        };

    private static double? Known(double amplitude) => double.IsFinite(amplitude) ? Rounding.Significant(amplitude, 3) : null;
}

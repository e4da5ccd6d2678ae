using PmuEdge.Analytics.Detection;

namespace PmuEdge.Analytics.Events;

/// <summary>The 5 s from a trigger's onset, measured and labelled. It is an event unless a watcher explains it.</summary>
/// <param name="Excursions">By variable; null where one is left out.</param>
internal sealed record EventRecord(GridEvent Event, Trigger Trigger, long OnsetNs, long EndNs, Excursion?[] Excursions)
{
    /// <summary>The size under which a variable has not moved, in deviations of its noise.</summary>
    public const double StillSize = 8;

    /// <summary>A plain oscillation, even one that is small beside the event.</summary>
    public Oscillation? Ringing { get; init; }

    /// <summary>The variable that stands furthest out of its noise.</summary>
    public Excursion? Leading => Excursions.OfType<Excursion>().MaxBy(excursion => excursion.Size);

    public IEnumerable<Excursion> Moved => Excursions.OfType<Excursion>().Where(excursion => excursion.Size > StillSize);

    public bool IsSmooth => Moved.All(moved => moved.IsSmooth);
}

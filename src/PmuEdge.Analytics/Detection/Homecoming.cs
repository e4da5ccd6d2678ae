using PmuEdge.Analytics.Events;

namespace PmuEdge.Analytics.Detection;

/// <summary>Knows where each variable was before the latest events. Its slow way back there is their end, and no new event.</summary>
internal sealed class Homecoming
{
    private const int StepsRemembered = 600;

    // In an event's length: the most of the way that counts as slow, and the size under which a variable has not moved.
    private const double MostOfTheWay = 0.6, StillSize = 8;

    private Quad _home = double.NaN;
    private long _untilStep;

    /// <param name="before">The levels that an event left.</param>
    /// <param name="after">The levels at its end.</param>
    public void Left(Quad before, Quad after, long step)
    {
        // A variable that this event hardly moved may still be on its way back from an earlier one.
        _home = step < _untilStep ? Quad.Select(Quad.Abs(before - _home) > Quad.Abs(after - before), _home, before) : before;
        _untilStep = step + StepsRemembered;
    }

    /// <returns>The variables whose move is part of the way back, one bit each.</returns>
    public int Explains(Quad from, Quad move, long step)
    {
        Quad away = from - _home, most = Quad.Min((Quad.Abs(away) * MostOfTheWay).Or(0), DriftWatch.PlainMove);
        return step < _untilStep ? ((away * move < 0) & (Quad.Abs(move) < most)).Bits : 0;
    }

    /// <summary>Whether all that moved in a recording went gradually homeward.</summary>
    public bool Explains(IEnumerable<Excursion> excursions, long step)
    {
        Excursion[] moved = [.. excursions.Where(excursion => excursion.Size > StillSize)];
        return moved.Length > 0 && Array.TrueForAll(moved, excursion =>
            excursion.IsGradual && (Explains(excursion.Before, excursion.Final, step) & (1 << excursion.Lane)) != 0);
    }
}

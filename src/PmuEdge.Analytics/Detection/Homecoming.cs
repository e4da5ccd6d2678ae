using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>Knows where each variable was before the latest events. Its slow way back there is their end, and no new event.</summary>
internal sealed class Homecoming(Timing timing)
{
    private const int StepsRemembered = 600;

    // In an event's length: the most of the way that counts as slow, and the size under which a variable has not moved.
    private const double MostOfTheWay = 0.6, StillSize = 8;

    // Governors turn the frequency round within about this many event lengths of a loss of generation.
    private const double ReboundEvents = 2.5;

    private Quad _home = double.NaN, _untilStep;
    private long _onsetNs;

    /// <param name="before">The levels that an event left.</param>
    /// <param name="after">The levels at its end.</param>
    public void Left(Quad before, Quad after, long onsetNs, long step)
    {
        // A variable that this event hardly moved may still be on its way back from an earlier one.
        Quad earlier = (_untilStep > step) & (Quad.Abs(before - _home) > Quad.Abs(after - before));
        (_home, _untilStep, _onsetNs) = (Quad.Select(earlier, _home, before), Quad.Select(earlier, _untilStep, step + StepsRemembered), onsetNs);
    }

    /// <summary>Whether a variable has turned for home on the heels of the last event, however briskly, and is still well short of it.</summary>
    public bool IsRebound(Ring<Frame> frames, Trigger trigger, long onsetNs)
    {
        // A leap between frames is something new, but the frequency is smooth enough for a turn to look like one.
        int lane = trigger.Lane;
        bool turn = trigger.Kind != EventTrigger.Frame || lane == Quad.Frequency;
        double from = frames[Math.Max(0, frames.IndexAt(onsetNs) - 1)].Value[lane], way = _home[lane] - from;
        return turn && onsetNs > _onsetNs && onsetNs - _onsetNs < ReboundEvents * timing.EventNs && Math.Abs(way) > 0
            && (frames.Back(0).Value[lane] - from) / way is > 0 and < MostOfTheWay / 2;
    }

    /// <returns>The variables whose move is part of the way back, one bit each.</returns>
    public int Explains(Quad from, Quad move, long step)
    {
        Quad away = from - _home, most = Quad.Min((Quad.Abs(away) * MostOfTheWay).Or(0), DriftWatch.PlainMove);
        return ((_untilStep > step) & (away * move < 0) & (Quad.Abs(move) < most)).Bits;
    }

    /// <summary>Whether all that moved in a recording went gradually homeward.</summary>
    public bool Explains(IEnumerable<Excursion> excursions, long step)
    {
        Excursion[] moved = [.. excursions.Where(excursion => excursion.Size > StillSize)];
        return moved.Length > 0 && Array.TrueForAll(moved, excursion =>
            excursion.IsGradual && (Explains(excursion.Before, excursion.Final, step) & (1 << excursion.Lane)) != 0);
    }
}

using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>Where each variable was before the latest events. Its slow way back there is their end, not a new event.</summary>
internal sealed class PreEventLevels(Timing timing)
{
    private const int StepsRemembered = 600;

    // In an event's length: the most of the way that counts as slow, and the size under which a variable has not moved.
    private const double MostOfTheWay = 0.6, StillSize = 8;

    // Governors turn the frequency round within about this many event lengths of a loss of generation.
    private const double ReboundEvents = 2.5;

    private LineVector _level = double.NaN;
    private LineVector _untilStep;
    private long _onsetNs;

    /// <param name="before">The levels that an event left.</param>
    /// <param name="after">The levels at its end.</param>
    public void Remember(LineVector before, LineVector after, long onsetNs, long step)
    {
        // A variable that this event hardly moved may still be on its way back from an earlier one.
        LineVector earlier = (_untilStep > step) & (LineVector.Abs(before - _level) > LineVector.Abs(after - before));
        _level = LineVector.Select(earlier, _level, before);
        _untilStep = LineVector.Select(earlier, _untilStep, step + StepsRemembered);
        _onsetNs = onsetNs;
    }

    /// <summary>
    /// Whether a variable has turned back soon after the last event, however fast, and is still well short of its old level.
    /// </summary>
    public bool IsRebound(Ring<LineFrame> frames, Trigger trigger, long onsetNs)
    {
        // A leap between frames is something new, but the frequency is smooth enough for a turn to look like one.
        int variable = trigger.Variable;
        bool turn = trigger.Kind != EventTrigger.Frame || variable == LineVector.Frequency;
        bool soonAfter = onsetNs > _onsetNs && onsetNs - _onsetNs < ReboundEvents * timing.EventNs;
        double from = frames[Math.Max(0, frames.IndexAt(onsetNs) - 1)].Value[variable];
        double way = _level[variable] - from;
        double covered = frames.Back(0).Value[variable] - from;
        return turn && soonAfter && Math.Abs(way) > 0 && covered / way is > 0 and < MostOfTheWay / 2;
    }

    /// <returns>The variables whose move is part of the way back, one bit each.</returns>
    public int Explains(LineVector from, LineVector move, long step)
    {
        LineVector away = from - _level;
        LineVector most = LineVector.Min((LineVector.Abs(away) * MostOfTheWay).Or(0), DriftWatch.PlainMove);
        return ((_untilStep > step) & (away * move < 0) & (LineVector.Abs(move) < most)).Bits;
    }

    /// <summary>Whether all that moved in a recording went gradually back to where it was.</summary>
    public bool Explains(IEnumerable<Excursion> excursions, long step)
    {
        Excursion[] moved = [.. excursions.Where(excursion => excursion.Size > StillSize)];
        return moved.Length > 0 && Array.TrueForAll(moved, excursion =>
            excursion.IsGradual && (Explains(excursion.Before, excursion.Final, step) & (1 << excursion.Variable)) != 0);
    }
}

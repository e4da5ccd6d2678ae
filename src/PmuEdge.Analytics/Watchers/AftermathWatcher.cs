using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Analytics.Watchers.Swings;

namespace PmuEdge.Analytics.Watchers;

/// <summary>
/// Finds nothing itself. It knows where each variable was before the latest events, so that a slow way back there, or a curve that
/// simply runs on, is the end of that event and not a new one.
/// </summary>
internal sealed class AftermathWatcher(Timing timing, LineHistory history, OctaveBank bank) : IWatcher
{
    private const int StepsRemembered = 600;

    // The most of the way back, in an event's length, that counts as slow. A grid's frequency is brought back over minutes.
    private const double MostOfTheWay = 0.6, MostOfTheWayInHz = 0.4;

    // In event lengths: governors turn the frequency round within the first, and a slow swing fires again within the second.
    private const double ReboundEvents = 2.5, CurveEvents = 6;

    // A regulator that overshoots moves a variable by less than this share of what the event did.
    private const double MostHunting = 0.5;

    // As shares of a record's move: how far it may be from the curve, and how far the curve must have gone before it.
    private const double MostMisfit = 0.025, LeastMoveBefore = 0.5;

    private LineVector _level = double.NaN;
    private LineVector _untilStep, _held;
    private long _onsetNs, _step;

    public Finding? Look(in StepSummary step, long endNs, LineState state)
    {
        _step = step.Index;
        return null;
    }

    public Finding? Follow(EventRecord record)
    {
        LineVector before = double.NaN, after = history.Frames.Back(0).Value;
        _held = 0;
        foreach (Excursion excursion in record.Trigger.Kind == EventTrigger.Return ? [] : record.Excursions.OfType<Excursion>())
        {
            before = before.With(excursion.Variable, excursion.Before);
            _held = _held.With(excursion.Variable, Math.Abs(excursion.Held()));
        }

        // A variable that this event hardly moved may still be on its way back from an earlier one.
        LineVector earlier = (_untilStep > _step) & (LineVector.Abs(before - _level) > LineVector.Abs(after - before));
        _level = LineVector.Select(earlier, _level, before);
        _untilStep = LineVector.Select(earlier, _untilStep, _step + StepsRemembered);
        _onsetNs = record.OnsetNs;
        return null;
    }

    public bool Explains(in Trigger trigger, long onsetNs)
    {
        double level = history.Steps.Back(0).Mean[trigger.Variable];
        bool soonAfter = onsetNs > _onsetNs && onsetNs - _onsetNs < ReboundEvents * timing.EventNs;
        bool hunting = trigger.Kind == EventTrigger.Drift && Math.Abs(trigger.Move) < MostHunting * _held[trigger.Variable];
        return (soonAfter && (hunting || IsRebound(trigger, onsetNs)))
            || (trigger.Kind == EventTrigger.Drift && IsOnItsWayBack(trigger.Variable, level - trigger.Move, trigger.Move));
    }

    public bool Explains(EventRecord record)
    {
        Excursion[] moved = [.. record.Moved];
        bool returning = moved.Length > 0
            && Array.TrueForAll(moved, one => one.IsGradual && IsOnItsWayBack(one.Variable, one.Before, one.Final));
        return returning || RunsOn(record);
    }

    public void Restart() => _onsetNs = 0;

    /// <summary>Whether it has turned back, however fast, and is well short of its old level.</summary>
    private bool IsRebound(in Trigger trigger, long onsetNs)
    {
        // A leap between frames is something new, but the frequency is smooth enough for a turn to look like one.
        Ring<LineFrame> frames = history.Frames;
        int variable = trigger.Variable;
        bool turn = trigger.Kind != EventTrigger.Frame || variable == LineVector.Frequency;
        double from = frames[Math.Max(0, frames.IndexAt(onsetNs) - 1)].Value[variable];
        double way = _level[variable] - from;
        double covered = frames.Back(0).Value[variable] - from;
        return turn && Math.Abs(way) > 0 && covered / way is > 0 and < MostOfTheWay / 2;
    }

    private bool IsOnItsWayBack(int variable, double from, double move)
    {
        double away = from - _level[variable];
        double share = variable == LineVector.Frequency ? MostOfTheWayInHz : MostOfTheWay;
        double most = Math.Min(Math.Abs(away) * share, DriftTrigger.PlainMove[variable]);
        return _untilStep[variable] > _step && away * move < 0 && Math.Abs(move) < most;
    }

    /// <summary>Whether one smooth curve passes through the last event and this record, with no kink for a new cause.</summary>
    private bool RunsOn(EventRecord record)
    {
        if (record.OnsetNs - _onsetNs > CurveEvents * timing.EventNs || !record.IsSmooth)
        {
            return false;
        }

        long sinceNs = Math.Max(_onsetNs + Timing.SecondNs, record.OnsetNs - (2 * timing.EventNs));
        if (record.Leading is not { } leading
            || SlowSwingScan.Of(bank, leading.Variable, sinceNs) is not { Cycles: < 2.5 } curve)
        {
            return false;
        }

        double scale = leading.Variable == LineVector.Angle ? double.Hypot(bank.Level.Y, bank.Level.Z) : 1;
        double misfit = Math.Sqrt(curve.Phasors.Fit.Left[curve.Channel]) / scale, move = Math.Abs(leading.Peak);
        return misfit < Math.Max(MostMisfit * move, 1.5 * leading.StepNoise)
            && RangeOf(leading.Variable, sinceNs, record.OnsetNs) > LeastMoveBefore * move;
    }

    private double RangeOf(int variable, long fromNs, long untilNs)
    {
        Ring<LineFrame> means = history.StepMeans;
        double least = double.NaN, most = double.NaN;
        for (int i = means.IndexAt(fromNs); i < means.IndexAt(untilNs); i++)
        {
            least = double.MinNumber(least, means[i].Value[variable]);
            most = double.MaxNumber(most, means[i].Value[variable]);
        }

        return most - least;
    }
}

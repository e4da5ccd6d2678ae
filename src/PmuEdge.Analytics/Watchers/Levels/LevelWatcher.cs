using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers.Levels;

/// <summary>
/// Follows a level that is away from where it should be, until it is back or has become normal. It got there by a slide, by an event,
/// or by passing a limit on its distance from nominal.
/// </summary>
/// <param name="searches">False only follows events.</param>
internal sealed class LevelWatcher(ILevelLimits limits, Timing timing, bool searches) : IWatcher
{
    private const double BackSeconds = 10, HuntingSeconds = 12, SettledSeconds = 70;

    // A level is the new normal once it has been steady within the limits for the first, or no worse for the second.
    private const double SteadySeconds = 600, NoWorseSeconds = 3600;

    // Beside a gap a block may hold a single step, and that one inside a sag.
    private const double LeastBlockSeconds = 2.5;

    private readonly UnexplainedMoves _moves = new();
    private Finding? _finding;
    private double _sum, _count, _from, _sign, _worst, _lastWorse, _steadyLevel, _openedSize;
    private long _blockEndNs, _beyondNs, _steadyNs, _worseNs, _knownNs, _slideEventNs, _eventNs, _closedNs;
    private bool _beyondIsNormal;

    public Finding? Look(in StepSummary step, long endNs, LineState state)
    {
        bool dead = state == LineState.Dead;
        double value = dead && limits.Variable != LineVector.Voltage ? double.NaN : step.Mean[limits.Variable];
        if (double.IsNaN(value))
        {
            bool lost = _finding is not null && endNs - _knownNs > Swings.OctaveBank.LongestGapNs;
            return lost ? Close(FollowUp.Truncated, _from, endNs) : _finding;
        }

        _knownNs = endNs;
        if (state == LineState.Recording)
        {
            return _finding;
        }

        _sum += value;
        _count++;
        if (endNs >= _blockEndNs && _count * timing.StepSeconds >= LeastBlockSeconds)
        {
            double level = _sum / _count;
            _sum = _count = 0;
            _blockEndNs = endNs + LineHistory.BlockNs;
            TakeBlock(dead ? double.NaN : level, endNs);
        }

        return _finding is { } open ? Track(open, value, endNs, dead) : null;
    }

    public Finding? Follow(EventRecord record)
    {
        _sum = _count = 0;
        _eventNs = record.OnsetNs;
        _blockEndNs = record.EndNs + LineHistory.BlockNs;
        if (record.Trigger.Kind == EventTrigger.Return || record.Event.Label == Labels.EventLabel.Interruption)
        {
            _moves.Clear();
        }

        if (record.Trigger.Kind == EventTrigger.Return || record.Excursions[limits.Variable] is not { } excursion)
        {
            return null;
        }

        double from = excursion.Before, after = from + excursion.Final;
        bool interrupted = record.Event.Label == Labels.EventLabel.Interruption;
        if (interrupted && limits.Variable != LineVector.Voltage)
        {
            return null;
        }

        if (!interrupted)
        {
            _moves.Explain(from, after, record.EndNs);
        }

        _slideEventNs = excursion.IsGradual && excursion.Size > EventRecord.StillSize ? record.OnsetNs : _slideEventNs;
        if (_finding is not null)
        {
            // What brings a level back is the end of the open disturbance, and leaves none open itself.
            if (!IsBack(after) || !interrupted && Math.Abs(after - _from) < limits.StaysOpen(_from))
            {
                return null;
            }

            from = _from;
        }

        if (!(Math.Abs(after - from) >= limits.StaysOpen(from)) || from <= 0)
        {
            return null;
        }

        Open(record.Trigger, record.OnsetNs, from, after, record.EndNs);
        return _finding;
    }

    /// <summary>A smooth move is a regulator hunting just after the worst, or a slide that stops or turns back.</summary>
    public bool Explains(EventRecord record)
    {
        if (_finding is not { } open || record.Excursions[limits.Variable] is not { } own)
        {
            // The model has learned the way back as a trend, and is surprised when it stops.
            return Timing.Seconds(record.OnsetNs - _closedNs) < SettledSeconds && record.Trigger.Kind != EventTrigger.Frame
                && record.Excursions.All(excursion => !(excursion?.Size > EventRecord.StillSize / 1.5));
        }

        bool settled = open.Label is not null && Timing.Seconds(record.OnsetNs - _eventNs) > SettledSeconds;
        if (settled && own == record.Leading && own.IsGradual && record.IsSmooth && -own.Final * _sign / _worst is > 0 and < 0.6)
        {
            return true;
        }

        bool hunting = Timing.Seconds(record.OnsetNs - _worseNs) < HuntingSeconds;
        bool alone = record.Moved.All(moved => moved == own);
        bool pulse = record.Event.Label is Labels.EventLabel.Spike or Labels.EventLabel.Sag;
        return Math.Abs(own.Peak) < _worst / 6 && record.IsSmooth && !pulse && record.Trigger.Kind != EventTrigger.Frame
            && (hunting ? alone || record.Trigger.Variable == limits.Variable : alone && open.Trigger.Kind == EventTrigger.Level);
    }

    public string Describe(in Finding finding)
    {
        string name = LineVector.NameOf(limits.Variable);
        string side = _sign < 0 ? "under" : "over";
        string away = FormattableString.Invariant($"{limits.Shown(finding.Size, _from):0.#} {limits.Unit} {side}");
        return finding.Trigger.Kind switch
        {
            EventTrigger.Limit => $"the {name} is {away} its nominal or usual level",
            EventTrigger.Level => $"the {name} has slid to {away} where it was, and no event explains it",
            _ => $"the {name} is still {away} where it was",
        };
    }

    public void Keep(Memento memento) => limits.Keep(memento);

    public void Restart()
    {
        _finding = null;
        _moves.Clear();
        _sum = _count = _blockEndNs = _beyondNs = _slideEventNs = _eventNs = _closedNs = 0;
    }

    private bool IsBack(double value) => (value - _from) * _sign < limits.Recovered(_from, _worst);

    private void TakeBlock(double level, long endNs)
    {
        double off = Math.Abs(level - limits.Nominal) / limits.FromNominal;
        _beyondIsNormal &= !(off < 0.8);
        _beyondNs = off > (_beyondNs == 0 ? 1 : 0.9) && !_beyondIsNormal ? _beyondNs == 0 ? endNs - LineHistory.BlockNs : _beyondNs : 0;
        bool beyond = searches && _beyondNs != 0 && Timing.Seconds(endNs - _beyondNs) >= limits.SecondsBeyond;
        if (double.IsNaN(level))
        {
            return;
        }

        _moves.Add(level, endNs, disturbed: _finding is not null);
        limits.Learn(level, _moves);
        if (_finding is { } open)
        {
            _finding = beyond && (level - limits.Nominal) * _sign > 0 ? open with { Label = limits.Label(_sign) } : open;
            return;
        }

        if (searches && _moves.Largest(limits, level) is (double move, double limit, int blocks))
        {
            // The first seconds of a fast slide were an event already.
            long onsetNs = endNs - (_moves.AgeOfOnset(move) * LineHistory.BlockNs);
            onsetNs = _slideEventNs > endNs - ((blocks + 2) * LineHistory.BlockNs) ? _slideEventNs : onsetNs;
            OpenNamed(EventTrigger.Level, onsetNs, level - move, level, limit, endNs);
        }
        else if (beyond)
        {
            OpenNamed(EventTrigger.Limit, _beyondNs, limits.Nominal, level, limits.FromNominal, endNs);
        }
    }

    private void OpenNamed(EventTrigger kind, long onsetNs, double from, double level, double limit, long nowNs)
    {
        Trigger trigger = new(kind, limits.Variable, limits.Shown(Math.Abs(level - from), from), limits.Shown(limit, from));
        Open(trigger, onsetNs, from, level, nowNs);
        _finding = _finding!.Value with { Label = limits.Label(_sign), OnsetDoubtNs = 2 * LineHistory.BlockNs };
    }

    private void Open(Trigger trigger, long onsetNs, double from, double level, long nowNs)
    {
        _from = from;
        _sign = Math.Sign(level - from);
        _worst = _lastWorse = _openedSize = Math.Abs(level - from);
        _steadyLevel = level;
        _steadyNs = _worseNs = _knownNs = nowNs;
        _finding = new Finding(trigger, onsetNs, _worst, nowNs);
    }

    private Finding? Track(Finding finding, double value, long nowNs, bool dead)
    {
        double size = (value - _from) * _sign;
        bool withinLimit = finding.Trigger.Kind == EventTrigger.Limit && size < 0.8 * limits.FromNominal;
        if ((IsBack(value) || withinLimit) && !dead)
        {
            return Timing.Seconds(nowNs - finding.SeenNs) < BackSeconds ? finding : Close(null, value, nowNs);
        }

        if (Math.Abs(value - _steadyLevel) > limits.Recovered(_from, _worst))
        {
            _steadyLevel = value;
            _steadyNs = nowNs;
        }

        if (size > 1.02 * _lastWorse)
        {
            _lastWorse = size;
            _worseNs = nowNs;
        }

        Trigger trigger = finding.Trigger with { Score = finding.Trigger.Score * Math.Max(1, size / _worst) };
        _worst = Math.Max(_worst, size);
        string? label = finding.Label ?? (size >= 2 * _openedSize && !dead ? limits.Label(_sign) : null);
        _finding = finding with { Trigger = trigger, Size = size, SeenNs = nowNs, Label = label };
        bool steady = !dead && _beyondNs == 0 && Timing.Seconds(nowNs - _steadyNs) > SteadySeconds;
        bool normal = steady || Timing.Seconds(nowNs - _worseNs) > NoWorseSeconds;
        return normal ? Close(FollowUp.NewNormal, value, nowNs) : _finding;
    }

    /// <param name="ending">Null if the level is back.</param>
    private Finding? Close(FollowUp? ending, double level, long nowNs)
    {
        Finding? last = ending is null ? null : _finding!.Value with { Ending = ending };
        _finding = null;
        _closedNs = nowNs;
        _beyondIsNormal |= ending == FollowUp.NewNormal && _beyondNs != 0;
        _beyondNs = 0;
        if (ending is null)
        {
            _moves.Repay(level, nowNs);
        }

        // A level that was lost from sight may yet come back.
        if (ending != FollowUp.Truncated)
        {
            _moves.Owe(level - _from, level, nowNs);
        }

        return last;
    }
}

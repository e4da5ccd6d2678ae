using PmuEdge.Analytics;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Lab.Tune;

/// <summary>A step's number on the UTC grid, and its mean.</summary>
internal readonly record struct Step(long Index, LineVector Mean);

/// <summary>Keeps an even sample of long runs of steps with the events cut out, however long the recording is.</summary>
/// <param name="stretchSteps">The length of each run but the last.</param>
/// <param name="eventSteps">The length of an event, which is known only when it has ended.</param>
internal sealed class QuietStretches(int stretchSteps, int eventSteps)
{
    public const int MaxStretches = 50;

    private readonly List<Step[]> _kept = [];
    private readonly List<Step> _open = [];
    private readonly Random _random = new(1);
    private long _closed;
    private long _lastIndex;
    private long _quietFrom;
    private bool _reanchor;
    private double _deadUnderV;
    private LineVector _offset = 0;

    /// <summary>All quiet steps, kept or not.</summary>
    public long Steps => (_closed * stretchSteps) + _open.Count;

    public void Add(in StepSummary step)
    {
        if (step.Index < _lastIndex)
        {
            // The clock was set back.
            _quietFrom = 0;
        }

        _lastIndex = step.Index;
        if (step.Index < _quietFrom || step.Mean[LineVector.Voltage] < _deadUnderV)
        {
            return;
        }

        // As in the detector, the level after an event is joined to the level before: a jump would pass for slow dynamics.
        _offset = _reanchor && _open.Count > 0 ? (_open[^1].Mean - step.Mean).Or(_offset) : _offset;
        _reanchor = false;
        _deadUnderV = 0;
        _open.Add(new Step(step.Index, step.Mean + _offset));
        if (_open.Count == stretchSteps + (3 * eventSteps))
        {
            Keep([.. _open[..stretchSteps]]);
            _open.RemoveRange(0, stretchSteps);
        }
    }

    /// <summary>Leaves out a disturbed step, with a margin before it and time to settle after it.</summary>
    public void Cut(long index)
    {
        long from = index - 2;
        _quietFrom = Math.Max(_quietFrom, index + (3 * eventSteps));
        _reanchor = true;
        _open.RemoveAll(step => step.Index >= from && step.Index < _quietFrom);
    }

    /// <summary>Leaves out the steps since a slow disturbance began, as far as they are not yet in a finished run.</summary>
    public void CutSince(long index) => _open.RemoveAll(step => step.Index >= index);

    /// <summary>Leaves out what follows, until the voltage is back.</summary>
    public void CutOutage(double beforeV) => _deadUnderV = Math.Max(_deadUnderV, beforeV / 2);

    /// <summary>The last run is joined to the one before if that was kept, so that a short recording is used whole.</summary>
    public List<Step[]> Finish() => _closed switch
    {
        0 => [[.. _open]],
        > MaxStretches => _kept,
        _ => [.. _kept[..^1], [.. _kept[^1], .. _open]],
    };

    private void Keep(Step[] stretch)
    {
        if (++_closed <= MaxStretches)
        {
            _kept.Add(stretch);
        }
        else if (_random.NextInt64(_closed) is long slot and < MaxStretches)
        {
            _kept[(int)slot] = stretch;
        }
    }
}

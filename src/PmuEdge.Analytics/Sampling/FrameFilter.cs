using System.Runtime.CompilerServices;

namespace PmuEdge.Analytics.Sampling;

/// <summary>
/// The work done at every frame: it sums the step, splits each variable into bands, and holds those against their limits.
/// </summary>
internal sealed class FrameFilter(Timing timing)
{
    private const double QuickSeconds = 0.05, SlowSeconds = 0.15;

    // After more lost frames than this, a difference says more about the time that passed than about the grid.
    private const int MostFramesBridged = 2;

    // The sine of a constant angle between two turning phasors still differs in its last bits.
    private static readonly LineVector SmallestChange = new(0, 0, 1e-6, 0);

    private readonly double _quickGain = 1 - Math.Exp(-1 / (QuickSeconds * timing.FramesPerSecond));
    private readonly double _slowGain = 1 - Math.Exp(-1 / (SlowSeconds * timing.FramesPerSecond));
    private readonly int _framesToSettle = (int)Math.Ceiling(SlowSeconds * timing.FramesPerSecond) + 2;
    private readonly long _lateNs = timing.FrameNs * 3 / 2;
    private StepSummary _step = Empty;
    private Bands _limits = new(double.PositiveInfinity);
    private LineVector _last, _beforeLast, _quick, _slow, _sum, _present, _idleFrames;
    private int _framesSinceStart;

    /// <summary>The size in each band that fires the trigger. Infinite where nothing should.</summary>
    public ref Bands Limits => ref _limits;

    /// <summary>The mask of variables that normally change at every frame. When one repeats itself, it is stuck.</summary>
    public LineVector Varying { get; set; }

    /// <summary>The largest size in each band so far in this step.</summary>
    public Bands Peak => _step.Peak;

    private static StepSummary Empty => new() { Least = double.MaxValue, Most = double.MinValue };

    /// <summary>Starts the bands afresh at the next frame, as after a gap.</summary>
    public void Restart() => _framesSinceStart = 0;

    /// <returns>The variables that crossed a limit, one bit each.</returns>
    public int Add(LineVector value, long sinceLastNs)
    {
        LineVector known = value.Known;
        LineVector held = LineVector.Select(known, value, _last);
        LineVector single = LineVector.Abs(held - _last);
        LineVector changed = single > SmallestChange;
        if (sinceLastNs > _lateNs)
        {
            double frames = Math.Round((double)sinceLastNs / timing.FrameNs);
            single *= 1 / frames;
            _framesSinceStart = frames > MostFramesBridged + 1 ? 0 : _framesSinceStart;
        }

        LineVector returning = changed & (_idleFrames > MostFramesBridged);
        if (_framesSinceStart == 0 || returning.Bits != 0)
        {
            LineVector fresh = _framesSinceStart == 0 ? known : returning;
            Prime(fresh, held);
            single = LineVector.Select(fresh, 0, single);
            changed = single > SmallestChange;
        }

        _idleFrames = LineVector.Select(changed, 0, LineVector.Select(known, (_idleFrames + 1) & Varying, _idleFrames + 1));
        _step.Frames++;
        _sum += held & known;
        _present += known & 1;
        _step.Least = LineVector.Min(_step.Least, held);
        _step.Most = LineVector.Max(_step.Most, held);
        _step.Changes += changed & 1;
        _step.TotalChange += single;
        return Split(held, single);
    }

    public StepSummary FinishStep(long index)
    {
        StepSummary step = _step;
        step.Index = index;
        step.Mean = LineVector.Select(_present > (timing.FramesPerStep / 2) - 0.25, _sum / _present, double.NaN);
        step.Power *= 1.0 / Math.Max(1, step.Frames);
        _step = Empty;
        _sum = _present = 0;
        return step;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Split(LineVector value, LineVector single)
    {
        // A median of three keeps lone outliers, which heavy-tailed sites are full of, out of the two sensitive bands.
        LineVector lower = LineVector.Min(value, _last);
        LineVector upper = LineVector.Max(value, _last);
        LineVector median = LineVector.Max(lower, LineVector.Min(upper, _beforeLast));
        _beforeLast = _last;
        _last = value;
        LineVector quick = median - _quick;
        if (_framesSinceStart < _framesToSettle)
        {
            // Plain means at first, so that the noise of the first frame does not look like a swing.
            double gain = 1.0 / ++_framesSinceStart;
            _quick += quick * Math.Max(gain, _quickGain);
            _slow += (median - _slow) * Math.Max(gain, _slowGain);
            quick *= 1 - gain;
        }
        else
        {
            _quick += quick * _quickGain;
            _slow += (median - _slow) * _slowGain;
        }

        quick = LineVector.Abs(quick);
        LineVector slow = LineVector.Abs(_quick - _slow);
        ref Bands power = ref _step.Power, peak = ref _step.Peak;
        power.Single += single * single;
        power.Quick += quick * quick;
        power.Slow += slow * slow;
        peak.Single = LineVector.Max(peak.Single, single);
        peak.Quick = LineVector.Max(peak.Quick, quick);
        peak.Slow = LineVector.Max(peak.Slow, slow);
        return (single > _limits.Single).Bits | (quick > _limits.Quick).Bits | (slow > _limits.Slow).Bits;
    }

    private void Prime(LineVector fresh, LineVector value)
    {
        if (_framesSinceStart == 0)
        {
            // A variable that is missing just now must start afresh too, when it comes.
            _idleFrames = MostFramesBridged + 1;
            _last = _beforeLast = _quick = _slow = value;
        }
        else
        {
            // One variable alone is moved by its jump, which keeps what its averages know of the noise.
            LineVector jump = (value - _last) & fresh;
            _last += jump;
            _beforeLast += jump;
            _quick += jump;
            _slow += jump;
        }

        _idleFrames = LineVector.Select(fresh, 0, _idleFrames);
    }
}

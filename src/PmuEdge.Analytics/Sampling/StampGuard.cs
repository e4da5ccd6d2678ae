namespace PmuEdge.Analytics.Sampling;

internal enum StampVerdict
{
    Accept,

    /// <summary>The frame was held or dropped.</summary>
    Wait,

    /// <summary>Enough frames agree on a new time. They are in <see cref="StampGuard.Held"/>, this one included.</summary>
    Release,
}

/// <summary>
/// Keeps time moving forward. A stamp that does not follow on is held until later ones agree with it, so that
/// a stray neither enters the model nor shuts out the good frames after it, while a clock that has really moved is followed.
/// </summary>
internal sealed class StampGuard(Timing timing)
{
    private const int FramesToConfirmGap = 3, LongestBreakFrames = 30;

    // Longer than a repeated leap second, which is better dropped than followed.
    private const double SecondsToConfirmJump = 2;

    private readonly LineSample[] _held = new LineSample[FramesToConfirmJump(timing)];
    private readonly long _frameNs = timing.FrameNs;
    private readonly double _framesPerNs = timing.FramesPerSecond / Timing.SecondNs;
    private readonly double _nsPerFrame = Timing.SecondNs / timing.FramesPerSecond;
    private int _heldCount, _releasedCount;
    private long _lastNs = -1;

    public long BadStamps { get; private set; }

    public ReadOnlySpan<LineSample> Held => _held.AsSpan(0, _releasedCount);

    /// <summary>Moves a rounded stamp, such as .49999997, onto the frame grid. One that is well off the grid stays.</summary>
    public long Snap(long timeNs)
    {
        long fraction = timeNs % Timing.SecondNs;
        long frames = double.ConvertToIntegerNative<long>((fraction * _framesPerNs) + 0.5);
        long snapped = double.ConvertToIntegerNative<long>((frames * _nsPerFrame) + 0.5);
        bool nearGrid = _frameNs <= Timing.SecondNs && Math.Abs(snapped - fraction) < _frameNs / 4;
        return nearGrid ? timeNs - fraction + snapped : timeNs;
    }

    /// <param name="snappedNs">The sample's stamp, from <see cref="Snap"/>.</param>
    public StampVerdict Check(long snappedNs, in LineSample sample)
    {
        long ahead = snappedNs - _lastNs;
        if (ahead > _frameNs / 4 && ahead < 4 * _frameNs && _lastNs >= 0)
        {
            DropHeld();
            _lastNs = snappedNs;
            return StampVerdict.Accept;
        }

        return Hold(sample with { TimeNs = snappedNs });
    }

    private static int FramesToConfirmJump(Timing timing) =>
        (int)Math.Clamp(SecondsToConfirmJump * timing.FramesPerSecond, FramesToConfirmGap, 1024);

    private StampVerdict Hold(in LineSample frame)
    {
        // The upper bound leaves room to add a window to any accepted time.
        if (frame.TimeNs is < 0 or > long.MaxValue / 8 * 7)
        {
            BadStamps++;
            return StampVerdict.Wait;
        }

        if (_heldCount > 0)
        {
            long ahead = frame.TimeNs - _held[_heldCount - 1].TimeNs;
            if (Math.Abs(ahead) <= _frameNs / 4)
            {
                BadStamps++;
                return StampVerdict.Wait;
            }

            // Runs shorter than the count that confirms them are still good, if each follows on from the last.
            bool followsOn = _held[0].TimeNs > _lastNs && ahead <= LongestBreakFrames * _frameNs;
            if (ahead < 0 || (ahead > Timing.SecondNs + (4 * _frameNs) && !followsOn))
            {
                DropHeld();
            }
        }

        _held[_heldCount++] = frame;
        long gap = _held[0].TimeNs - _lastNs;
        bool plainGap = _lastNs < 0 || (gap > _frameNs && gap <= timing.WindowNs);
        if (_heldCount < (plainGap ? FramesToConfirmGap : _held.Length))
        {
            return StampVerdict.Wait;
        }

        _lastNs = frame.TimeNs;
        _releasedCount = _heldCount;
        _heldCount = 0;
        return StampVerdict.Release;
    }

    private void DropHeld()
    {
        BadStamps += _heldCount;
        _heldCount = 0;
    }
}

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// Waking for a frame costs hundreds of times more than scoring it, so on a quiet line a few are left to gather between reads. They are
/// not while an event waits for the frame that closes it, nor when the stream runs faster than real time.
/// </summary>
/// <param name="urgent">Whether the next frame is wanted at once.</param>
internal sealed class ReadPacer(Func<bool> urgent)
{
    public static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(50);

    // Half of the smallest buffer that a link reads into. After a longer read there may be more waiting.
    private const int LongRead = 2048;
    private const double FastestRealTime = 1.5;

    private static readonly TimeSpan Window = TimeSpan.FromSeconds(1);

    private (TimeSpan At, long Frames)? _windowStart;
    private bool _realTime;

    /// <param name="bytes">How many the last read gave.</param>
    /// <param name="frames">All the data frames so far.</param>
    public bool ShouldPause(TimeSpan now, long bytes, long frames, double framesPerSecond)
    {
        (TimeSpan at, long before) = _windowStart ??= (now, frames);
        bool tooMany = frames - before > FastestRealTime * framesPerSecond * Math.Max(Window.TotalSeconds, (now - at).TotalSeconds);
        if (tooMany || now - at >= Window)
        {
            (_realTime, _windowStart) = (!tooMany, (now, frames));
        }

        return _realTime && bytes is > 0 and < LongRead && !urgent();
    }
}

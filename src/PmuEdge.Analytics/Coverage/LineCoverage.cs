using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Coverage;

/// <summary>
/// Measures watching itself. It is told of each frame that could have raised an event, and whatever time lies between two such frames
/// was not watched, whatever the reason. It outlives a line's detectors.
/// </summary>
internal sealed class LineCoverage
{
    private const int SpansKept = 100;

    // A gap that could hide no more than the briefest of sags is not worth a span, unless the frame trigger cannot bridge it.
    private const long LeastSpanNs = 150_000_000;

    // By cause, since the last frame that was watched.
    private readonly long[] _lost = new long[(int)BlindCause.Stopped + 1];
    private long _firstLostNs = -1;

    public SpanList Spans { get; } = new(SpansKept);

    /// <summary>The stamp of the last frame that was watched; -1 if none has been.</summary>
    public long UntilNs { get; private set; } = -1;

    /// <summary>Grows with the line's time as long as it is watched, or is being learned.</summary>
    public long ProgressNs { get; private set; }

    /// <summary>Why the latest frame was not watched; null if it was.</summary>
    public BlindCause? Cause { get; private set; } = BlindCause.NoData;

    /// <summary>A line that has once had a voltage is not watched without it.</summary>
    public bool HasVoltage { get; set; }

    /// <summary>Takes over from an earlier run of the gateway, which watched until then.</summary>
    public void Continue(long untilNs) => (UntilNs, _lost[(int)BlindCause.Stopped]) = (untilNs, long.MaxValue / 2);

    public void Watched(long timeNs, long frameNs)
    {
        long fromNs = UntilNs >= 0 && UntilNs < timeNs ? UntilNs : _firstLostNs >= 0 ? _firstLostNs : timeNs;
        long sinceNs = timeNs - fromNs;
        if (sinceNs > Math.Clamp(LeastSpanNs, frameNs * 3 / 2, frameNs * 7 / 2))
        {
            Spans.Add(UnwatchedSpan.Between(fromNs, timeNs, MainCause(sinceNs / frameNs)));
        }
        else
        {
            ProgressNs += Math.Max(0, sinceNs);
        }

        if (Cause is not null)
        {
            Array.Clear(_lost);
        }

        (UntilNs, _firstLostNs, Cause) = (timeNs, -1, null);
    }

    /// <param name="timeNs">-1 for a frame whose stamp cannot be believed.</param>
    public void Lost(long timeNs, BlindCause cause)
    {
        _firstLostNs = _firstLostNs < 0 || (timeNs >= 0 && timeNs < _firstLostNs) ? timeNs : _firstLostNs;
        _lost[(int)cause]++;
        Cause = cause;
    }

    public void Learned(Timing timing) => ProgressNs += timing.StepNs;

    /// <summary>The data has ended, with this as the last that was known of the time.</summary>
    public void End(long timeNs, long frameNs)
    {
        if (Cause is not null && (UntilNs >= 0 || _firstLostNs >= 0))
        {
            Watched(timeNs, frameNs);
        }
    }

    /// <param name="frames">How many were due. Those that were not even lost never came.</param>
    private BlindCause MainCause(long frames)
    {
        int main = 0;
        for (int cause = 0; cause < _lost.Length; cause++)
        {
            main = _lost[cause] > _lost[main] ? cause : main;
            frames -= _lost[cause];
        }

        return frames > _lost[main] ? BlindCause.NoData : (BlindCause)main;
    }
}

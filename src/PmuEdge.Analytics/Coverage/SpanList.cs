using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Coverage;

/// <summary>Why a line was not watched.</summary>
internal enum BlindCause
{
    NoData,
    Learning,

    /// <summary>Frames came, but too few to score.</summary>
    Broken,

    /// <summary>The same values came again and again.</summary>
    Frozen,
    BadStamps,

    /// <summary>The gateway was not running.</summary>
    Stopped,
}

/// <summary>A time, by the PMU's clock, in which an event may have been missed.</summary>
/// <param name="Seconds">How much of it was blind. Less than the whole where several spans have been joined.</param>
/// <param name="Cause">That of the longest part.</param>
internal readonly record struct UnwatchedSpan(DateTime From, DateTime To, double Seconds, BlindCause Cause)
{
    public static UnwatchedSpan Between(long fromNs, long toNs, BlindCause cause) =>
        new(Timing.ToMillisecond(fromNs), Timing.ToMillisecond(toNs), Math.Round(Timing.Seconds(toNs - fromNs), 3), cause);

    public UnwatchedSpan JoinedTo(in UnwatchedSpan other) => new(
        From < other.From ? From : other.From,
        To > other.To ? To : other.To,
        Math.Round(Seconds + other.Seconds, 3),
        Seconds >= other.Seconds ? Cause : other.Cause);
}

/// <summary>A line's unwatched spans in fixed memory. None is ever dropped: to make room, the two nearest are joined.</summary>
internal sealed class SpanList(int capacity)
{
    // An event needs this much of the line on end, so a shorter break between two spans was not watched either.
    private const double NearSeconds = 2;

    private readonly List<UnwatchedSpan> _spans = new(capacity + 1);

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<UnwatchedSpan> Items => _spans;

    public void Add(in UnwatchedSpan span)
    {
        _spans.Add(span);
        int last = _spans.Count - 1, nearest = last;
        for (int i = 1; i < last && last == capacity; i++)
        {
            nearest = SecondsBefore(i) < SecondsBefore(nearest) ? i : nearest;
        }

        if (last == capacity || (last > 0 && SecondsBefore(last) < NearSeconds))
        {
            _spans[nearest - 1] = _spans[nearest - 1].JoinedTo(_spans[nearest]);
            _spans.RemoveAt(nearest);
        }
    }

    public bool Remove(UnwatchedSpan span) => _spans.Remove(span);

    public void Clear() => _spans.Clear();

    private double SecondsBefore(int index) => Math.Abs((_spans[index].From - _spans[index - 1].To).TotalSeconds);
}

using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Records;

/// <summary>The events whose records are still being made. Each is handed over once the tape holds its last frame.</summary>
internal sealed class RecordQueue(LineTape tape, Timing timing, IRecordSink sink)
{
    /// <summary>A record reaches this far either side of its trigger.</summary>
    public const long SideNs = 30 * Timing.SecondNs;

    // How long a finished record can wait for a busy sink before the tape loses its start.
    private const long PatienceNs = 4 * Timing.SecondNs;
    private const int MostWaiting = 32;

    private readonly Queue<(GridEvent Event, long TriggerNs)> _waiting = new();

    public static double FramesNeeded(Timing timing) =>
        Timing.Seconds((2 * SideNs) + PatienceNs + (2 * timing.StepNs)) * timing.FramesPerSecond;

    /// <summary>An end, or the summary of a storm, tells of nothing that the tape holds.</summary>
    public static bool HasRecord(GridEvent message) => message.Label != EventLabel.Ended && message.Repeats is null;

    /// <summary>Takes every message as it is sent.</summary>
    public void Add(GridEvent message)
    {
        if (!HasRecord(message) || tape.Count == 0)
        {
            return;
        }

        if (_waiting.Count == MostWaiting)
        {
            Offer(lastChance: true);
        }

        long nowNs = tape.TimeAt(tape.Count - 1);
        long onsetNs = (message.Time - DateTime.UnixEpoch).Ticks * TimeSpan.NanosecondsPerTick;
        _waiting.Enqueue((message, nowNs - onsetNs > SideNs ? nowNs : onsetNs));
    }

    /// <summary>Call it at each step, before the step's first frame is on the tape.</summary>
    public void Advance(long nowNs)
    {
        while (_waiting.TryPeek(out (GridEvent Event, long TriggerNs) next) && nowNs > next.TriggerNs + SideNs
            && Offer(lastChance: nowNs > next.TriggerNs + SideNs + PatienceNs))
        {
        }
    }

    /// <summary>Hands over every record with what it has so far.</summary>
    public void Flush()
    {
        while (_waiting.Count > 0)
        {
            Offer(lastChance: true);
        }
    }

    private bool Offer(bool lastChance)
    {
        (GridEvent message, long triggerNs) = _waiting.Peek();

        // An event's time is rounded to the millisecond.
        long slackNs = Math.Min(timing.FrameNs / 2, 1_000_000);
        int first = tape.IndexAt(triggerNs - SideNs - slackNs), end = tape.IndexAt(triggerNs + SideNs + slackNs);
        bool done = end == first || sink.TryTake(new LineRecord(message, triggerNs, tape, first, end - first, lastChance)) || lastChance;
        if (done)
        {
            _waiting.Dequeue();
        }

        return done;
    }
}

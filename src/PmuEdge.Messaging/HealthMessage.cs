using PmuEdge.Analytics;
using PmuEdge.Analytics.Coverage;

namespace PmuEdge.Messaging;

/// <summary>The retained message on the health topic: counters and states, no measurements.</summary>
internal sealed record HealthMessage
{
    public int Schema { get; init; } = 1;

    public required string Gateway { get; init; }

    public required string Version { get; init; }

    public required GatewayState State { get; init; }

    /// <summary>What is wrong, in words; null when nothing is.</summary>
    public string? Problem { get; init; }

    /// <summary>The next few, where several things are wrong.</summary>
    public IReadOnlyList<string>? OtherProblems { get; init; }

    /// <summary>Since when, by the gateway's clock, some line has not been watched.</summary>
    public DateTime? UnwatchedSince { get; init; }

    public long EventsWaiting { get; init; }

    /// <summary>When the gateway's client certificate expires.</summary>
    public DateTime? CertificateExpires { get; init; }

    /// <summary>The counters that follow run from the start of the process, this long ago.</summary>
    public long UptimeS { get; init; }

    /// <summary>The seconds between health messages when nothing changes, from which a reader can tell that one is overdue.</summary>
    public int IntervalS { get; init; }

    /// <summary>The version of the tree in use.</summary>
    public string? Tree { get; init; }

    public TreeReport? Trees { get; init; }

    public long EventsFound { get; init; }

    public long EventsSent { get; init; }

    /// <summary>Pushed out of a full outbox, damaged on disk, or refused for what they hold, in the life of the state folder.</summary>
    public long EventsDropped { get; init; }

    public Ledger? Ledger { get; init; }

    /// <summary>Where waiting events are: "disk", "volatile" (a file system that a restart empties) or "memory".</summary>
    public string? Outbox { get; init; }

    /// <summary>Null if the gateway keeps none.</summary>
    public RecordsHealth? Records { get; init; }

    public long DataFrames { get; init; }

    /// <summary>Frames that could not be decoded.</summary>
    public long BadFrames { get; init; }

    /// <summary>Frames that the PMU itself flagged as not to be used.</summary>
    public long UnusableFrames { get; init; }

    /// <summary>Datagrams that the kernel dropped because they came faster than they were read.</summary>
    public long DroppedFrames { get; init; }

    /// <summary>Datagrams from any sender but the PMU, which are ignored.</summary>
    public long ForeignDatagrams { get; init; }

    /// <summary>Times that data has begun to flow from the PMU. Each beyond the first is a link that was lost.</summary>
    public long Connections { get; init; }

    public long BadStamps { get; init; }

    /// <summary>Stamps off the frame grid: a fault of the PMU's timing.</summary>
    public long UnevenStamps { get; init; }

    public long Gaps { get; init; }

    public long ClockJumps { get; init; }

    /// <summary>What the PMU last said of its clock.</summary>
    public TimeQuality? TimeQuality { get; init; }

    /// <summary>How far the PMU's stamps are ahead of the gateway's clock; null while there is no data.</summary>
    public double? ClockOffsetS { get; init; }

    public int Lines { get; init; }

    public int LinesLearning { get; init; }

    /// <summary>Variables that are left out or floored, such as "BAY1/VP: current absent". Only the first few are listed.</summary>
    public IReadOnlyList<string>? Impaired { get; init; }

    /// <summary>Lines that keep firing, such as "BAY1/VP: sag", whose events are being summed up. Only the first few are listed.</summary>
    public IReadOnlyList<string>? Storms { get; init; }

    /// <summary>Events that were not sent on their own, but counted in a summary.</summary>
    public long EventsSummed { get; init; }

    /// <summary>Disturbances that are going on now.</summary>
    public int OpenDisturbances { get; init; }

    public int LinesUnwatched { get; init; }

    /// <summary>What the values show to be wrong with a PMU's settings.</summary>
    public IReadOnlyList<string>? Doubts { get; init; }

    /// <summary>Spans that have ended, and that no health message has yet brought to the broker.</summary>
    public IReadOnlyList<UnwatchedReport>? Unwatched { get; init; }

    /// <summary>Null where there is only one.</summary>
    public IReadOnlyList<SourceHealth>? Sources { get; init; }
}

/// <summary>An <see cref="UnwatchedSpan"/> with its line.</summary>
internal sealed record UnwatchedReport(string Station, string Line, DateTime From, DateTime To, double Seconds, BlindCause Cause)
{
    public static UnwatchedReport Of(string station, string line, in UnwatchedSpan span) =>
        new(station, line, span.From, span.To, span.Seconds, span.Cause);
}

/// <param name="Skipped">Not kept: over a cap, or for want of a disk.</param>
/// <param name="Held">On the disk now, in <paramref name="Bytes"/>.</param>
/// <param name="Sends">Whether the settings let one leave on request.</param>
/// <param name="Problem">Why the latest was skipped, if it was.</param>
internal sealed record RecordsHealth(long Kept, long Skipped, int Held, long Bytes, bool Sends, string? Problem = null);

/// <param name="Source">Its place in the settings, from 1.</param>
/// <param name="Watching">Whether every one of its lines is watched.</param>
internal sealed record SourceHealth(int Source, bool Watching, int Lines, long DataFrames, long BadFrames, long Connections);

/// <summary>The retained message on the status topic: birth, will and clean stop.</summary>
/// <param name="Status">"online" or "offline".</param>
/// <param name="Reason">For "offline": "stopped" after a clean stop, "lost" in the will.</param>
internal sealed record StatusMessage(string Gateway, string Status, string? Reason = null)
{
    public static StatusMessage Online(string gateway) => new(gateway, "online");

    public static StatusMessage Stopped(string gateway) => new(gateway, "offline", "stopped");

    public static StatusMessage Lost(string gateway) => new(gateway, "offline", "lost");
}

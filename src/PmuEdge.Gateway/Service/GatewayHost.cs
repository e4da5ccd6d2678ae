using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Led;
using PmuEdge.Gateway.Settings;
using PmuEdge.Gateway.Status;
using PmuEdge.Gateway.Storage;
using PmuEdge.Gateway.Uplink;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Service;

/// <summary>
/// A running gateway: detector, outbox, broker link and LED, each on its own thread. It touches nothing process-wide, so one process may
/// hold several. Disposing stops it within five seconds, whatever the disk and network do.
/// </summary>
internal sealed class GatewayHost : IDisposable, IAsyncDisposable
{
    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(3.8);

    private readonly GatewaySettings settings;
    private readonly Log log;
    private readonly long started = Stopwatch.GetTimestamp();
    private readonly Outbox outbox;
    private readonly OutboxWriter writer;
    private readonly BrokerLink link;
    private readonly Detection detection;
    private readonly StatusLed led;
    private readonly EventLog events;
    private volatile HealthMessage? lastPublished;
    private bool stallLogged;
    private int stopped;

    private GatewayHost(GatewaySettings settings, Log log)
    {
        ArgumentNullException.ThrowIfNull(settings.Source);
        ArgumentNullException.ThrowIfNull(settings.Broker);
        (this.settings, this.log, StateDir) = (settings, log, Path.GetFullPath(settings.StateDir ?? StateFolder.Default));
        StateFolder.ClaimIfShared(StateDir);
        outbox = new Outbox(StateDir, settings.OutboxMaxBytes, log);
        events = new EventLog(log);
        link = new BrokerLink(settings, settings.Broker, outbox, () => lastPublished = Health(), log);
        writer = new OutboxWriter(Store, () => outbox.Problem is not null, OutboxWriter.DefaultStallDeadline);
        detection = new Detection(settings, settings.Source, Found, NoticeChanges, log);
        led = new StatusLed(settings.Led, () => State, log);
    }

    public string StateDir { get; }

    /// <summary>What the LED shows.</summary>
    public GatewayState State => Condition is > GatewayState.Event && events.FoundWithin(LedPattern.EventTime) ? GatewayState.Event : Condition;

    /// <summary>The lasting state, which an event's flicker does not hide.</summary>
    public GatewayState Condition =>
        outbox.Problem is not null || writer.Stalled || link.FileFault ? GatewayState.Fault
        : detection.Latest.Problem is not null ? GatewayState.NoPmu
        : !link.Delivering ? GatewayState.NoBroker
        : detection.Latest.Learning ? GatewayState.Learning
        : GatewayState.Ok;

    /// <summary>Grows as long as the detector's loop turns.</summary>
    public long Beats => detection.Beats;

    /// <exception cref="FolderInUseException">Another gateway has the state folder.</exception>
    public static GatewayHost Start(GatewaySettings settings, Log log)
    {
        GatewayHost host = new(settings, log);
        host.detection.Start();
        host.link.Start();
        return host;
    }

    public StatusReport Report() => StatusReport.For(Condition, State) with
    {
        Problems = Problems(),
        Warnings = Warnings(),
        Gateway = settings.Gateway,
        Source = settings.Source?.ToString(),
        Broker = settings.Broker?.ToString(),
        StateDir = StateDir,
        EventsWaiting = outbox.Waiting,
        LastEvent = events.Last,
        Lines = detection.Latest.Lines,
        Health = Health(),
    };

    public void Dispose()
    {
        if (Interlocked.Exchange(ref stopped, 1) == 1)
        {
            return;
        }

        long since = Stopwatch.GetTimestamp();
        detection.Stop(StopTime / 3);
        bool stored = writer.Close((StopTime * 2 / 3) - Stopwatch.GetElapsedTime(since) is { Ticks: > 0 } left ? left : TimeSpan.Zero);
        link.Stop(StopTime - Stopwatch.GetElapsedTime(since) is { Ticks: > 0 } rest ? rest : TimeSpan.Zero);
        led.Dispose();
        if (!stored || (outbox.Problem is not null && outbox.Waiting > 0))
        {
            log.Error("stopped with events that the disk has not taken; they are lost");
        }
        else
        {
            log.Info(outbox.Waiting > 0 ? $"stopped; {outbox.Waiting} events wait in the outbox" : "stopped");
        }

        detection.Dispose();
        link.Dispose();
        outbox.Dispose();
    }

    public ValueTask DisposeAsync() => new(Task.Factory.StartNew(Dispose, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));

    private void Found(GridEvent found)
    {
        writer.Add(EventCodec.Encode(EventCodec.Address(found, settings.Gateway), settings.Publish.Waveform), detection.Beat);
        events.Add(found);
        led.EventFound();
    }

    private void Store(ReadOnlySpan<byte[]> batch)
    {
        outbox.Add(batch);
        link.EventsAdded();
    }

    private void NoticeChanges()
    {
        if (writer.Stalled != stallLogged)
        {
            stallLogged = !stallLogged;
            log.Write(stallLogged ? LogLevel.Error : LogLevel.Info, stallLogged ? StallProblem : "the disk answers again");
        }

        if (lastPublished is { } last && (last.State != Condition || last.TimeQuality != ClockQuality || BacklogHasGone(last)))
        {
            link.HealthChanged();
        }
    }

    /// <summary>Otherwise a reader would see events waiting until the next regular report.</summary>
    private bool BacklogHasGone(HealthMessage last) => last.EventsWaiting > 0 && outbox.Waiting == 0;

    private string StallProblem => $"the disk under {StateDir} has stalled, and events will be dropped if it goes on; replace the card";

    private TimeQuality? ClockQuality => detection.Latest.Source.ClockLocked is { } locked ? locked ? TimeQuality.Locked : TimeQuality.Unlocked : null;

    /// <summary>In the LED's order, so the first explains what it shows.</summary>
    private List<string> Problems() => Present(
        outbox.Problem, writer.Stalled ? StallProblem : null, link.FileFault ? link.Problem : null, detection.Latest.Problem,
        link.FileFault ? null : link.Problem);

    private List<string> Warnings() => Present(
        outbox.Warning, led.Warning, link.Warning, BrokerCredentials.ExpiryWarning(link.CertificateExpires, DateTime.UtcNow),
        ClockQuality == TimeQuality.Unlocked ? "the PMU's clock is unlocked, so the times of events may be off; check its GPS antenna" : null);

    private HealthMessage Health()
    {
        Detection.Snapshot now = detection.Latest;
        return new HealthMessage
        {
            Gateway = settings.Gateway,
            Version = Product.Version,
            State = Condition,
            Problem = HealthWords.Problem(Problems()),
            EventsWaiting = outbox.Waiting,
            CertificateExpires = link.CertificateExpires,
            UptimeS = (long)Stopwatch.GetElapsedTime(started).TotalSeconds,
            IntervalS = (int)settings.Publish.HealthInterval.TotalSeconds,
            Tree = Text.Clip(settings.Tree.Version, 64),
            EventsFound = events.Count,
            EventsSent = link.EventsSent,
            EventsDropped = outbox.Dropped + writer.Dropped + link.EventsGivenUp,
            Outbox = outbox.Problem is not null ? "memory" : outbox.Warning is not null ? "volatile" : "disk",
            DataFrames = now.Source.DataFrames,
            BadFrames = now.Source.BadFrames,
            UnusableFrames = now.Source.UnusableFrames,
            DroppedFrames = now.Source.DroppedFrames,
            ForeignDatagrams = now.Source.ForeignDatagrams,
            Connections = now.Source.Connections,
            BadStamps = now.Lines.Sum(line => line.BadStamps),
            UnevenStamps = now.Source.UnevenStamps,
            Gaps = now.Lines.Sum(line => line.Gaps),
            ClockJumps = now.Lines.Sum(line => line.ClockJumps),
            TimeQuality = ClockQuality,
            ClockOffsetS = now.Source.ClockOffsetSeconds,
            Lines = now.Lines.Count,
            LinesLearning = now.Lines.Count(line => line.Learning),
            Impaired = HealthWords.Impaired(now.Lines),
        };
    }

    private static List<string> Present(params string?[] texts) => [.. texts.OfType<string>()];
}

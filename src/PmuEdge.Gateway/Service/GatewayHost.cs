using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Led;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Records;
using PmuEdge.Gateway.Status;
using PmuEdge.Gateway.Storage;
using PmuEdge.Gateway.Trees;
using PmuEdge.Gateway.Uplink;
using PmuEdge.Gateway.Watching;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Service;

/// <summary>
/// A running gateway: detector, outbox, records, broker link and LED, each on its own thread. It touches nothing process-wide, so one
/// process may hold several. Disposing stops it within five seconds, whatever the disk and network do.
/// </summary>
internal sealed class GatewayHost : IGatewayNews, IDisposable, IAsyncDisposable
{
    // Of the disk, for the ledger, the models, and the outbox file that is being filled.
    private const long ReservedBytes = 8 << 20;

    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(3.8), SaveTime = TimeSpan.FromSeconds(0.6);

    private readonly GatewaySettings _settings;
    private readonly Log _log;
    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly Outbox _outbox;
    private readonly OutboxWriter _writer;
    private readonly TreeKeeper _trees;
    private readonly BrokerLink _link;
    private readonly RecordKeeper? _records;
    private readonly Detections _detections;
    private readonly StatusLed _led;
    private readonly EventLog _events;
    private readonly Lock _noticing = new();
    private volatile HealthMessage? _lastPublished;
    private volatile int _linesPublished;
    private bool _stallLogged;
    private int _stopped;

    private GatewayHost(GatewaySettings settings, Outbox outbox, Log log)
    {
        ArgumentNullException.ThrowIfNull(settings.Source);
        ArgumentNullException.ThrowIfNull(settings.Broker);
        _settings = settings;
        _log = log;
        _outbox = outbox;
        _events = new EventLog(log);
        _trees = new TreeKeeper(settings, StateDir, log);
        _link = new BrokerLink(settings, settings.Broker, _outbox, _trees, this, log);
        _writer = new OutboxWriter(Store, () => _outbox.NeedsTending, OutboxWriter.DefaultStallDeadline);
        RecordStore store = new(KeptRecord.FolderIn(StateDir), settings.Records, SpareBytes, TimeProvider.System);
        _records = settings.Records.MaxBytes > 0 ? new RecordKeeper(settings, store, log) : null;
        _detections = new Detections(settings, StateDir, () => _trees.Tree, _records, Found, NoticeChanges, log);
        _led = new StatusLed(settings.Led, () => State, log);
    }

    public string StateDir => _outbox.Folder;

    /// <summary>What the LED shows.</summary>
    public GatewayState State =>
        Condition > GatewayState.Event && _events.FoundWithin(LedPattern.EventTime) ? GatewayState.Event : Condition;

    /// <summary>The lasting state, which an event's flicker does not hide.</summary>
    public GatewayState Condition
    {
        get
        {
            if (_outbox.Problem is not null || _writer.Stalled || _link.FileFault)
            {
                return GatewayState.Fault;
            }

            if (_detections.Problem is not null)
            {
                return GatewayState.NoPmu;
            }

            if (!_link.Delivering)
            {
                return GatewayState.NoBroker;
            }

            return _detections.Learning ? GatewayState.Learning : GatewayState.Ok;
        }
    }

    /// <summary>Grows as long as the detector's loop turns.</summary>
    public long Ticks => _detections.Ticks;

    /// <param name="outbox">The caller's, so that what waits in memory outlives a reload.</param>
    public static GatewayHost Start(GatewaySettings settings, Outbox outbox, Log log)
    {
        GatewayHost host = new(settings, outbox, log);
        host._writer.Poke();
        host._detections.Start();
        host._link.Start();
        return host;
    }

    public StatusReport Report() => StatusReport.For(Condition, State) with
    {
        Problems = Problems(),
        Warnings = Warnings(),
        Gateway = _settings.Gateway,
        Source = string.Join(", ", _settings.Sources.Select(source => source.Options)),
        Broker = _settings.Broker?.ToString(),
        BrokerConnected = _link.Connected,
        StateDir = StateDir,
        EventsWaiting = _outbox.Waiting,
        LastEvent = _events.Last,
        Lines = _detections.Lines,
        Health = Health(),
    };

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _stopped, 1) == 1)
        {
            return;
        }

        long since = Stopwatch.GetTimestamp();
        _detections.Stop(StopTime / 3);
        _writer.Flush(Detections.TimeLeft(StopTime * 2 / 3, since));
        _link.Stop(Detections.TimeLeft(StopTime, since));
        _trees.Close(Detections.TimeLeft(StopTime, since));
        _records?.Close(Detections.TimeLeft(StopTime, since));
        bool stored = _writer.Close(SaveTime / 2);
        _detections.Save(SaveTime);
        _led.Dispose();
        if (!stored)
        {
            _log.Error("stopped while the disk had stalled; events that it has not taken may be lost");
        }
        else
        {
            _log.Info(_outbox.Waiting > 0 ? $"stopped; {_outbox.Waiting} events wait in the outbox" : "stopped");
        }

        _detections.Dispose();
        _link.Dispose();
    }

    public ValueTask DisposeAsync() =>
        new(Task.Factory.StartNew(Dispose, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));

    HealthMessage IGatewayNews.HealthToPublish()
    {
        _linesPublished = _detections.Digest;
        return _lastPublished = Health();
    }

    void IGatewayNews.HealthDelivered(HealthMessage health) => _detections.Delivered(health);

    IReadOnlyList<UnwatchedReport> IGatewayNews.LatestSpans() => _detections.LatestSpans();

    bool IGatewayNews.IsRecordPending(string id) => _records?.IsPending(id) == true;

    void IGatewayNews.OutboxChanged() => _writer.Poke();

    private void Found(GridEvent found, Detection source)
    {
        GridEvent addressed = EventCodec.Address(found, _settings.Gateway);
        _records?.Expect(addressed);
        _writer.Add(EventCodec.Encode(addressed, _settings.Publish.Waveform), source.CountTick);
        lock (_noticing)
        {
            _events.Add(found);
        }

        _led.EventFound();
    }

    private long SpareBytes() => (Disk.FreeBytes(StateDir) - _outbox.RoomToGrow - ReservedBytes) ?? long.MaxValue;

    private void Store(SkippedEvents? skipped, byte[][] batch)
    {
        if (skipped is not null)
        {
            _outbox.Skip(skipped);
        }

        if (batch.Length > 0)
        {
            _outbox.Add(batch);
        }

        _outbox.Tend(urgent: _stopped == 1);
        _link.EventsAdded();
    }

    private void NoticeChanges()
    {
        lock (_noticing)
        {
            if (_writer.Stalled != _stallLogged)
            {
                _stallLogged = !_stallLogged;
                _log.Write(_stallLogged ? LogLevel.Error : LogLevel.Info, _stallLogged ? StallProblem : "the disk answers again");
            }
        }

        if (_lastPublished is { } last && IsOutdated(last))
        {
            _link.HealthChanged();
        }
    }

    private bool IsOutdated(HealthMessage last) => last.State != Condition
        || _linesPublished != _detections.Digest
        || last.TimeQuality != _detections.ClockQuality
        || (last.Storms is not null) != _detections.Storming
        || last.Trees != _trees.Report
        || last.EventsDropped != EventsDropped
        || (last.Records is { Skipped: 0 } && _records!.Health.Skipped > 0)
        || BacklogHasGone(last);

    /// <summary>Otherwise a reader would see events waiting until the next regular report.</summary>
    private bool BacklogHasGone(HealthMessage last) => last.EventsWaiting > 0 && _outbox.Waiting == 0;

    private long EventsDropped => _outbox.Dropped + _writer.Dropped;

    private string StallProblem =>
        $"the disk under {StateDir} has stalled, and events will be dropped if it goes on; replace the card";

    private string? ClockWarning => _detections.ClockQuality == TimeQuality.Unlocked
        ? "the PMU's clock is unlocked, so the times of events may be off; check its GPS antenna"
        : null;

    private string OutboxKind => _outbox switch
    {
        { IsInMemory: true } => "memory",
        { Warning: not null } => "volatile",
        _ => "disk",
    };

    /// <summary>In the LED's order, so the first explains what it shows.</summary>
    private List<string> Problems() => Present(
    [
        _outbox.Problem,
        _writer.Stalled ? StallProblem : null,
        _link.FileFault ? _link.Problem : null,
        .. _detections.Problems,
        _link.FileFault ? null : _link.Problem,
    ]);

    private List<string> Warnings() => Present(
    [
        _outbox.Warning,
        _led.Warning,
        _link.Warning,
        _records?.Health.Problem,
        _trees.Report.SetAside,
        _trees.Report.Reason is { } reason ? $"the last offered tree was refused: {reason}" : null,
        BrokerCredentials.ExpiryWarning(_link.CertificateExpires, DateTime.UtcNow),
        ClockWarning,
        HealthWords.StormWarning(_detections.Lines),
        .. _detections.Doubts,
    ]);

    private HealthMessage Health() => Health(Problems());

    private HealthMessage Health(List<string> problems) => _detections.Describe(new HealthMessage
    {
        Gateway = _settings.Gateway,
        Version = Product.Version,
        State = Condition,
        Problem = HealthWords.Problem(problems),
        OtherProblems = HealthWords.Few(problems.Skip(1)),
        UnwatchedSince = _detections.Problem?.Since,
        EventsWaiting = _outbox.Waiting,
        CertificateExpires = _link.CertificateExpires,
        UptimeS = (long)Stopwatch.GetElapsedTime(_started).TotalSeconds,
        IntervalS = (int)_settings.Publish.HealthInterval.TotalSeconds,
        Tree = Text.Clip(_trees.Tree.Version, 64),
        Trees = _trees.Report,
        EventsFound = _events.Count,
        EventsSent = _link.EventsSent,
        EventsDropped = EventsDropped,
        Ledger = _outbox.Describe() is { } ledger ? ledger with { TakesRequests = _settings.TakesRequests } : null,
        Outbox = OutboxKind,
        Records = _records?.Health,
    });

    private static List<string> Present(string?[] texts) => [.. texts.OfType<string>()];
}

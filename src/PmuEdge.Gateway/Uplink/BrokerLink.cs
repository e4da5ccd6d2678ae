using System.Diagnostics;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Records;
using PmuEdge.Gateway.Storage;
using PmuEdge.Gateway.Trees;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Uplink;

/// <summary>The one thread that owns the broker: it connects, publishes, serves requests, and tries again for ever.</summary>
internal sealed class BrokerLink : IDisposable
{
    private static readonly TimeSpan SettledAfter = TimeSpan.FromSeconds(10);

    private readonly GatewaySettings _settings;
    private readonly BrokerOptions _options;
    private readonly Outbox _outbox;
    private readonly IGatewayNews _news;
    private readonly Log _log;
    private readonly Backoff _reconnects = new();
    private readonly Wariness _subscribing = new(), _sendingRecords = new();
    private readonly Requests _requests;
    private readonly Inbox _inbox;
    private readonly TreeKeeper _trees;
    private readonly Notices _notices;
    private readonly EventSender _events;
    private readonly RecordSender _records;
    private readonly WakeSignal _wake = new();
    private readonly CancellationTokenSource _abort = new();
    private readonly Thread _thread;
    private volatile BrokerException? _failure;
    private volatile bool _connected;
    private volatile bool _healthChanged;
    private (long Sent, long Dropped) _writtenDown;
    private long _stopBy;
    private long _connectedAt;
    private int _briefConnections;
    private BrokerFailure? _logged;

    // The broker's last word on this connection, if that was a refusal.
    private BrokerException? _lastRefusal;

    // Some brokers hang up on a publish that they deny.
    // After that, status and health wait for the events, which they would block for ever.
    private bool _eventsFirst;

    public BrokerLink(GatewaySettings settings, BrokerOptions options, Outbox outbox, TreeKeeper trees, IGatewayNews news, Log log)
    {
        _settings = settings;
        _options = options;
        _outbox = outbox;
        _trees = trees;
        _news = news;
        _log = log;
        _requests = new Requests(outbox, log, TimeProvider.System);
        _inbox = new Inbox(settings.TreeSigners.Count > 0, _wake.Set);
        _notices = new Notices(settings, options.Address, news.HealthDelivered, log);
        _events = new EventSender(outbox, _requests, settings.Gateway, Topic(TopicKind.Event), options.Address, log);
        _records = new RecordSender(
            settings, KeptRecord.FolderIn(outbox.Folder), news.IsRecordPending, _requests.Note, TimeProvider.System);
        _thread = new Thread(Run) { Name = "broker", IsBackground = true };
    }

    public bool Connected => _connected;

    public bool Delivering => _connected && _failure is null;

    /// <summary>Why events are not getting through; null when they are.</summary>
    public string? Problem => _failure?.Message ?? (_connected ? null : $"connecting to {_options.Address}");

    /// <summary>A password or certificate file cannot be used, which is a fault of the settings rather than of the broker.</summary>
    public bool FileFault => _failure?.Failure == BrokerFailure.LocalFile;

    public string? Warning => _notices.Warning ?? _records.Warning;

    public long EventsSent => _events.Sent;

    public DateTime? CertificateExpires { get; private set; }

    private bool Stopping => Volatile.Read(ref _stopBy) != 0;

    /// <summary>A broker that takes the connection only to drop it is neither hammered nor logged each time.</summary>
    private bool Flapping => _briefConnections >= 2;

    public void Start() => _thread.Start();

    public void EventsAdded() => _wake.Set();

    public void HealthChanged()
    {
        if (_connected && !_healthChanged)
        {
            _healthChanged = true;
            _wake.Set();
        }
    }

    /// <summary>Sends what it can in two thirds of the time, and closes the session in the rest.</summary>
    public void Stop(TimeSpan timeout)
    {
        Volatile.Write(ref _stopBy, Stopwatch.GetTimestamp() + (long)(timeout.TotalSeconds * 2 / 3 * Stopwatch.Frequency));
        _wake.Set();
        if (!_thread.Join(timeout))
        {
            _abort.Cancel();
            _thread.Join(TimeSpan.FromMilliseconds(200));
        }
    }

    public void Dispose()
    {
        if (!_thread.IsAlive)
        {
            _abort.Dispose();
        }
    }

    private void Run()
    {
        for (bool last = false; !last;)
        {
            last = Stopping;
            try
            {
                if (!last || _outbox.Waiting > 0)
                {
                    ConnectAndServe();
                }

                return;
            }
            catch (OperationCanceledException) when (_abort.IsCancellationRequested)
            {
                return;
            }
            catch (BrokerException error)
            {
                Lost(error);
            }

            MemoryTrimming.FreeDeadConnections();
            long since = Stopwatch.GetTimestamp();
            for (TimeSpan wait = _reconnects.Next(); !Stopping && Stopwatch.GetElapsedTime(since) < wait;)
            {
                _wake.Wait(wait - Stopwatch.GetElapsedTime(since));
            }
        }
    }

    private void ConnectAndServe()
    {
        using BrokerCredentials credentials = BrokerCredentials.Load(_options);
        CertificateExpires = credentials.CertificateExpires;
        using BrokerSession session = BrokerSession.Open(
            _options, credentials, _settings.ClientIdOrDefault, _notices.Will, _inbox, _wake.Set, _abort.Token);
        _connectedAt = Stopwatch.GetTimestamp();
        _lastRefusal = null;
        _notices.Connected();
        _subscribing.Connected();
        _sendingRecords.Connected();
        if (!Flapping)
        {
            LogConnected();
        }

        if (_options.Mqtt311 && !session.Retains)
        {
            _log.Warning($"{_options.Address} takes no retained messages, so status and health are sent without");
        }

        _failure = _events.Refusal;
        _connected = true;
        Serve(session);
        _records.Want(null);
        CloseSession(session);
    }

    private void Lost(BrokerException error)
    {
        bool hungUp = _connected && error.Failure is BrokerFailure.Closed or BrokerFailure.PublishDenied;
        bool brief = Stopwatch.GetElapsedTime(_connectedAt) <= SettledAfter;
        if (_connected)
        {
            _subscribing.Disconnected();
            _sendingRecords.Disconnected();
            _briefConnections = brief ? _briefConnections + 1 : 0;
            _eventsFirst = hungUp && (_notices.AwaitsAnswer || _lastRefusal is not null);
            if (!brief)
            {
                _reconnects.Reset();
            }
        }

        _records.ConnectionLost();
        _events.ConnectionLost(hungUp: hungUp && error.Failure == BrokerFailure.Closed);
        Report(hungUp && brief ? _lastRefusal ?? error : error);
        _connected = false;
    }

    private void LogConnected()
    {
        _log.Info($"connected to {_options.Address}{(_outbox.Waiting > 0 ? $"; {_outbox.Waiting} events are waiting" : "")}");
        _logged = _events.Refusal is null ? null : _logged;
    }

    private void Serve(BrokerSession session)
    {
        bool announced = false;
        HealthSchedule schedule = new(_settings.Publish.HealthInterval, TimeProvider.System);
        while (!Stopping || (_outbox.Waiting > 0 && _events.Refusal is null && Stopwatch.GetTimestamp() < _stopBy))
        {
            if (Flapping && Stopwatch.GetElapsedTime(_connectedAt) > SettledAfter)
            {
                _briefConnections = 0;
                LogConnected();
            }

            // Before the birth notice, which a server answers with a request.
            Listen(session);
            if (!announced && (!_eventsFirst || _outbox.Waiting == 0 || _lastRefusal is not null))
            {
                announced = true;
                _notices.Send(session, StatusMessage.Online(_settings.Gateway));
            }

            if (announced && schedule.Wait(_healthChanged) <= TimeSpan.Zero && session.HasRoom)
            {
                schedule.Sent();
                _healthChanged = false;
                _notices.Send(session, _news.HealthToPublish);
            }

            _events.Send(session);
            if (ReplyWait(session) <= TimeSpan.Zero)
            {
                Reply(session);
            }

            if (RecordWait(session) <= TimeSpan.Zero)
            {
                _sendingRecords.Tried();
                _records.Send(session);
            }

            _wake.Wait(TimeUntilWork(session, schedule, announced));
            TakeAnswers(session);
        }
    }

    /// <summary>Subscribes when it may, and takes a request if one has come.</summary>
    private void Listen(BrokerSession session)
    {
        if (SubscribeWait(session) <= TimeSpan.Zero)
        {
            _subscribing.Tried();
            session.Subscribe(Topic(TopicKind.Request));
        }

        if (_requests.Wait <= TimeSpan.Zero && _inbox.TakeRequest() is { } request)
        {
            if (_requests.Take(request) is { } record)
            {
                _records.Want(record);
            }

            _events.SomeoneListens();
        }

        _requests.CollectOutcome();
        if (_requests.OfferWait <= TimeSpan.Zero && _inbox.TakeOffer() is { } offer)
        {
            _requests.TakeOffer(() => _trees.Judge(offer), _wake.Set);
        }
    }

    private TimeSpan? SubscribeWait(BrokerSession session) => _settings.TakesRequests && !session.HasSubscribed ? _subscribing.Wait : null;

    private TimeSpan? ReplyWait(BrokerSession session) => session.HasRoom && !_events.IsResending ? _requests.ReplyWait : null;

    /// <summary>Only on a link with nothing else to do, so a new event finds at most one piece ahead of it.</summary>
    private TimeSpan? RecordWait(BrokerSession session) => !session.Idle || _outbox.Waiting > 0 || _records.Wait is not { } wait ? null
        : _sendingRecords.Wait > wait ? _sendingRecords.Wait
        : wait;

    private void Reply(BrokerSession session)
    {
        if (_outbox.Describe() is { } ledger)
        {
            IReadOnlyList<UnwatchedReport>? spans = _requests.WantsSpans ? _news.LatestSpans() : null;
            _notices.Send(session, new ReplyMessage(_settings.Gateway, ledger with { TakesRequests = true }, spans, _trees.Report));
        }

        _requests.Replied();
    }

    private TimeSpan TimeUntilWork(BrokerSession session, HealthSchedule schedule, bool announced)
    {
        TimeSpan wait = Least(Least(Least(session.TimeUntilDue, _events.Wait), SubscribeWait(session)), ReplyWait(session));
        wait = Least(wait, RecordWait(session));
        if (announced && session.HasRoom)
        {
            wait = Least(wait, schedule.Wait(_healthChanged));
        }

        wait = Least(Least(wait, _inbox.HasRequest ? _requests.Wait : null), _inbox.HasOffer ? _requests.OfferWait : null);
        if (Flapping)
        {
            wait = Least(wait, SettledAfter);
        }

        return Stopping ? Least(wait, TimeSpan.FromMilliseconds(50)) : wait;
    }

    private void CloseSession(BrokerSession session)
    {
        AwaitAnswers(session);
        _notices.Send(session, _news.HealthToPublish);
        AwaitAnswers(session, untilIdle: false);
        _notices.Send(session, StatusMessage.Stopped(_settings.Gateway));
        AwaitAnswers(session);
        session.Disconnect();
    }

    private void AwaitAnswers(BrokerSession session, bool untilIdle = true)
    {
        for (TakeAnswers(session); untilIdle ? !session.Idle : !session.HasRoom; TakeAnswers(session))
        {
            _abort.Token.ThrowIfCancellationRequested();
            _wake.Wait(TimeSpan.FromMilliseconds(50));
        }
    }

    private void TakeAnswers(BrokerSession session)
    {
        while (session.NextAnswer() is { } answer)
        {
            if (_records.Take(answer))
            {
                continue;
            }

            if (_notices.Take(answer, out BrokerException? denial))
            {
                _lastRefusal = denial ?? _lastRefusal;
            }
            else if (_events.Take(answer))
            {
                _reconnects.Reset();
                _lastRefusal = null;
                if (_failure is not null)
                {
                    _failure = null;
                    _logged = null;
                    _log.Info($"{_options.Address} is taking events again");
                }
            }
            else if (_events.Refusal is { } refusal)
            {
                _lastRefusal = refusal.Failure == BrokerFailure.NobodyListens ? _lastRefusal : refusal;
                Report(refusal);
            }
        }

        // Reading may have found a loss, which is written down too. A resend changes neither count, and so wears no card.
        if ((_events.Sent, _outbox.Dropped) != _writtenDown)
        {
            _writtenDown = (_events.Sent, _outbox.Dropped);
            _news.OutboxChanged();
        }
    }

    private void Report(BrokerException error)
    {
        if (_logged != error.Failure)
        {
            _log.Error($"{error.Message}. Events are being kept");
        }

        _failure = error;
        _logged = error.Failure;
    }

    private string Topic(TopicKind kind) => _settings.Publish.Topics.For(_settings.Gateway, kind);

    private static TimeSpan Least(TimeSpan one, TimeSpan? other) => other < one ? other.Value : one;
}

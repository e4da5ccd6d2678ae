using System.Diagnostics;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Uplink;

/// <summary>The one thread that owns the broker: it connects, publishes events, status and health, and tries again for ever.</summary>
internal sealed class BrokerLink : IDisposable
{
    private static readonly TimeSpan SettledAfter = TimeSpan.FromSeconds(10);

    private readonly GatewaySettings _settings;
    private readonly BrokerOptions _options;
    private readonly Outbox _outbox;
    private readonly Func<HealthMessage> _health;
    private readonly Log _log;
    private readonly Backoff _reconnects = new();
    private readonly Backoff _retries = new();
    private readonly EventSender _events;
    private readonly WakeSignal _wake = new();
    private readonly CancellationTokenSource _abort = new();
    private readonly Thread _thread;
    private readonly Dictionary<ushort, TopicKind> _unansweredRetained = [];
    private volatile BrokerException? _failure;
    private volatile string? _warning;
    private volatile bool _connected;
    private volatile bool _healthChanged;
    private (ushort Id, HealthMessage Message)? _lastHealth;
    private long _stopBy;
    private long _connectedAt;
    private int _briefConnections;
    private BrokerFailure? _logged;

    // The broker's last word on this connection, if that was a refusal.
    private BrokerException? _lastRefusal;

    // Some brokers hang up on a publish that they deny.
    // After that, status and health wait for the events, which they would block for ever.
    private bool _eventsFirst;

    public BrokerLink(GatewaySettings settings, BrokerOptions options, Outbox outbox, Func<HealthMessage> health, Log log)
    {
        _settings = settings;
        _options = options;
        _outbox = outbox;
        _health = health;
        _log = log;
        _events = new EventSender(outbox, settings.Gateway, Topic(TopicKind.Event), options.Address, log, _retries.Next);
        _thread = new Thread(Run) { Name = "broker", IsBackground = true };
    }

    public bool Delivering => _connected && _failure is null;

    /// <summary>Why events are not getting through; null when they are.</summary>
    public string? Problem => _failure?.Message ?? (_connected ? null : $"connecting to {_options.Address}");

    /// <summary>A password or certificate file cannot be used, which is a fault of the settings rather than of the broker.</summary>
    public bool FileFault => _failure?.Failure == BrokerFailure.LocalFile;

    public string? Warning => _warning;

    public long EventsSent => _events.Sent;

    public long EventsGivenUp => _events.GivenUp;

    public DateTime? CertificateExpires { get; private set; }

    private bool Stopping => Volatile.Read(ref _stopBy) != 0;

    /// <summary>A broker that takes the connection only to drop it is neither hammered nor logged each time.</summary>
    private bool Flapping => _briefConnections >= 2;

    public void Start() => _thread.Start();

    public void EventsAdded() => _wake.Set();

    /// <summary>Called on the link's thread with each health message that the broker has taken.</summary>
    public Action<HealthMessage>? HealthDelivered { get; init; }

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
        (string, byte[])? will = _settings.Publish.Status
            ? (Topic(TopicKind.Status), Json(StatusMessage.Lost(_settings.Gateway)))
            : null;
        using BrokerSession session = BrokerSession.Open(
            _options, credentials, _settings.ClientIdOrDefault, will, _wake.Set, _abort.Token);
        _connectedAt = Stopwatch.GetTimestamp();
        _lastRefusal = null;
        _unansweredRetained.Clear();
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
        CloseSession(session);
    }

    private void Lost(BrokerException error)
    {
        bool hungUp = _connected && error.Failure is BrokerFailure.Closed or BrokerFailure.PublishDenied;
        bool brief = Stopwatch.GetElapsedTime(_connectedAt) <= SettledAfter;
        if (_connected)
        {
            _briefConnections = brief ? _briefConnections + 1 : 0;
            _eventsFirst = hungUp && (_unansweredRetained.Count > 0 || _lastRefusal is not null);
            if (!brief)
            {
                _reconnects.Reset();
            }
        }

        _events.ConnectionLost(hungUp: hungUp && !_eventsFirst && error.Failure == BrokerFailure.Closed);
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

            if (!announced && (!_eventsFirst || _outbox.Waiting == 0 || _lastRefusal is not null))
            {
                announced = true;
                Announce(session, StatusMessage.Online(_settings.Gateway));
            }

            if (announced && schedule.Wait(_healthChanged) <= TimeSpan.Zero && session.HasRoom)
            {
                schedule.Sent();
                _healthChanged = false;
                SendHealth(session);
            }

            _events.Send(session);
            _wake.Wait(TimeUntilWork(session, schedule, announced));
            TakeAnswers(session);
        }
    }

    private TimeSpan TimeUntilWork(BrokerSession session, HealthSchedule schedule, bool announced)
    {
        TimeSpan wait = Least(session.TimeUntilDue, _events.PauseLeft ?? TimeSpan.MaxValue);
        if (announced && session.HasRoom)
        {
            wait = Least(wait, schedule.Wait(_healthChanged));
        }

        if (Flapping)
        {
            wait = Least(wait, SettledAfter);
        }

        return Stopping ? Least(wait, TimeSpan.FromMilliseconds(50)) : wait;
    }

    private void CloseSession(BrokerSession session)
    {
        AwaitAnswers(session);
        SendHealth(session);
        AwaitAnswers(session, untilIdle: false);
        Announce(session, StatusMessage.Stopped(_settings.Gateway));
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
            if (_unansweredRetained.Remove(answer.PacketIdentifier, out TopicKind kind))
            {
                TakeRetainedAnswer(kind, answer);
            }
            else if (_events.Take(answer))
            {
                _reconnects.Reset();
                _retries.Reset();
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
                _lastRefusal = refusal;
                Report(refusal);
            }
        }
    }

    /// <summary>A broker that refuses status or health may still take events, so this is only a warning.</summary>
    private void TakeRetainedAnswer(TopicKind kind, MqttPubAckPacket answer)
    {
        string refused = $"{_options.Address} denied the publish to {Topic(kind)}";
        if (answer.ReasonCode < MqttPubAckReasonCode.UnspecifiedError)
        {
            _warning = _warning?.StartsWith(refused, StringComparison.Ordinal) == true ? null : _warning;
            if (kind == TopicKind.Health && _lastHealth is var (id, health) && id == answer.PacketIdentifier)
            {
                HealthDelivered?.Invoke(health);
            }

            return;
        }

        string words = $"{refused} ({answer.ReasonCode}); allow that topic in the broker's ACL, or turn it off under [publish]";
        _lastRefusal = new BrokerException(BrokerFailure.PublishDenied, words);
        if (_warning is null)
        {
            _warning = words;
            _log.Warning(words);
        }
    }

    private void Announce(BrokerSession session, StatusMessage status)
    {
        if (_settings.Publish.Status)
        {
            PublishRetained(session, TopicKind.Status, Json(status));
        }
    }

    private void SendHealth(BrokerSession session)
    {
        if (_settings.Publish.Health)
        {
            HealthMessage health = _health();
            byte[] json = MessageJson.ToUtf8(health, MessageJson.Default.HealthMessage);
            _lastHealth = (PublishRetained(session, TopicKind.Health, json), health);
        }
    }

    /// <returns>The packet's id; 0 if it is too large to send.</returns>
    private ushort PublishRetained(BrokerSession session, TopicKind kind, byte[] json)
    {
        if (json.Length > session.MaxPayload(Topic(kind)))
        {
            return 0;
        }

        ushort id = session.Publish(Topic(kind), json, retain: true);
        _unansweredRetained[id] = kind;
        return id;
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

    private static byte[] Json(StatusMessage status) => MessageJson.ToUtf8(status, MessageJson.Default.StatusMessage);

    private static TimeSpan Least(TimeSpan one, TimeSpan other) => one < other ? one : other;
}

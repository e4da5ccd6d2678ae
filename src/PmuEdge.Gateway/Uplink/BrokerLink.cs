using System.Diagnostics;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Settings;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>The one thread that owns the broker: it connects, publishes events, status and health, and tries again for ever.</summary>
internal sealed class BrokerLink : IDisposable
{
    private static readonly TimeSpan SettledAfter = TimeSpan.FromSeconds(10);

    private readonly GatewaySettings settings;
    private readonly BrokerOptions options;
    private readonly Outbox outbox;
    private readonly Func<HealthMessage> health;
    private readonly Log log;
    private readonly Backoff reconnects = new();
    private readonly Backoff retries = new();
    private readonly EventSender events;
    private readonly Signal wake = new();
    private readonly CancellationTokenSource abort = new();
    private readonly Thread thread;
    private readonly Dictionary<ushort, TopicKind> notices = [];
    private volatile BrokerException? failure;
    private volatile string? warning;
    private volatile bool connected;
    private volatile bool healthChanged;
    private long stopBy;
    private long connectedAt;
    private int briefConnections;
    private BrokerFailure? logged;

    // The broker's last word on this connection, if that was a refusal.
    private BrokerException? lastRefusal;

    // Some brokers hang up on a publish that they deny. After that, status and health wait for the events, which they would block for ever.
    private bool eventsFirst;

    public BrokerLink(GatewaySettings settings, BrokerOptions options, Outbox outbox, Func<HealthMessage> health, Log log)
    {
        (this.settings, this.options, this.outbox, this.health, this.log) = (settings, options, outbox, health, log);
        events = new EventSender(outbox, settings.Gateway, Topic(TopicKind.Event), options.Address, log, retries.Next);
        thread = new Thread(Run) { Name = "broker", IsBackground = true };
    }

    public bool Delivering => connected && failure is null;

    /// <summary>Why events are not getting through; null when they are.</summary>
    public string? Problem => failure?.Message ?? (connected ? null : $"connecting to {options.Address}");

    /// <summary>A password or certificate file cannot be used, which is a fault of the settings rather than of the broker.</summary>
    public bool FileFault => failure?.Failure == BrokerFailure.LocalFile;

    public string? Warning => warning;

    public long EventsSent => events.Sent;

    public long EventsGivenUp => events.GivenUp;

    public DateTime? CertificateExpires { get; private set; }

    private bool Stopping => Volatile.Read(ref stopBy) != 0;

    /// <summary>A broker that takes the connection only to drop it is neither hammered nor logged each time.</summary>
    private bool Flapping => briefConnections >= 2;

    public void Start() => thread.Start();

    public void EventsAdded() => wake.Set();

    public void HealthChanged()
    {
        if (connected && !healthChanged)
        {
            healthChanged = true;
            wake.Set();
        }
    }

    /// <summary>Sends what it can in two thirds of the time, and says goodbye in the rest.</summary>
    public void Stop(TimeSpan patience)
    {
        Volatile.Write(ref stopBy, Stopwatch.GetTimestamp() + (long)(patience.TotalSeconds * 2 / 3 * Stopwatch.Frequency));
        wake.Set();
        if (!thread.Join(patience))
        {
            abort.Cancel();
            thread.Join(TimeSpan.FromMilliseconds(200));
        }
    }

    public void Dispose()
    {
        if (!thread.IsAlive)
        {
            abort.Dispose();
        }
    }

    private void Run()
    {
        for (bool last = false; !last;)
        {
            last = Stopping;
            try
            {
                if (!last || outbox.Waiting > 0)
                {
                    ConnectAndServe();
                }

                return;
            }
            catch (OperationCanceledException) when (abort.IsCancellationRequested)
            {
                return;
            }
            catch (BrokerException error)
            {
                Lost(error);
            }

            Heaps.FreeDeadConnections();
            long since = Stopwatch.GetTimestamp();
            for (TimeSpan wait = reconnects.Next(); !Stopping && Stopwatch.GetElapsedTime(since) < wait;)
            {
                wake.Wait(wait - Stopwatch.GetElapsedTime(since));
            }
        }
    }

    private void ConnectAndServe()
    {
        using BrokerCredentials credentials = BrokerCredentials.Load(options);
        CertificateExpires = credentials.CertificateExpires;
        (string, byte[])? will = settings.Publish.Status ? (Topic(TopicKind.Status), Json(StatusMessage.Lost(settings.Gateway))) : null;
        using BrokerSession session = BrokerSession.Open(options, credentials, settings.ClientIdOrDefault, will, wake.Set, abort.Token);
        (connectedAt, lastRefusal) = (Stopwatch.GetTimestamp(), null);
        notices.Clear();
        if (!Flapping)
        {
            LogConnected();
        }

        (failure, connected) = (events.Refusal, true);
        Serve(session);
        SayGoodbye(session);
    }

    private void Lost(BrokerException error)
    {
        bool hungUp = connected && error.Failure is BrokerFailure.Closed or BrokerFailure.PublishDenied;
        bool brief = Stopwatch.GetElapsedTime(connectedAt) <= SettledAfter;
        if (connected)
        {
            briefConnections = brief ? briefConnections + 1 : 0;
            eventsFirst = hungUp && (notices.Count > 0 || lastRefusal is not null);
            if (!brief)
            {
                reconnects.Reset();
            }
        }

        events.ConnectionLost(hungUp: hungUp && !eventsFirst && error.Failure == BrokerFailure.Closed);
        Report(hungUp && brief ? lastRefusal ?? error : error);
        connected = false;
    }

    private void LogConnected()
    {
        log.Info($"connected to {options.Address}{(outbox.Waiting > 0 ? $"; {outbox.Waiting} events are waiting" : "")}");
        logged = events.Refusal is null ? null : logged;
    }

    private void Serve(BrokerSession session)
    {
        bool announced = false;
        HealthSchedule schedule = new(settings.Publish.HealthInterval, TimeProvider.System);
        while (!Stopping || (outbox.Waiting > 0 && events.Refusal is null && Stopwatch.GetTimestamp() < stopBy))
        {
            if (Flapping && Stopwatch.GetElapsedTime(connectedAt) > SettledAfter)
            {
                briefConnections = 0;
                LogConnected();
            }

            if (!announced && (!eventsFirst || outbox.Waiting == 0 || lastRefusal is not null))
            {
                announced = true;
                Announce(session, StatusMessage.Online(settings.Gateway));
            }

            if (announced && schedule.Wait(healthChanged) <= TimeSpan.Zero && session.HasRoom)
            {
                schedule.Sent();
                healthChanged = false;
                SendHealth(session);
            }

            events.Send(session);
            TimeSpan slack = Least(session.Slack, events.Slack ?? TimeSpan.MaxValue);
            slack = announced && session.HasRoom ? Least(slack, schedule.Wait(healthChanged)) : slack;
            slack = Flapping ? Least(slack, SettledAfter) : slack;
            wake.Wait(Stopping ? Least(slack, TimeSpan.FromMilliseconds(50)) : slack);
            TakeAnswers(session);
        }
    }

    private void SayGoodbye(BrokerSession session)
    {
        Settle(session);
        SendHealth(session);
        Settle(session, untilIdle: false);
        Announce(session, StatusMessage.Stopped(settings.Gateway));
        Settle(session);
        session.Disconnect();
    }

    private void Settle(BrokerSession session, bool untilIdle = true)
    {
        for (TakeAnswers(session); untilIdle ? !session.Idle : !session.HasRoom; TakeAnswers(session))
        {
            abort.Token.ThrowIfCancellationRequested();
            wake.Wait(TimeSpan.FromMilliseconds(50));
        }
    }

    private void TakeAnswers(BrokerSession session)
    {
        while (session.NextAnswer() is { } answer)
        {
            if (notices.Remove(answer.PacketIdentifier, out TopicKind kind))
            {
                TakeNotice(kind, answer);
            }
            else if (events.Take(answer))
            {
                reconnects.Reset();
                retries.Reset();
                lastRefusal = null;
                if (failure is not null)
                {
                    (failure, logged) = (null, null);
                    log.Info($"{options.Address} is taking events again");
                }
            }
            else if (events.Refusal is { } refusal)
            {
                Report(lastRefusal = refusal);
            }
        }
    }

    /// <summary>A broker that refuses status or health may still take events, so this is only a warning.</summary>
    private void TakeNotice(TopicKind kind, MqttPubAckPacket answer)
    {
        string refused = $"{options.Address} denied the publish to {Topic(kind)}";
        if (answer.ReasonCode < MqttPubAckReasonCode.UnspecifiedError)
        {
            warning = warning?.StartsWith(refused, StringComparison.Ordinal) == true ? null : warning;
            return;
        }

        string words = $"{refused} ({answer.ReasonCode}); allow that topic in the broker's ACL, or turn it off under [publish]";
        lastRefusal = new BrokerException(BrokerFailure.PublishDenied, words);
        if (warning is null)
        {
            log.Warning(warning = words);
        }
    }

    private void Announce(BrokerSession session, StatusMessage status)
    {
        if (settings.Publish.Status)
        {
            SendNotice(session, TopicKind.Status, Json(status));
        }
    }

    private void SendHealth(BrokerSession session)
    {
        if (settings.Publish.Health)
        {
            SendNotice(session, TopicKind.Health, MessageJson.ToUtf8(health(), MessageJson.Default.HealthMessage));
        }
    }

    private void SendNotice(BrokerSession session, TopicKind kind, byte[] json)
    {
        if (json.Length <= session.MaxPayload(Topic(kind)))
        {
            notices[session.Publish(Topic(kind), json, retain: true)] = kind;
        }
    }

    private void Report(BrokerException error)
    {
        if (logged != error.Failure)
        {
            log.Error($"{error.Message}. Events are being kept");
        }

        (failure, logged) = (error, error.Failure);
    }

    private string Topic(TopicKind kind) => settings.Publish.Topics.For(settings.Gateway, kind);

    private static byte[] Json(StatusMessage status) => MessageJson.ToUtf8(status, MessageJson.Default.StatusMessage);

    private static TimeSpan Least(TimeSpan one, TimeSpan other) => one < other ? one : other;
}

using System.Diagnostics;
using System.Text;
using System.Text.Json;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>
/// Moves events from the outbox to the broker, in order, removing each once it is accepted. After a refusal it starts again from the
/// oldest, one at a time. An event that is refused for what it holds is tried without its detail, then passed over, and given up only
/// when the broker has taken a later one and still refuses it.
/// </summary>
internal sealed class EventSender(
    Outbox outbox, string gateway, string topic, BrokerAddress broker, Log log, Func<TimeSpan> retryDelay)
{
    public const int MaxInFlight = 20;
    private const int RefusalsToDropDetail = 2;
    private const int RefusalsToPassOver = 4;

    // A backlog goes at 1,000 events a second at most, or it would overflow the queue that a broker keeps for each subscriber.
    private static readonly TimeSpan TimePerBurst = TimeSpan.FromMilliseconds(MaxInFlight);

    private readonly byte[] _ownName = MessageJson.ToUtf8(gateway, MessageJson.Default.String);
    private readonly Queue<(ushort Id, OutboxEntry Event)> _inFlight = new();
    private int _window = 1;
    private long _cursor;
    private long _pausedAt;
    private TimeSpan _pause;
    private long _burstStarted;
    private int _sentInBurst;
    private long _refusedPosition;
    private int _refusals;
    private long _passOverBefore;
    private long _provenBadBefore;

    public long Sent { get; private set; }

    public long GivenUp { get; private set; }

    /// <summary>Why the broker refused the last event; null once it has taken one.</summary>
    public BrokerException? Refusal { get; private set; }

    /// <summary>How long until there may be more to send; null if that does not depend on time.</summary>
    public TimeSpan? PauseLeft => _pause > TimeSpan.Zero ? _pause - Stopwatch.GetElapsedTime(_pausedAt) : null;

    public void Send(BrokerSession session)
    {
        if (PauseLeft > TimeSpan.Zero)
        {
            return;
        }

        _pause = TimeSpan.Zero;

        // With nothing in flight, a search from the start also notices events that have been damaged on disk.
        _cursor = _inFlight.Count == 0 ? _passOverBefore : _cursor;
        while (_inFlight.Count < _window && session.HasRoom && _pause <= TimeSpan.Zero && NextEvent() is { } next)
        {
            _cursor = next.End;
            _inFlight.Enqueue((session.Publish(topic, Payload(next, session.MaxPayload(topic))), next));
            _burstStarted = _sentInBurst == 0 ? Stopwatch.GetTimestamp() : _burstStarted;
            if (++_sentInBurst == MaxInFlight)
            {
                _sentInBurst = 0;
                Pause(TimePerBurst - Stopwatch.GetElapsedTime(_burstStarted));
            }
        }
    }

    /// <summary>True if the answer was an event's acceptance. Brokers answer in the order that they were asked.</summary>
    public bool Take(MqttPubAckPacket answer)
    {
        if (!_inFlight.TryPeek(out (ushort Id, OutboxEntry Event) oldest) || oldest.Id != answer.PacketIdentifier)
        {
            return false;
        }

        _inFlight.Dequeue();
        if (answer.ReasonCode >= MqttPubAckReasonCode.UnspecifiedError)
        {
            Refused(oldest.Event, answer);
            return false;
        }

        outbox.Remove(oldest.Event);
        Sent++;
        Refusal = null;
        bool doubtful = _passOverBefore > 0 || oldest.Event.Position == _refusedPosition || oldest.Event.Position < _provenBadBefore;
        _window = doubtful ? 1 : Math.Min(_window + 1, MaxInFlight);
        if (_passOverBefore > 0)
        {
            _provenBadBefore = _passOverBefore;
            _passOverBefore = 0;
        }

        return true;
    }

    /// <param name="hungUp">The broker closed the connection, as some do on a packet that is too large.</param>
    public void ConnectionLost(bool hungUp)
    {
        if (hungUp && _window == 1 && _inFlight.Count == 1)
        {
            CountRefusal(_inFlight.Peek().Event);
        }

        _inFlight.Clear();
        _window = 1;
        _pause = TimeSpan.Zero;
    }

    private OutboxEntry? NextEvent()
    {
        OutboxEntry? next = outbox.Next(_cursor);
        if (next is null && _passOverBefore > 0 && _inFlight.Count == 0)
        {
            // There is no later event to try, so those passed over have their turn again.
            _passOverBefore = 0;
            return outbox.Next(0);
        }

        return next;
    }

    private void Refused(OutboxEntry refused, MqttPubAckPacket answer)
    {
        _inFlight.Clear();
        _window = 1;
        bool forContent = answer.ReasonCode is not
            (MqttPubAckReasonCode.NotAuthorized or MqttPubAckReasonCode.QuotaExceeded or MqttPubAckReasonCode.TopicNameInvalid);
        string brokersWords = answer.ReasonString is { } said ? $", \"{Text.Clip(said, 120)}\"" : "";
        string reason = $"{(MqttDisconnectReasonCode)answer.ReasonCode}{brokersWords}";
        if (forContent && refused.Position < _provenBadBefore)
        {
            string json = Encoding.UTF8.GetString(WithoutDetail(refused));
            log.Error($"{broker} takes other events but not this one ({reason}), so it is dropped: {json}");
            outbox.Remove(refused);
            GivenUp++;
            return;
        }

        Refusal = new BrokerException(BrokerFailure.PublishDenied, answer.ReasonCode == MqttPubAckReasonCode.NotAuthorized
            ? $"{broker} denied the publish to {topic} (not authorized); allow that topic for this user in the broker's ACL"
            : $"{broker} refused an event on {topic} ({reason}); see the broker's log");
        if (forContent && CountRefusal(refused) >= RefusalsToPassOver)
        {
            _passOverBefore = refused.End;
        }

        Pause(retryDelay());
    }

    private int CountRefusal(OutboxEntry refused)
    {
        _refusals = refused.Position == _refusedPosition ? _refusals + 1 : 1;
        _refusedPosition = refused.Position;
        return _refusals;
    }

    private void Pause(TimeSpan time)
    {
        _pausedAt = Stopwatch.GetTimestamp();
        _pause = time;
    }

    private byte[] Payload(OutboxEntry next, int maxBytes)
    {
        // Every other try is in full, in case the fault was not the event's.
        bool tryWithoutDetail = next.Position == _refusedPosition && _refusals >= RefusalsToDropDetail && _refusals % 2 == 0;
        if (next.Position < _provenBadBefore || tryWithoutDetail)
        {
            return WithoutDetail(next);
        }

        bool fitToSend = next.Json.Length <= maxBytes && IsOwn(next.Json);
        return fitToSend ? next.Json : Rewrite(next, Math.Min(maxBytes, EventCodec.MaxBytes));
    }

    private byte[] WithoutDetail(OutboxEntry stored) => Rewrite(stored, maxBytes: 0);

    /// <summary>An event kept from before the gateway was renamed takes the new name, to match its topic, and keeps its id.</summary>
    private byte[] Rewrite(OutboxEntry stored, int maxBytes)
    {
        try
        {
            GridEvent found = EventCodec.Decode(stored.Json);
            return EventCodec.Encode(found with { Gateway = gateway }, maxBytes: maxBytes);
        }
        catch (JsonException)
        {
            return stored.Json;
        }
    }

    private bool IsOwn(ReadOnlySpan<byte> json) =>
        json.IndexOf("\"gateway\":"u8) is >= 0 and var at && json[(at + "\"gateway\":".Length)..].StartsWith(_ownName);
}

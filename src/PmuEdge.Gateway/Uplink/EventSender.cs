using System.Diagnostics;
using System.Text;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>
/// Moves events from the outbox to the broker, in order, and resends only while no new one is on its way. After a refusal it starts again
/// from the oldest, one at a time. An event that is refused for what it holds is tried without its detail, then passed over, and given up
/// only when the broker has taken a later one and still refuses it.
/// </summary>
internal sealed class EventSender(Outbox outbox, Requests requests, string gateway, string topic, BrokerAddress broker, Log log)
{
    public const int MaxInFlight = 20;

    // All that a new event can find ahead of it on a slow link.
    private const int MaxResendsInFlight = 2;
    private const int RefusalsToDropDetail = 2;
    private const int RefusalsToPassOver = 4;

    // A backlog goes at 1,000 events a second at most, or it would overflow the queue that a broker keeps for each subscriber.
    private static readonly TimeSpan TimePerBurst = TimeSpan.FromMilliseconds(MaxInFlight), ReadRetry = TimeSpan.FromSeconds(1);

    private readonly EventPayload _payload = new(gateway);
    private readonly HangUps _hangUps = new();
    private readonly Backoff _retries = new();
    private readonly Queue<Flight> _inFlight = new();
    private int _window = 1;
    private long _cursor;
    private long _pausedAt;
    private TimeSpan _pause;
    private long _burstStarted;
    private int _sentInBurst;
    private long _refusedSequence;
    private int _refusals;
    private long _passOverBefore;
    private long _provenBadBefore;

    private enum Errand
    {
        New,
        Resend,

        /// <summary>Whole, after it went without its detail.</summary>
        Amends,
    }

    public long Sent { get; private set; }

    /// <summary>Why the last new event was not delivered; null once one is.</summary>
    public BrokerException? Refusal { get; private set; }

    public bool IsResending => _inFlight.TryPeek(out Flight? oldest) && oldest.Errand == Errand.Resend;

    /// <summary>How long until there may be more to send; null if that does not depend on time.</summary>
    public TimeSpan? Wait =>
        _pause > TimeSpan.Zero ? _pause - Stopwatch.GetElapsedTime(_pausedAt)
        : outbox.IsUnreadable ? ReadRetry
        : _hangUps.Wait is { } owed ? TimeSpan.FromTicks(Math.Max(owed.Ticks, ReadRetry.Ticks))
        : null;

    public void Send(BrokerSession session)
    {
        if (_pause > Stopwatch.GetElapsedTime(_pausedAt))
        {
            return;
        }

        _pause = TimeSpan.Zero;
        _cursor = _inFlight.Count == 0 ? _passOverBefore : _cursor;
        while (_inFlight.Count < _window && session.HasRoom && _pause <= TimeSpan.Zero && Next() is (OutboxEntry next, Errand errand))
        {
            bool whole = errand == Errand.Amends || !NeedsLessDetail(next, errand);
            ushort id = session.Publish(topic, _payload.Of(next, whole ? session.MaxPayload(topic) : 0));
            _inFlight.Enqueue(new Flight(id, next, errand, whole));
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
        if (!_inFlight.TryPeek(out Flight? oldest) || oldest.Id != answer.PacketIdentifier)
        {
            return false;
        }

        _inFlight.Dequeue();
        if (answer.ReasonCode != MqttPubAckReasonCode.Success)
        {
            Refused(oldest, answer);
            return false;
        }

        _hangUps.Accepted(oldest.Event, oldest.Whole);
        _retries.Reset();
        Refusal = null;
        long sequence = oldest.Event.Sequence;
        bool doubtful = _passOverBefore > 0 || sequence == _refusedSequence || sequence < _provenBadBefore;
        _window = doubtful && oldest.Errand == Errand.New ? 1 : Math.Min(_window + 1, MaxInFlight);
        if (oldest.Errand == Errand.New)
        {
            outbox.MarkSent(oldest.Event);
            requests.EventSent();
            Sent++;
            (_provenBadBefore, _passOverBefore) = (_passOverBefore > 0 ? _passOverBefore : _provenBadBefore, 0);
        }

        return true;
    }

    /// <summary>A server has spoken, so it is worth trying at once.</summary>
    public void SomeoneListens() => _pause = Refusal?.Failure == BrokerFailure.NobodyListens ? TimeSpan.Zero : _pause;

    /// <param name="hungUp">The broker closed the connection, as some do on a packet that is too large.</param>
    public void ConnectionLost(bool hungUp)
    {
        if (hungUp && _window == 1 && _inFlight.Count == 1 && _inFlight.Peek().Errand != Errand.Amends)
        {
            _hangUps.Count(_inFlight.Peek().Event);
        }

        requests.DropResends();
        _inFlight.Clear();
        _window = 1;
        _pause = TimeSpan.Zero;
    }

    private (OutboxEntry, Errand)? Next()
    {
        OutboxEntry? next = outbox.Next(_cursor);
        if (next is null && _passOverBefore > 0 && _inFlight.Count == 0)
        {
            // There is no later event to try, so those passed over have their turn again.
            _passOverBefore = 0;
            next = outbox.Next(0);
        }

        if (next is not null)
        {
            _cursor = next.Sequence + 1;
            return (next, Errand.New);
        }

        return _inFlight.Count < MaxResendsInFlight && requests.NextResend() is { } again ? (again, Errand.Resend)
            : _inFlight.Count == 0 && _hangUps.NextOwed(outbox) is { } owed ? (owed, Errand.Amends)
            : null;
    }

    /// <summary>Every other try is in full, in case the fault was not the event's.</summary>
    private bool NeedsLessDetail(OutboxEntry next, Errand errand) =>
        (errand == Errand.New && next.Sequence < _provenBadBefore)
        || (next.Sequence == _refusedSequence && _refusals >= RefusalsToDropDetail && _refusals % 2 == 0)
        || _hangUps.CallForLessDetail(next);

    private void Refused(Flight flight, MqttPubAckPacket answer)
    {
        OutboxEntry refused = flight.Event;
        bool forContent = answer.ReasonCode is not (MqttPubAckReasonCode.NoMatchingSubscribers
            or MqttPubAckReasonCode.NotAuthorized or MqttPubAckReasonCode.QuotaExceeded or MqttPubAckReasonCode.TopicNameInvalid);
        if (flight.Errand != Errand.New)
        {
            if (!forContent)
            {
                requests.DropResends();
            }
            else if (flight.Errand == Errand.Resend && flight.Whole)
            {
                (_refusedSequence, _refusals) = (refused.Sequence, RefusalsToDropDetail);
                requests.TryAgain(refused);
            }

            return;
        }

        _inFlight.Clear();
        _window = 1;
        string brokersWords = answer.ReasonString is { } said ? $", \"{Text.Clip(said, 120)}\"" : "";
        string reason = $"{(MqttDisconnectReasonCode)answer.ReasonCode}{brokersWords}";
        if (forContent && refused.Sequence < _provenBadBefore)
        {
            string json = Encoding.UTF8.GetString(_payload.Of(refused, maxBytes: 0));
            log.Error($"{broker} takes other events but not this one ({reason}), so it is dropped: {json}");
            outbox.GiveUp(refused);
            return;
        }

        Refusal = answer.ReasonCode switch
        {
            MqttPubAckReasonCode.NoMatchingSubscribers => new(
                BrokerFailure.NobodyListens, $"nobody is subscribed to {topic} at {broker}; start pmuedge-central or another subscriber"),
            MqttPubAckReasonCode.NotAuthorized => new(
                BrokerFailure.PublishDenied,
                $"{broker} denied the publish to {topic} (not authorized); allow that topic for this user in the broker's ACL"),
            _ => new(BrokerFailure.PublishDenied, $"{broker} refused an event on {topic} ({reason}); see the broker's log"),
        };
        if (forContent)
        {
            (_refusals, _refusedSequence) = (refused.Sequence == _refusedSequence ? _refusals + 1 : 1, refused.Sequence);
            _passOverBefore = _refusals >= RefusalsToPassOver ? refused.Sequence + 1 : _passOverBefore;
        }

        Pause(_retries.Next());
    }

    private void Pause(TimeSpan time)
    {
        _pausedAt = Stopwatch.GetTimestamp();
        _pause = time;
    }

    /// <param name="Whole">With as much detail as the broker has said that it takes.</param>
    private sealed record Flight(ushort Id, OutboxEntry Event, Errand Errand, bool Whole);
}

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
internal sealed class EventSender(Outbox outbox, string gateway, string topic, BrokerAddress broker, Log log, Func<TimeSpan> retryDelay)
{
    public const int MaxInFlight = 20;
    private const int StrikesToSlim = 2;
    private const int StrikesToPassOver = 4;

    // A backlog goes at 1,000 events a second at most, or it would overflow the queue that a broker keeps for each subscriber.
    private static readonly TimeSpan TimePerFlight = TimeSpan.FromMilliseconds(MaxInFlight);

    private readonly byte[] ownName = MessageJson.ToUtf8(gateway, MessageJson.Default.String);
    private readonly Queue<(ushort Id, StoredEvent Event)> inFlight = new();
    private int window = 1;
    private long cursor;
    private long pausedAt;
    private TimeSpan pause;
    private long flightStarted;
    private int sentInFlight;
    private long suspect;
    private int strikes;
    private long passOverBefore;
    private long provenBadBefore;

    public long Sent { get; private set; }

    public long GivenUp { get; private set; }

    /// <summary>Why the broker refused the last event; null once it has taken one.</summary>
    public BrokerException? Refusal { get; private set; }

    /// <summary>How long until there may be more to send; null if that does not depend on time.</summary>
    public TimeSpan? Slack => pause > TimeSpan.Zero ? pause - Stopwatch.GetElapsedTime(pausedAt) : null;

    public void Send(BrokerSession session)
    {
        if (Slack > TimeSpan.Zero)
        {
            return;
        }

        pause = TimeSpan.Zero;

        // With nothing in flight, a search from the start also notices events that have been damaged on disk.
        cursor = inFlight.Count == 0 ? passOverBefore : cursor;
        while (inFlight.Count < window && session.HasRoom && pause <= TimeSpan.Zero && NextEvent() is { } next)
        {
            cursor = next.End;
            inFlight.Enqueue((session.Publish(topic, Payload(next, session.MaxPayload(topic))), next));
            flightStarted = sentInFlight == 0 ? Stopwatch.GetTimestamp() : flightStarted;
            if (++sentInFlight == MaxInFlight)
            {
                sentInFlight = 0;
                Pause(TimePerFlight - Stopwatch.GetElapsedTime(flightStarted));
            }
        }
    }

    /// <summary>True if the answer was an event's acceptance. Brokers answer in the order that they were asked.</summary>
    public bool Take(MqttPubAckPacket answer)
    {
        if (!inFlight.TryPeek(out (ushort Id, StoredEvent Event) oldest) || oldest.Id != answer.PacketIdentifier)
        {
            return false;
        }

        inFlight.Dequeue();
        if (answer.ReasonCode >= MqttPubAckReasonCode.UnspecifiedError)
        {
            Refused(oldest.Event, answer);
            return false;
        }

        outbox.Remove(oldest.Event);
        Sent++;
        Refusal = null;
        bool doubtful = passOverBefore > 0 || oldest.Event.Position == suspect || oldest.Event.Position < provenBadBefore;
        window = doubtful ? 1 : Math.Min(window + 1, MaxInFlight);
        if (passOverBefore > 0)
        {
            (provenBadBefore, passOverBefore) = (passOverBefore, 0);
        }

        return true;
    }

    /// <param name="hungUp">The broker closed the connection, as some do on a packet that is too large.</param>
    public void ConnectionLost(bool hungUp)
    {
        if (hungUp && window == 1 && inFlight.Count == 1)
        {
            Strike(inFlight.Peek().Event);
        }

        inFlight.Clear();
        (window, pause) = (1, TimeSpan.Zero);
    }

    private StoredEvent? NextEvent()
    {
        StoredEvent? next = outbox.Next(cursor);
        if (next is null && passOverBefore > 0 && inFlight.Count == 0)
        {
            // There is no later event to try, so those passed over have their turn again.
            passOverBefore = 0;
            return outbox.Next(0);
        }

        return next;
    }

    private void Refused(StoredEvent refused, MqttPubAckPacket answer)
    {
        inFlight.Clear();
        window = 1;
        bool forContent = answer.ReasonCode is not
            (MqttPubAckReasonCode.NotAuthorized or MqttPubAckReasonCode.QuotaExceeded or MqttPubAckReasonCode.TopicNameInvalid);
        string reason = $"{(MqttDisconnectReasonCode)answer.ReasonCode}{(answer.ReasonString is { } said ? $", \"{Text.Clip(said, 120)}\"" : "")}";
        if (forContent && refused.Position < provenBadBefore)
        {
            log.Error($"{broker} takes other events but not this one ({reason}), so it is dropped: {Encoding.UTF8.GetString(Slim(refused))}");
            outbox.Remove(refused);
            GivenUp++;
            return;
        }

        Refusal = new BrokerException(BrokerFailure.PublishDenied, answer.ReasonCode == MqttPubAckReasonCode.NotAuthorized
            ? $"{broker} denied the publish to {topic} (not authorized); allow that topic for this user in the broker's ACL"
            : $"{broker} refused an event on {topic} ({reason}); see the broker's log");
        if (forContent && Strike(refused) >= StrikesToPassOver)
        {
            passOverBefore = refused.End;
        }

        Pause(retryDelay());
    }

    private int Strike(StoredEvent refused)
    {
        strikes = refused.Position == suspect ? strikes + 1 : 1;
        suspect = refused.Position;
        return strikes;
    }

    private void Pause(TimeSpan time) => (pausedAt, pause) = (Stopwatch.GetTimestamp(), time);

    private byte[] Payload(StoredEvent next, int maxBytes)
    {
        // Every other try is in full, in case the fault was not the event's.
        if (next.Position < provenBadBefore || (next.Position == suspect && strikes >= StrikesToSlim && strikes % 2 == 0))
        {
            return Slim(next);
        }

        return next.Json.Length <= maxBytes && IsOwn(next.Json) ? next.Json : Rewrite(next, Math.Min(maxBytes, EventCodec.MaxBytes));
    }

    private byte[] Slim(StoredEvent stored) => Rewrite(stored, maxBytes: 0);

    /// <summary>An event kept from before the gateway was renamed takes the new name, to match its topic, and keeps its id.</summary>
    private byte[] Rewrite(StoredEvent stored, int maxBytes)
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
        json.IndexOf("\"gateway\":"u8) is >= 0 and var at && json[(at + "\"gateway\":".Length)..].StartsWith(ownName);
}

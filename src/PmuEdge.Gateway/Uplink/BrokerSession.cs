using System.Buffers;
using System.Collections.Concurrent;
using System.Diagnostics;
using MQTTnet;
using MQTTnet.Formatter;
using MQTTnet.LowLevelClient;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>
/// One connection, used by one thread, with a deadline on every answer. It is built on MQTTnet's low-level client, because the usual one
/// wakes four times a second, times its pings by the wall clock, and ignores the limits that the broker announces.
/// </summary>
internal sealed class BrokerSession : IDisposable
{
    // Fixed header, topic length, packet id and property length.
    private const int PublishOverhead = 10;

    private readonly ILowLevelMqttClient _client;
    private readonly BrokerOptions _options;
    private readonly MqttConnAckPacket _connAck;
    private readonly TimeSpan _keepAlive;
    private readonly CancellationToken _abort;
    private readonly ConcurrentQueue<MqttPacket> _received = new();
    private volatile bool _closed;
    private int _unanswered;
    private long _lastAnswer;
    private long _lastSent = Stopwatch.GetTimestamp();
    private ushort _lastId;

    private BrokerSession(ILowLevelMqttClient client, BrokerOptions options, MqttConnAckPacket connAck, CancellationToken abort)
    {
        _client = client;
        _options = options;
        _connAck = connAck;
        _abort = abort;
        _keepAlive = connAck.ServerKeepAlive > 0 ? TimeSpan.FromSeconds(connAck.ServerKeepAlive) : options.KeepAlive;
    }

    /// <summary>Whether the broker will take another publish before it has answered those before.</summary>
    public bool HasRoom => _connAck.ReceiveMaximum == 0 || _unanswered < _connAck.ReceiveMaximum;

    public bool Retains { get; private init; }

    public bool HasSubscribed { get; private set; }

    public bool Idle => _unanswered == 0;

    /// <summary>How long the owner may sleep before it must call <see cref="NextAnswer"/> again.</summary>
    public TimeSpan TimeUntilDue => Idle
        ? _keepAlive - Stopwatch.GetElapsedTime(_lastSent)
        : _options.Timeout - Stopwatch.GetElapsedTime(_lastAnswer);

    /// <param name="will">The topic and payload that the broker is to publish if the connection is lost.</param>
    /// <param name="wake">Called, on another thread, when there is something for <see cref="NextAnswer"/>.</param>
    /// <exception cref="BrokerException">The connection failed.</exception>
    public static BrokerSession Open(
        BrokerOptions options, BrokerCredentials credentials, string clientId,
        (string Topic, byte[] Payload)? will, Inbox inbox, Action wake, CancellationToken abort)
    {
        (ILowLevelMqttClient Client, MqttConnAckPacket Answer)? retained = null;
        try
        {
            retained = Connect(options, credentials, clientId, will, retainWill: true, inbox, abort);
        }
        catch (BrokerException error) when (options.Mqtt311 && will is not null && error.HungUpOnConnect)
        {
            // MQTT 3.1.1 has no code for it, so a broker that retains nothing hangs up.
        }

        if (retained?.Answer.ReasonCode == MqttConnectReasonCode.RetainNotSupported)
        {
            retained.Value.Client.Dispose();
            retained = null;
        }

        (ILowLevelMqttClient client, MqttConnAckPacket answer) =
            retained ?? Connect(options, credentials, clientId, will, retainWill: false, inbox, abort);

        // The refusals of MQTT 3.1.1, 1 to 5, in the codes of MQTT 5.
        ReadOnlySpan<byte> codes = [0, 132, 133, 136, 134, 135, 128];
        int code = options.Mqtt311 ? codes[Math.Min((int)answer.ReturnCode, codes.Length - 1)] : (int)answer.ReasonCode;
        if (code == 0 && !options.Mqtt311 && answer.MaximumQoS == 0)
        {
            code = (int)MqttConnectReasonCode.QoSNotSupported;
        }

        if (code != 0)
        {
            client.Dispose();

            // An old broker answers an MQTT 5 client in its own codes.
            throw BrokerConnector.Refusal(options, credentials, code < codes.Length ? codes[code] : code, answer.ReasonString);
        }

        BrokerSession session = new(client, options, answer, abort)
        {
            Retains = options.Mqtt311 ? retained is not null : answer.RetainAvailable,
        };
        _ = session.ReceiveAsync(inbox, wake);
        return session;
    }

    /// <summary>The largest payload that the broker has said it will take on a topic.</summary>
    public int MaxPayload(string topic) => _connAck.MaximumPacketSize is 0 or > int.MaxValue
        ? int.MaxValue
        : (int)_connAck.MaximumPacketSize - PublishOverhead - System.Text.Encoding.UTF8.GetByteCount(topic);

    /// <summary>Publishes at QoS 1, and returns the id that the answer will bear.</summary>
    public ushort Publish(string topic, byte[] payload, bool retain = false)
    {
        Ask(new MqttPublishPacket
        {
            PacketIdentifier = NewId(),
            Topic = topic,
            PayloadSegment = payload,
            QualityOfServiceLevel = MqttQualityOfServiceLevel.AtLeastOnce,
            Retain = retain && Retains,
        });
        return _lastId;
    }

    /// <summary>At QoS 0, since a server asks again. A refusal only means that no request will come.</summary>
    public void Subscribe(string topic)
    {
        HasSubscribed = true;
        Send(new MqttSubscribePacket { PacketIdentifier = NewId(), TopicFilters = [new MqttTopicFilter { Topic = topic }] });
    }

    /// <summary>The next answer to a publish, if one has come. Also keeps the connection alive.</summary>
    /// <exception cref="BrokerException">The connection has ended, or an answer is overdue.</exception>
    public MqttPubAckPacket? NextAnswer()
    {
        bool wasClosed = _closed;
        while (_received.TryDequeue(out MqttPacket? packet))
        {
            if (packet is MqttDisconnectPacket disconnect)
            {
                throw Disconnected(disconnect);
            }

            _unanswered = Math.Max(0, _unanswered - 1);
            _lastAnswer = Stopwatch.GetTimestamp();
            if (packet is MqttPubAckPacket answer)
            {
                return answer;
            }
        }

        if (wasClosed)
        {
            throw Lost();
        }

        if (TimeUntilDue <= TimeSpan.Zero)
        {
            Ask(Idle ? MqttPingReqPacket.Instance : throw Silent());
        }

        return null;
    }

    /// <summary>A clean end, after which the broker discards the will.</summary>
    public void Disconnect() => Send(new MqttDisconnectPacket());

    public void Dispose() => _client.Dispose();

    private static (ILowLevelMqttClient, MqttConnAckPacket) Connect(
        BrokerOptions options, BrokerCredentials credentials, string clientId,
        (string Topic, byte[] Payload)? will, bool retainWill, Inbox inbox, CancellationToken abort)
    {
        ILowLevelMqttClient client = BrokerConnector.SmallPacketFactory(inbox.MaxBytes, inbox.Skipped).CreateLowLevelMqttClient();
        Task<MqttConnAckPacket> connecting = BrokerConnector.ConnectAsync(options, credentials, clientId, HandshakeAsync, abort);
        return (client, connecting.GetAwaiter().GetResult());

        async Task<MqttConnAckPacket> HandshakeAsync(MqttClientOptionsBuilder builder, CancellationToken deadline)
        {
            if (will is var (topic, payload))
            {
                builder.WithWillTopic(topic).WithWillPayload(payload).WithWillRetain(retainWill)
                    .WithWillQualityOfServiceLevel(MqttQualityOfServiceLevel.AtLeastOnce);
            }

            MqttClientOptions built = builder.WithCleanStart().Build();
            await client.ConnectAsync(built, deadline);
            await client.SendAsync(MqttConnectPacketFactory.Create(built), deadline);
            MqttPacket answer = await client.ReceiveAsync(deadline);
            return answer as MqttConnAckPacket ?? throw new InvalidDataException("The answer is no CONNACK.");
        }
    }

    private async Task ReceiveAsync(Inbox inbox, Action wake)
    {
        // More answers than there can be questions mean a broken broker, and must not fill memory.
        const int MaxUnread = 256;
        try
        {
            while (_received.Count < MaxUnread)
            {
                MqttPacket packet = await _client.ReceiveAsync(CancellationToken.None);
                if (packet is MqttPubAckPacket or MqttPingRespPacket or MqttDisconnectPacket)
                {
                    _received.Enqueue(packet);
                    wake();
                }
                else if (packet is MqttPublishPacket { Retain: false } request)
                {
                    // A retained request would be served again at every connection.
                    inbox.Keep(request.Payload.ToArray());
                }
            }
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // However it ended, the owner is told below.
        }
        finally
        {
            _closed = true;
            wake();
        }
    }

    private ushort NewId() => _lastId = (ushort)((_lastId % ushort.MaxValue) + 1);

    /// <summary>The deadline runs from the last answer, so a slow link may take its time over a backlog as long as it moves.</summary>
    private void Ask(MqttPacket question)
    {
        _lastAnswer = _unanswered++ == 0 ? Stopwatch.GetTimestamp() : _lastAnswer;
        Send(question);
    }

    private void Send(MqttPacket packet)
    {
        _lastSent = Stopwatch.GetTimestamp();
        try
        {
            if (!_client.SendAsync(packet, CancellationToken.None).Wait(_options.Timeout, _abort))
            {
                throw Silent();
            }
        }
        catch (AggregateException)
        {
            // Receiving ends too, and NextAnswer says so after the answers that came first, which may give the reason.
        }
    }

    private BrokerException Silent() => new(
        BrokerFailure.NoAnswer,
        $"{_options.Address} has stopped answering (nothing for {_options.Timeout.TotalSeconds} s); check the network");

    private BrokerException Lost() => new(
        BrokerFailure.Closed,
        $"{_options.Address} closed the connection; if this repeats, see the broker's log, "
        + "and check that no other gateway has this one's name");

    private BrokerException Disconnected(MqttDisconnectPacket disconnect) => disconnect.ReasonCode switch
    {
        MqttDisconnectReasonCode.SessionTakenOver => new(
            BrokerFailure.ConnectionRefused,
            $"another client of {_options.Address} has this one's id; give each gateway a name of its own"),
        MqttDisconnectReasonCode.NotAuthorized => new(
            BrokerFailure.PublishDenied,
            $"{_options.Address} denied a publish and hung up; allow this gateway's topics in the broker's ACL"),
        var reason => new(BrokerFailure.Closed, $"{_options.Address} ended the connection: {reason}"),
    };
}

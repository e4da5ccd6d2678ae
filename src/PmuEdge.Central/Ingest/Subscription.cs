using System.Threading.Channels;
using MQTTnet;
using MQTTnet.Formatter;
using MQTTnet.LowLevelClient;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using PmuEdge.Central.Delivery;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>
/// One connection to our lasting session at the broker. It uses MQTTnet's low-level client because the usual one reads without limit,
/// and a broker cannot be relied on to hold back: only by not reading can we keep a backlog out of memory.
/// </summary>
internal sealed class Subscription(CentralOptions options, MqttSession session, Enquiries enquiries, Action<string> log) : IDisposable
{
    /// <summary>Messages read ahead of the disk, and so the most that share one write.</summary>
    private const int Window = 256;

    /// <summary>Far over an event's limit, so that an oversized one reaches us and is counted. The broker drops a larger one.</summary>
    private const uint MaxPacketBytes = 4 << 20;

    private const ushort MainSubscription = 1, Unsubscription = 2, FurtherSubscription = 3, RecordSubscription = 4;

    private static readonly TimeSpan SessionExpiry = TimeSpan.FromDays(30);

    private readonly BrokerOptions _broker = options.Broker;
    private readonly ILowLevelMqttClient _client = BrokerConnector.Factory.CreateLowLevelMqttClient();
    private readonly Channel<Arrival> _deliveries = Channel.CreateBounded<Arrival>(Window);

    /// <summary>Hands messages to <paramref name="store"/>, and acknowledges them when it returns. Ends only by throwing.</summary>
    /// <param name="subscribed">Told whether the broker still had our session.</param>
    /// <exception cref="BrokerException">The connection failed or ended.</exception>
    public async Task RunAsync(Action<bool> subscribed, Func<List<Message>, CancellationToken, Task> store, CancellationToken stop)
    {
        MqttConnAckPacket connAck = await ConnectAsync(stop);
        TimeSpan keepAlive = connAck.ServerKeepAlive > 0 ? TimeSpan.FromSeconds(connAck.ServerKeepAlive) : _broker.KeepAlive;
        if (!_broker.Mqtt311 && connAck.SessionExpiryInterval > 0 && connAck.SessionExpiryInterval < SessionExpiry.TotalSeconds)
        {
            log($"{_broker} keeps this server's session for only {connAck.SessionExpiryInterval} s. "
                + "After a longer outage, only what the gateways still hold can be had.");
        }

        await SubscribeAsync(MainSubscription, session.Filters, stop);

        using CancellationTokenSource end = CancellationTokenSource.CreateLinkedTokenSource(stop);
        Task[] loops =
        [
            PingAsync(keepAlive, end.Token),
            StoreAsync(store, end.Token),
            EnquireAsync(end.Token),
            ReadAsync(() => subscribed(connAck.IsSessionPresent), keepAlive + _broker.Timeout, end.Token),
        ];
        Task first = await Task.WhenAny(loops);
        await end.CancelAsync();
        await Task.WhenAll(loops).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await first;
    }

    public void Dispose()
    {
        enquiries.Disconnected();
        _client.Dispose();
    }

    private async Task<MqttConnAckPacket> ConnectAsync(CancellationToken stop)
    {
        using BrokerCredentials credentials = BrokerCredentials.Load(_broker);
        MqttConnAckPacket answer = await BrokerConnector.ConnectAsync(_broker, credentials, session.ClientId, HandshakeAsync, stop);
        MqttConnectReasonCode code = _broker.Mqtt311 ? InMqtt5(answer.ReturnCode) : answer.ReasonCode;
        if (code != MqttConnectReasonCode.Success)
        {
            throw BrokerConnector.Refusal(_broker, credentials, (int)code, answer.ReasonString);
        }

        enquiries.Connected(credentials, session.ClientId);
        return answer;
    }

    private async Task<MqttConnAckPacket> HandshakeAsync(MqttClientOptionsBuilder builder, CancellationToken deadline)
    {
        if (!_broker.Mqtt311)
        {
            builder.WithSessionExpiryInterval((uint)SessionExpiry.TotalSeconds)
                .WithReceiveMaximum(Window).WithMaximumPacketSize(MaxPacketBytes);
        }

        MqttClientOptions lasting = builder.WithCleanStart(false).Build();
        await _client.ConnectAsync(lasting, deadline);
        await _client.SendAsync(MqttConnectPacketFactory.Create(lasting), deadline);
        return (MqttConnAckPacket)await _client.ReceiveAsync(deadline);
    }

    private static MqttConnectReasonCode InMqtt5(MqttConnectReturnCode code) => code switch
    {
        MqttConnectReturnCode.ConnectionAccepted => MqttConnectReasonCode.Success,
        MqttConnectReturnCode.ConnectionRefusedBadUsernameOrPassword => MqttConnectReasonCode.NotAuthorized,
        MqttConnectReturnCode.ConnectionRefusedNotAuthorized => MqttConnectReasonCode.NotAuthorized,
        _ => MqttConnectReasonCode.UnspecifiedError,
    };

    private static MqttTopicFilter AtLeastOnce(string filter) =>
        new() { Topic = filter, QualityOfServiceLevel = MqttQualityOfServiceLevel.AtLeastOnce };

    private async Task ReadAsync(Action subscribed, TimeSpan timeout, CancellationToken end)
    {
        while (true)
        {
            switch (await WithinAsync(timeout, _client.ReceiveAsync, end))
            {
                case MqttPublishPacket publish:
                    DateTime received = options.Clock.GetUtcNow().UtcDateTime;
                    Message? message = enquiries.Heard(publish.Topic)
                        ? null
                        : MessageReader.Read(publish.Topic, publish.Payload, publish.Retain, received);
                    await _deliveries.Writer.WriteAsync(new Arrival(message, publish.PacketIdentifier), end);
                    break;
                case MqttSubAckPacket { PacketIdentifier: FurtherSubscription }:
                    // A refusal shows as probes and replies that never come.
                    break;
                case MqttSubAckPacket { PacketIdentifier: RecordSubscription } answer:
                    enquiries.RecordsAnswered(answer.ReasonCodes.All(code => code <= MqttSubscribeReasonCode.GrantedQoS2));
                    break;
                case MqttSubAckPacket answer when answer.ReasonCodes.All(code => code == MqttSubscribeReasonCode.GrantedQoS1):
                    if (session.FormerFilters is [])
                    {
                        subscribed();
                    }
                    else
                    {
                        // Only now that the new ones hold, so that no event falls between the two.
                        List<string> former = [.. session.FormerFilters];
                        await SendAsync(new MqttUnsubscribePacket { PacketIdentifier = Unsubscription, TopicFilters = former }, end);
                    }

                    break;
                case MqttUnsubAckPacket:
                    subscribed();
                    break;
                case MqttSubAckPacket answer:
                    throw new BrokerException(
                        BrokerFailure.ConnectionRefused,
                        $"{_broker} answered {string.Join(", ", answer.ReasonCodes)} when asked for events, status and health; "
                        + $"let this client read {options.Topics.Prefix}/# at QoS 1");
                case MqttDisconnectPacket disconnect:
                    throw Lost($" ({disconnect.ReasonCode})", null);
            }
        }
    }

    private async Task StoreAsync(Func<List<Message>, CancellationToken, Task> store, CancellationToken end)
    {
        while (await _deliveries.Reader.WaitToReadAsync(end))
        {
            List<Arrival> batch = [];
            while (batch.Count < Window && _deliveries.Reader.TryRead(out Arrival delivery))
            {
                batch.Add(delivery);
            }

            await store([.. batch.Select(delivery => delivery.Message).OfType<Message>()], end);

            // A message sent at QoS 0 has no packet id, and takes no acknowledgement.
            foreach ((_, ushort packetId) in batch.Where(delivery => delivery.PacketId != 0))
            {
                await SendAsync(new MqttPubAckPacket { PacketIdentifier = packetId }, end);
            }
        }
    }

    private async Task EnquireAsync(CancellationToken end)
    {
        string[]? filters;
        while ((filters = enquiries.Filters) is null)
        {
            await Task.Delay(Enquiries.Round, end);
        }

        await SubscribeAsync(FurtherSubscription, filters, end);
        for (enquiries.Subscribed(); ; await Task.Delay(Enquiries.Round, end))
        {
            if (enquiries.TakeRecordFilter() is string records)
            {
                // At QoS 0, pieces take no room from events in the broker's queue for us. One that is lost is asked for again.
                await SendAsync(
                    new MqttSubscribePacket { PacketIdentifier = RecordSubscription, TopicFilters = [new() { Topic = records }] }, end);
            }

            foreach (MqttPublishPacket packet in enquiries.Due())
            {
                await SendAsync(packet, end);
            }
        }
    }

    private Task SubscribeAsync(ushort id, string[] filters, CancellationToken end) =>
        SendAsync(new MqttSubscribePacket { PacketIdentifier = id, TopicFilters = [.. filters.Select(AtLeastOnce)] }, end);

    private async Task PingAsync(TimeSpan keepAlive, CancellationToken end)
    {
        while (true)
        {
            await Task.Delay(keepAlive, end);
            await SendAsync(MqttPingReqPacket.Instance, end);
        }
    }

    private async Task SendAsync(MqttPacket packet, CancellationToken end) => await WithinAsync(_broker.Timeout, async deadline =>
    {
        await _client.SendAsync(packet, deadline);
        return packet;
    }, end);

    private async Task<MqttPacket> WithinAsync(
        TimeSpan timeout, Func<CancellationToken, Task<MqttPacket>> exchange, CancellationToken end)
    {
        using CancellationTokenSource deadline = CancellationTokenSource.CreateLinkedTokenSource(end);
        deadline.CancelAfter(timeout);
        try
        {
            return await exchange(deadline.Token);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // MQTTnet throws many kinds of exception for a connection that has gone.
            end.ThrowIfCancellationRequested();
            throw deadline.IsCancellationRequested
                ? new BrokerException(BrokerFailure.NoAnswer, $"{_broker} has stopped answering; check the network", error)
                : Lost("", error);
        }
    }

    private BrokerException Lost(string reason, Exception? cause) => new(
        BrokerFailure.Closed,
        $"{_broker} ended the connection{reason}; if this repeats, check that no other client has the id {session.ClientId}",
        cause);

    /// <param name="Message">Null for one that says nothing, which must still be acknowledged.</param>
    private readonly record struct Arrival(Message? Message, ushort PacketId);
}

using System.Threading.Channels;
using Microsoft.Data.Sqlite;
using MQTTnet;
using MQTTnet.Exceptions;
using MQTTnet.Protocol;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>
/// The session with the broker. A message is acknowledged only once it is on the disk, so whatever a crash or a full disk keeps us from
/// storing stays with the broker, and comes again.
/// </summary>
internal sealed class Intake(CentralOptions options, string clientId, MessageStore store, Action<string> log)
{
    /// <summary>Messages that the broker may send ahead of our acknowledgements, and so the most that share one write to the disk.</summary>
    private const int Window = 256;

    /// <summary>Far over an event's limit, so that an oversized one reaches us and is counted. The broker drops a larger one unseen.</summary>
    private const uint MaxPacketBytes = 4 << 20;

    private static readonly TimeSpan SessionExpiry = TimeSpan.FromDays(30);

    private readonly Backoff backoff = new();
    private BrokerFailure? lastFailure;

    /// <summary>Null while subscribed.</summary>
    public string? BrokerProblem { get; private set; } = $"Connecting to {options.Broker}.";

    /// <summary>Null while the database takes writes.</summary>
    public string? StorageProblem { get; private set; }

    /// <summary>Connects, and connects again, until stopped.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        while (true)
        {
            try
            {
                await RunSessionAsync(stop);
            }
            catch (BrokerException failure)
            {
                Report(failure.Failure, failure.Message);
            }
            catch (Exception error) when (error is MqttCommunicationException or MqttProtocolViolationException
                or ObjectDisposedException or OperationCanceledException)
            {
                stop.ThrowIfCancellationRequested();
                Report(BrokerFailure.Closed, $"the connection to {options.Broker} was lost");
            }

            await Task.Delay(backoff.Next(), stop);
        }
    }

    private async Task RunSessionAsync(CancellationToken stop)
    {
        Channel<Delivery> deliveries = Channel.CreateBounded<Delivery>(Window);
        using IMqttClient client = BrokerConnector.Factory.CreateMqttClient();
        client.ApplicationMessageReceivedAsync += arrival =>
        {
            arrival.AutoAcknowledge = false;
            MqttApplicationMessage message = arrival.ApplicationMessage;
            Message? read = MessageReader.Read(message.Topic, message.Payload, message.Retain, options.Clock.GetUtcNow().UtcDateTime);
            return deliveries.Writer.WriteAsync(new Delivery(read, arrival), stop).AsTask();
        };
        client.DisconnectedAsync += ended =>
        {
            deliveries.Writer.TryComplete(Ended(ended.Reason));
            return Task.CompletedTask;
        };

        try
        {
            MqttClientConnectResult connected = await BrokerConnector.ConnectAsync(client, options.Broker, clientId, Persist, stop);
            await SubscribeAsync(client, stop);
            (BrokerProblem, lastFailure) = (null, null);
            log($"Subscribed to {options.Topics.Prefix}/ at {options.Broker} as {clientId}, in a {(connected.IsSessionPresent ? "resumed" : "new")} session.");
            await StoreAndAcknowledgeAsync(client, deliveries.Reader, stop);
        }
        finally
        {
            deliveries.Writer.TryComplete();
        }
    }

    private void Persist(MqttClientOptionsBuilder builder)
    {
        builder.WithCleanStart(false);
        if (!options.Broker.Mqtt311)
        {
            builder.WithSessionExpiryInterval((uint)SessionExpiry.TotalSeconds).WithReceiveMaximum(Window).WithMaximumPacketSize(MaxPacketBytes);
        }
    }

    private async Task SubscribeAsync(IMqttClient client, CancellationToken stop)
    {
        // Only events are shared out. A shared subscription gets no retained messages, and every server should know the whole fleet.
        string share = options.ShareGroup is null ? "" : $"$share/{options.ShareGroup}/";
        MqttClientSubscribeOptionsBuilder filters = new();
        foreach (TopicKind kind in Enum.GetValues<TopicKind>())
        {
            filters.WithTopicFilter((kind == TopicKind.Event ? share : "") + options.Topics.Filter(kind), MqttQualityOfServiceLevel.AtLeastOnce);
        }

        using CancellationTokenSource deadline = Deadline(stop);
        MqttClientSubscribeResult result = await client.SubscribeAsync(filters.Build(), deadline.Token);
        if (result.Items.FirstOrDefault(item => item.ResultCode != MqttClientSubscribeResultCode.GrantedQoS1) is { } refused)
        {
            throw new BrokerException(
                BrokerFailure.ConnectionRefused,
                $"{options.Broker} answered {refused.ResultCode} to a subscription to {refused.TopicFilter.Topic}; let this client read it at QoS 1");
        }
    }

    private async Task StoreAndAcknowledgeAsync(IMqttClient client, ChannelReader<Delivery> deliveries, CancellationToken stop)
    {
        List<Delivery> batch = new(Window);
        long began = options.Clock.GetTimestamp();
        try
        {
            while (await deliveries.WaitToReadAsync(stop))
            {
                batch.Clear();
                while (batch.Count < Window && deliveries.TryRead(out Delivery? delivery))
                {
                    batch.Add(delivery);
                }

                await StoreAsync([.. batch.Select(delivery => delivery.Message).OfType<Message>()], stop);
                using CancellationTokenSource deadline = Deadline(stop);
                foreach (Delivery delivery in batch)
                {
                    await delivery.Arrival.AcknowledgeAsync(deadline.Token);
                }
            }
        }
        catch (NullReferenceException) when (!client.IsConnected)
        {
            // This is how MQTTnet fails an acknowledgement once the connection has gone.
            throw Ended(MqttClientDisconnectReason.UnspecifiedError);
        }
        finally
        {
            // A session that ends as soon as it begins, as when two servers have one client id, is no reason to hurry back.
            if (options.Clock.GetElapsedTime(began) > options.Broker.Timeout)
            {
                backoff.Reset();
            }
        }
    }

    /// <summary>Tries until it succeeds. The broker holds back further messages meanwhile.</summary>
    private async Task StoreAsync(List<Message> messages, CancellationToken stop)
    {
        for (Backoff waits = new(); ; await Task.Delay(waits.Next(), stop))
        {
            try
            {
                store.Store(messages).ForEach(stored => options.EventStored?.Invoke(stored));
                if (StorageProblem is not null)
                {
                    log("The database takes writes again.");
                    StorageProblem = null;
                }

                return;
            }
            catch (SqliteException error)
            {
                string problem = $"Cannot write to the database, so events are waiting at the broker. {error.Message} Check the disk.";
                if (problem != StorageProblem)
                {
                    log(StorageProblem = problem);
                }
            }
        }
    }

    private BrokerException Ended(MqttClientDisconnectReason reason) => new(
        BrokerFailure.Closed,
        reason == MqttClientDisconnectReason.SessionTakenOver
            ? $"another client connected to {options.Broker} as {clientId}; give each server its own database and client id"
            : $"the connection to {options.Broker} was lost");

    private CancellationTokenSource Deadline(CancellationToken stop)
    {
        CancellationTokenSource deadline = CancellationTokenSource.CreateLinkedTokenSource(stop);
        deadline.CancelAfter(options.Broker.Timeout);
        return deadline;
    }

    private void Report(BrokerFailure failure, string message)
    {
        BrokerProblem = $"No broker: {message}. Trying again.";
        if (failure != lastFailure)
        {
            log(BrokerProblem);
            lastFailure = failure;
        }
    }

    /// <param name="Message">Null when there is nothing to store.</param>
    private sealed record Delivery(Message? Message, MqttApplicationMessageReceivedEventArgs Arrival);
}

using System.Diagnostics;
using System.Text.Json;
using MQTTnet;
using MQTTnet.Protocol;

namespace PmuEdge.Testing;

/// <param name="Timestamp">When it arrived, by <see cref="Stopwatch.GetTimestamp"/>.</param>
internal sealed record Received(string Topic, string Payload, bool Retained, int Qos, long Timestamp)
{
    public JsonElement Json => JsonSerializer.Deserialize<JsonElement>(Payload);

    /// <summary>A top-level field of the payload, as text.</summary>
    public string? this[string field] => Json.TryGetProperty(field, out JsonElement value) ? value.ToString() : null;
}

/// <summary>
/// Collects messages from a broker on loopback.
/// Its session is kept and it reconnects, so a broker's restart loses nothing.
/// </summary>
internal sealed class Subscriber : IDisposable
{
    private readonly List<Received> _messages = [];
    private readonly CancellationTokenSource _stop = new();
    private volatile bool _subscribed;

    public Subscriber(int port, string filter)
    {
        MqttClientOptions options = new MqttClientOptionsBuilder()
            .WithTcpServer("127.0.0.1", port).WithCleanStart(false).WithSessionExpiryInterval(3600).Build();
        _ = Task.Run(() => StayConnectedAsync(options, filter));
        Wait.Until(() => _subscribed, $"a subscription on port {port}");
    }

    /// <summary>The messages so far on topics that end so, such as "/event", in order of arrival.</summary>
    public IReadOnlyList<Received> On(string topicEnd)
    {
        lock (_messages)
        {
            return [.. _messages.Where(message => message.Topic.EndsWith(topicEnd, StringComparison.Ordinal))];
        }
    }

    /// <summary>Waits until there are at least <paramref name="count"/>, and returns them all.</summary>
    public IReadOnlyList<Received> WaitFor(string topicEnd, int count = 1, TimeSpan? patience = null)
    {
        Wait.Until(() => On(topicEnd).Count >= count, () => $"{count} on {topicEnd}; {On(topicEnd).Count} came", patience);
        return On(topicEnd);
    }

    public Received WaitFor(string topicEnd, Func<Received, bool> wanted, TimeSpan? patience = null)
    {
        string Describe() => $"a match on {topicEnd}; the last was {On(topicEnd).LastOrDefault()?.Payload}";
        Wait.Until(() => On(topicEnd).Any(wanted), Describe, patience);
        return On(topicEnd).First(wanted);
    }

    public void Dispose() => _stop.Cancel();

    private async Task StayConnectedAsync(MqttClientOptions options, string filter)
    {
        while (!_stop.IsCancellationRequested)
        {
            using IMqttClient client = new MqttClientFactory().CreateMqttClient();
            client.ApplicationMessageReceivedAsync += Keep;
            try
            {
                if (!(await client.ConnectAsync(options, _stop.Token)).IsSessionPresent || !_subscribed)
                {
                    await client.SubscribeAsync(filter, MqttQualityOfServiceLevel.AtLeastOnce, _stop.Token);
                }

                _subscribed = true;
                while (client.IsConnected)
                {
                    await Task.Delay(50, _stop.Token);
                }
            }
            catch (Exception)
            {
                // The broker is down, or the test is over.
                await Task.Delay(50);
            }
        }
    }

    private Task Keep(MqttApplicationMessageReceivedEventArgs arrival)
    {
        MqttApplicationMessage message = arrival.ApplicationMessage;
        string payload = message.ConvertPayloadToString() ?? "";
        int qos = (int)message.QualityOfServiceLevel;
        Received received = new(message.Topic, payload, message.Retain, qos, Stopwatch.GetTimestamp());
        lock (_messages)
        {
            _messages.Add(received);
        }

        return Task.CompletedTask;
    }
}

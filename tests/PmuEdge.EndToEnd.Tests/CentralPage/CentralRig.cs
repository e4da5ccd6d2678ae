using MQTTnet;
using MQTTnet.Protocol;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

/// <summary>The real server behind a real broker, and a sender that stands for the gateways.</summary>
internal sealed class CentralRig : IDisposable
{
    private readonly Mosquitto _broker = new();
    private readonly IMqttClient _sender = new MqttClientFactory().CreateMqttClient();

    public CentralRig() => Central = ChildProcess.Start(
        Programs.Central, "--broker", _broker.Url, "--listen", Page, "--database", Folder.File("db"));

    public TempFolder Folder { get; } = new();

    public string Page { get; } = $"http://127.0.0.1:{FreePort.Tcp()}";

    public ChildProcess Central { get; }

    public string Broker => _broker.Url;

    public async Task PublishAsync(string topic, string payload)
    {
        if (!_sender.IsConnected)
        {
            Central.WaitFor("Subscribed");
            await _sender.ConnectAsync(new MqttClientOptionsBuilder().WithTcpServer("127.0.0.1", _broker.Port).Build());
        }

        await _sender.PublishStringAsync($"pmuedge/{topic}", payload, MqttQualityOfServiceLevel.AtLeastOnce);
    }

    public void Dispose()
    {
        _sender.Dispose();
        Central.Dispose();
        _broker.Dispose();
        Folder.Dispose();
    }
}

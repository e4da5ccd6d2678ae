using System.Text.Json;
using MQTTnet;
using MQTTnet.Protocol;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Tests;

/// <summary>The real program, which can be killed and started again on the same database and port.</summary>
internal sealed class CentralProcess : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string[] _arguments;

    public CentralProcess(string broker, params string[] flags)
    {
        (Database, flags) = flags is ["--database", string given, ..] ? (given, flags[2..]) : (TestDatabase.New(_folder), flags);
        string address = $"http://127.0.0.1:{FreePort.Tcp()}";
        Http = new HttpClient { BaseAddress = new Uri(address) };
        _arguments = ["--broker", broker, "--listen", address, "--database", Database, .. flags];
        Process = Start();
    }

    public string Database { get; }

    public HttpClient Http { get; }

    public ChildProcess Process { get; private set; }

    /// <summary>Connects to the broker as a gateway would.</summary>
    public static async Task<IMqttClient> ConnectAsync(Mosquitto broker)
    {
        IMqttClient client = new MqttClientFactory().CreateMqttClient();
        MqttClientOptions options = new MqttClientOptionsBuilder()
            .WithTcpServer("127.0.0.1", broker.OpenPort)
            .WithKeepAlivePeriod(TimeSpan.FromMinutes(5))
            .Build();
        await client.ConnectAsync(options);
        return client;
    }

    public static async Task PublishAsync(IMqttClient client, string topic, string payload, bool retain = false)
    {
        MqttClientPublishResult result =
            await client.PublishStringAsync($"pmuedge/{topic}", payload, MqttQualityOfServiceLevel.AtLeastOnce, retain);
        Assert.True(result.IsSuccess);
    }

    /// <summary>Returns once it has subscribed.</summary>
    public ChildProcess Start(params string[] moreFlags)
    {
        Process = ChildProcess.Start(Programs.Central, [.. _arguments, .. moreFlags]);
        try
        {
            Process.WaitFor("Subscribed");
            return Process;
        }
        catch
        {
            Process.Dispose();
            throw;
        }
    }

    public async Task<JsonElement> GetAsync(string path) => JsonElement.Parse(await Http.GetStringAsync(path));

    public async Task<int> CountAsync() => (int)((await GetAsync("api/summary")).Number("events") ?? 0);

    public Task UntilStoredAsync(int events) => TestServer.UntilAsync(async () => await CountAsync() >= events, $"{events} events");

    public void Dispose()
    {
        Process.Dispose();
        Http.Dispose();
        _folder.Dispose();
    }
}

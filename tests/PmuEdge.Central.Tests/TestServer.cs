using System.Net;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using MQTTnet;
using MQTTnet.Protocol;
using MQTTnet.Server;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Tests;

/// <summary>The server in this process, with a broker that needs nothing installed, a sender, and a clock that can be moved.</summary>
internal sealed class TestServer : IAsyncDisposable
{
    public static readonly DateTime Noon = new(2025, 3, 1, 12, 0, 0, DateTimeKind.Utc);

    private readonly int _port = FreePort.Tcp();
    private readonly MqttServer _broker;
    private readonly IMqttClient _sender = new MqttClientFactory().CreateMqttClient();
    private CentralHost? _host;
    private int _settled;

    private TestServer()
    {
        Database = TestDatabase.New(Folder);
        _broker = new MqttServerFactory().CreateMqttServer(new MqttServerOptionsBuilder()
            .WithDefaultEndpoint().WithDefaultEndpointPort(_port).WithDefaultEndpointBoundIPAddress(IPAddress.Loopback)
            .WithDefaultEndpointBoundIPV6Address(IPAddress.None).WithMaxPendingMessagesPerClient(10_000).Build());
    }

    public TempFolder Folder { get; } = new();

    /// <summary>Of the kind that this run is for: see <see cref="TestDatabase"/>.</summary>
    public string Database { get; }

    public MovableClock Clock { get; } = new();

    public HttpClient Http { get; private set; } = new();

    public CentralHost Host => _host!;

    public MqttServer Broker => _broker;

    public static async Task<TestServer> StartAsync(Func<CentralOptions, CentralOptions>? adjust = null)
    {
        TestServer server = new();
        await server._broker.StartAsync();
        await server._sender.ConnectAsync(new MqttClientOptionsBuilder().WithTcpServer("127.0.0.1", server._port).Build());
        await server.RestartAsync(adjust);
        return server;
    }

    /// <summary>An event with only the fields that the contract requires, changed by those in <paramref name="more"/>.</summary>
    public static JsonObject Event(string gateway, string id, double seconds = 0, string more = "{}")
    {
        JsonObject json = new()
        {
            ["schema"] = 1,
            ["id"] = id,
            ["gateway"] = gateway,
            ["station"] = gateway.ToUpperInvariant(),
            ["line"] = "L1",
            ["time"] = UtcTimeConverter.Format(Noon.AddSeconds(seconds)),
            ["label"] = "sag",
            ["confidence"] = 0.9,
            ["score"] = 20,
            ["threshold"] = 12,
        };
        foreach ((string name, JsonNode? value) in JsonNode.Parse(more)!.AsObject())
        {
            json[name] = value?.DeepClone();
        }

        return json;
    }

    public async Task RestartAsync(Func<CentralOptions, CentralOptions>? adjust = null)
    {
        await (_host?.DisposeAsync() ?? default);
        CentralOptions options = new()
        {
            Broker = new BrokerOptions { Address = new BrokerAddress("127.0.0.1", _port, Tls: false), Timeout = Wait.Patience },
            Database = Database,
            Web = new() { Listen = "http://127.0.0.1:0" },
            Clock = Clock,
        };
        _host = await CentralHost.StartAsync(adjust?.Invoke(options) ?? options, _ => { });
        Http.Dispose();
        Http = new HttpClient { BaseAddress = _host.Address };
        await UntilAsync(() => Task.FromResult(_host.Subscribed), "the subscription");
    }

    public Task PublishAsync(string topic, string payload, bool retain = false) =>
        PublishAsync(topic, Encoding.UTF8.GetBytes(payload), retain);

    public Task PublishAsync(string topic, byte[] payload, bool retain = false) => _sender.PublishAsync(new MqttApplicationMessageBuilder()
        .WithTopic($"pmuedge/{topic}").WithPayload(payload).WithRetainFlag(retain)
        .WithQualityOfServiceLevel(MqttQualityOfServiceLevel.AtLeastOnce).Build());

    /// <summary>Publishes the events, and returns once they and all earlier messages have been dealt with.</summary>
    public async Task SendAsync(params IEnumerable<JsonObject> events)
    {
        foreach (JsonObject one in events)
        {
            await PublishAsync($"{one["gateway"]}/event", one.ToJsonString());
        }

        // Messages keep their order, so when a gateway that is sent after them has come and gone, they are in.
        string name = $"marker-{++_settled}";
        async Task<bool> Listed() => (await Http.GetStringAsync("api/gateways")).Contains(name, StringComparison.Ordinal);
        await PublishAsync($"{name}/status", "online");
        await UntilAsync(Listed, "the marker");
        await PublishAsync($"{name}/status", "");
        await UntilAsync(async () => !await Listed(), "the marker to go");
    }

    public async Task<JsonElement> GetAsync(string path) => JsonElement.Parse(await Http.GetStringAsync(path));

    /// <summary>The array in the answer's field, as one text field of each item.</summary>
    public async Task<string[]> ListAsync(string path, string array = "events", string field = "id") =>
        [.. (await GetAsync(path)).GetProperty(array).EnumerateArray().Select(item => item.GetProperty(field).ToString())];

    public async Task<string> PathOfAsync(string id) =>
        $"api/events/{(await GetAsync($"api/events?id={id}")).GetProperty("events")[0].Field("central").Number("number")}";

    public async Task<HttpResponseMessage> MarkAsync(string id, string label, string? note = null) =>
        await Http.PutAsJsonAsync($"{await PathOfAsync(id)}/mark", new { label, note });

    public static async Task UntilAsync(Func<Task<bool>> condition, string what)
    {
        for (long end = Environment.TickCount64 + (long)Wait.Patience.TotalMilliseconds; !await condition(); await Task.Delay(10))
        {
            Assert.True(Environment.TickCount64 < end, $"Gave up waiting for {what}");
        }
    }

    public async ValueTask DisposeAsync()
    {
        await (_host?.DisposeAsync() ?? default);
        Http.Dispose();
        _sender.Dispose();
        _broker.Dispose();
        Folder.Dispose();
    }

    internal sealed class MovableClock : TimeProvider
    {
        public DateTime Now { get; set; } = Noon;

        public override DateTimeOffset GetUtcNow() => Now;
    }
}

using System.Diagnostics;
using System.Text.Json;
using MQTTnet;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Tests;

/// <summary>A small share of the fleet trial. tests/trials/central-fleet.sh runs it at full size, and judges the times.</summary>
public sealed class FleetLoadTests(ITestOutputHelper output)
{
    private const int EventsEach = 100;

    private static readonly int Gateways = Trial.Size("GATEWAYS", 30);
    private static readonly string[] Labels = ["sag", "spike", "step_up", "load", "oscillation"];

    /// <summary>Brings an event to about 7 KB, the size of a real one.</summary>
    private static readonly string Trace = JsonSerializer.Serialize(
        new { waveform = new { voltage = new { value = Enumerable.Range(0, 750).Select(i => 199_000.1 + i) } } });

    [Fact]
    public async Task Every_event_is_stored_once_though_the_server_is_killed_midway()
    {
        using Mosquitto broker = new(new MosquittoOptions { Extra = "max_queued_messages 100000" });
        using CentralProcess central = new(broker.Url);
        List<IMqttClient> gateways = [];
        try
        {
            for (int i = 0; i < Gateways; i++)
            {
                gateways.Add(await CentralProcess.ConnectAsync(broker));
            }

            await SendAndKill(gateways, central);
        }
        finally
        {
            gateways.ForEach(gateway => gateway.Dispose());
        }

        List<string> stored = [];
        for (string? cursor = ""; cursor is not null;)
        {
            JsonElement page = await central.GetAsync($"api/events?brief=true&limit=1000&cursor={cursor}");
            stored.AddRange(page.GetProperty("events").EnumerateArray().Select(one => $"{one.Text("gateway")}/{one.Text("id")}"));
            cursor = page.Text("next");
        }

        IEnumerable<string> sent = Enumerable.Range(0, Gateways * EventsEach).Select(i => $"gw-{i / EventsEach}/{i % EventsEach}");
        Assert.Equal(sent.Order(StringComparer.Ordinal), stored.Order(StringComparer.Ordinal));
        Assert.Equal(Gateways * EventsEach * 9 / 10, (await central.GetAsync("api/summary")).Number("disturbances"));
        await Report(central);
    }

    private async Task SendAndKill(List<IMqttClient> gateways, CentralProcess central)
    {
        int total = Gateways * EventsEach;
        Stopwatch elapsed = Stopwatch.StartNew();
        TaskCompletionSource killed = new();
        Task sending = Task.WhenAll(gateways.Select((gateway, number) => Send(gateway, number, killed.Task)));

        await Drain(central, total / 2);
        central.Process.Kill();
        killed.SetResult();
        await sending;
        central.Start();

        await Drain(central, total);
        output.WriteLine($"{total} events from {Gateways} connections were stored in {elapsed.Elapsed.TotalSeconds:0} s");
    }

    /// <summary>Keeps its last tenth until the server is dead, so that some events are sure to be sent in the outage.</summary>
    private static async Task Send(IMqttClient gateway, int number, Task killed)
    {
        Random random = new(number);
        string name = $"gw-{number}";
        const string Health = """{"state": "ok", "version": "1", "interval_s": 3600}""";
        await CentralProcess.PublishAsync(gateway, $"{name}/health", Health, retain: true);
        for (int id = 0; id < EventsEach; id++)
        {
            await (id < EventsEach * 0.9 ? Task.CompletedTask : killed);

            // Every tenth event is an update of the one before, and the last of those stays open.
            string more = JsonSerializer.Serialize(new
            {
                label = Labels[random.Next(Labels.Length)],
                score = 12 + random.Next(200),
                severity = random.Next(100) switch { 0 => "alarm", < 10 => "warning", _ => "info" },
                voltage_v = new { before = 100, extreme = 100 - (90 * Math.Pow(random.NextDouble(), 9)) },
                duration_s = 5 * random.NextDouble(),
                follows = id % 10 == 9 ? $"{id - 1}" : null,
                open = id == EventsEach - 1,
            });
            string json = TestServer.Event(name, $"{id}", (id + random.NextDouble()) * 7200, more).ToJsonString();
            await CentralProcess.PublishAsync(gateway, $"{name}/event", $"{json[..^1]},\"trace\":{Trace}}}");
        }
    }

    /// <summary>The deadline is for progress, not for the whole, so that it suits any size.</summary>
    private static async Task Drain(CentralProcess central, int events)
    {
        for (int count = 0; count < events; count = await central.CountAsync())
        {
            await Task.Delay(100);
            await central.UntilStoredAsync(count + 1);
        }
    }

    private async Task Report(CentralProcess central)
    {
        string[] metrics = (await central.Http.GetStringAsync("metrics")).Split('\n');
        output.WriteLine(metrics.Single(line => line.StartsWith("pmuedge_central_events_dup")));
        output.WriteLine(TestDatabase.IsPostgres ? "PostgreSQL" : $"database: {new FileInfo(central.Database).Length / 1e6:0} MB");
        output.WriteLine($"peak memory: {Process.GetProcessById(central.Process.Id).PeakWorkingSet64 / 1e6:0} MB");
        string[] lists =
        [
            "events", "events?order=received&brief=true", "events?gateway=gw-7", "events?label=load&min_score=200", "events?min_score=999",
            "events?order=received&label=sag&min_score=999", "events?order=received&from=2025-03-02&to=2025-03-05", "events?marked=true",
            "events?order=received&min_score=999", "events?order=received&marked=true", "events?gateway=gw-7&label=sag",
            "events?id=none", "events?order=severity", "events?order=severity&cursor=0_200", "events?order=depth&label=sag",
            "events?order=duration&min_score=999", "events?order=depth&gateway=gw-7", "events?order=depth&marked=true",
            "events?order=received&min_severity=alarm&min_depth=80", "events?max_duration=4", "events?order=received&max_depth=50",
            "events?order=duration&from=2025-03-02&to=2025-03-05", "events?order=received&min_depth=99",
        ];
        string[] paths =
        [
            .. lists, .. lists.Select(list => list.Replace("events", "disturbances").Replace("&brief=true", "")),
            "disturbances?order=received&open=true", "disturbances?open=true&label=sag", "disturbances?open=false",
            "incidents", "gateways", "labels", "summary", "thresholds",
        ];
        foreach (string path in paths)
        {
            List<double> times = [];
            while (times.Count < 9)
            {
                long start = Stopwatch.GetTimestamp();
                await central.Http.GetByteArrayAsync($"api/{path}");
                times.Add(Stopwatch.GetElapsedTime(start).TotalMilliseconds);
            }

            times.Sort();
            output.WriteLine($"GET /api/{path} median {times[4]:0} ms, slowest {times[^1]:0} ms");
        }
    }
}

using System.Text.Json;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.ShiftTests;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class RosterTests
{
    private const string Health = """{"state": "ok", "interval_s": 300}""";

    [Fact]
    public async Task Expected_gateways_are_listed_in_pages_until_they_are_heard()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("here", "1"));
        string names = JsonSerializer.Serialize(Enumerable.Range(0, 2000).Select(i => $"substation-{i:0000}").Append("here"));

        Assert.EndsWith("""1999"] ["here"]""", await PostAsync(server, "gateways/expect", $$"""{"gateways": {{names}}}"""));
        await server.PublishAsync("substation-0000/health", Health);
        await server.SendAsync(Event("substation-0001", "1"));

        JsonElement page = await server.GetAsync("api/gateways?state=expected&search=N-000&offset=1&limit=2");
        Assert.Equal(["substation-0003", "substation-0004"], page.Field("gateways").EnumerateArray().Select(one => one.Text("gateway")));
        Assert.Equal((8, 1998), (page.Number("found"), page.Field("states").Number("expected")));
        Assert.Equal(
            ["ok", "unknown"], await server.ListAsync("api/gateways?gateway=substation-0000,substation-0001", "gateways", "state"));
        Assert.Equal(2001, (await FleetAsync(server)).Length);
    }

    [Fact]
    public async Task A_retired_gateway_keeps_its_events_and_comes_back_only_by_a_sign_of_life()
    {
        await using TestServer server = await StartAsync();
        await server.PublishAsync("a/health", Health, retain: true);
        await server.PublishAsync("a/status", "offline", retain: true);
        await server.SendAsync(Story.First());

        Assert.Equal("""["a"] ["b"]""", await PostAsync(server, "gateways/retire", """{"gateways": ["a", "b"]}"""));
        await server.RestartAsync();
        await server.PublishAsync("a/status", "offline");
        await server.SendAsync();

        Assert.Empty(await FleetAsync(server));
        Assert.Equal(0, (await server.GetAsync("api/summary")).Number("gateways_in_trouble"));
        Assert.Equal(["a/s step_down end_missing 1"], await server.RowsAsync());

        server.Clock.Now += TimeSpan.FromSeconds(10);
        await server.PublishAsync("a/health", Health);
        await server.SendAsync();
        server.Clock.Now += TimeSpan.FromSeconds(10);
        Assert.Equal(["a"], await FleetAsync(server));
        Assert.Equal(["ok", "retired"], await server.ListAsync("api/states?gateway=a", "states", "state"));
        Assert.Equal(10, (await server.GetAsync("api/watching")).Field("strips")[0].Number("watched_seconds"));
    }

    private static Task<string[]> FleetAsync(TestServer server) => server.ListAsync("api/gateways", "gateways", "gateway");
}

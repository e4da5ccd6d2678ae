using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class IncidentTests
{
    [Fact]
    public async Task Events_are_ranked_by_onset_then_size_in_whatever_order_they_arrive()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Sag("late", 0.9, depth: 9), Sag("alone", 2.5), Sag("large", 0.033, depth: 20), Sag("small", 0, depth: 2));

        Assert.Equal(["large small late"], await Incidents(server));
        JsonElement incident = (await server.GetAsync($"{await server.PathOfAsync("late")}/incident")).GetProperty("incident");
        Assert.Equal("It may have begun near LARGE, which was among the first to see it, and where it was largest.", incident.Text("hint"));
        JsonElement alone = await server.GetAsync($"{await server.PathOfAsync("alone")}/incident");
        Assert.Equal(JsonValueKind.Null, alone.Field("incident").ValueKind);
    }

    [Fact]
    public async Task The_hint_says_so_when_onset_and_size_disagree()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("first", "1"), Event("second", "1", 0.2, """{"score": 99}"""));

        Assert.Equal(
            ["It may have begun near FIRST, which saw it first, by 200 ms; but it was largest at SECOND."],
            await server.ListAsync("api/incidents", "incidents", "hint"));
    }

    [Fact]
    public async Task A_frequency_incident_is_sized_by_its_frequency_and_near_equals_point_nowhere()
    {
        static JsonObject Fall(string gateway, double seconds, double hz, double volts) => Event(gateway, "1", seconds, $$$"""
            {
                "label": "frequency",
                "frequency_hz": {"before": 60, "extreme": {{{hz}}}},
                "voltage_v": {"before": 100, "extreme": {{{volts}}}}
            }
            """);
        await using TestServer server = await StartAsync();
        await server.SendAsync(Fall("near", 0, 59.9, 100.01), Fall("far", 0.3, 59.905, 100.2));

        Assert.Equal(["frequency"], await server.ListAsync("api/incidents", "incidents", "sized_by"));
        Assert.Equal(
            ["It may have begun near NEAR, which saw it first, by 300 ms; it was about as large at FAR."],
            await server.ListAsync("api/incidents", "incidents", "hint"));
    }

    [Fact]
    public async Task Doubtful_clocks_false_alarms_and_one_gateway_s_own_lines_make_no_incident()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(
            Sag("unlocked", -0.2, clock: "unlocked"), Sag("leaping", -0.1, clock: "leap_second"), Sag("a", 0), Sag("b", 0.1),
            Event("twice", "line-1", 60), Event("twice", "line-2", 60));
        Assert.Equal(["a b"], await Incidents(server));

        await server.MarkAsync("b", "false_alarm");
        Assert.Empty(await Incidents(server));
    }

    [Fact]
    public async Task A_long_chain_is_cut_at_its_widest_gaps()
    {
        double[] onsets = [0, 0.7, 1.4, 2.1, 3.05, 3.1, 3.2, 3.9];
        await using TestServer server = await StartAsync();
        await server.SendAsync(onsets.Select((onset, i) => Sag($"g{i}", onset)));

        Assert.Equal(["g4 g5 g6 g7", "g0 g1 g2 g3"], await Incidents(server));
    }

    [Fact]
    public async Task Paging_gives_each_incident_once_and_whole()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Enumerable.Range(0, 120).Select(i => Event(i % 2 == 0 ? "a" : "b", $"{i}", (i / 2 * 10) + (i % 2 * 0.1))));

        string? next = (await server.GetAsync("api/incidents")).Text("next");
        Assert.Equal(Enumerable.Repeat("a b", 50), await Incidents(server));
        Assert.Equal(Enumerable.Repeat("a b", 10), await Incidents(server, next));
    }

    private static JsonObject Sag(string gateway, double seconds, int depth = 5, string clock = "locked") => Event(
        gateway, gateway, seconds, $$"""{"voltage_v": {"before": 100, "extreme": {{100 - depth}}}, "time_quality": "{{clock}}"}""");

    private static async Task<string[]> Incidents(TestServer server, string? to = null) =>
    [
        .. (await server.GetAsync($"api/incidents?to={to}")).GetProperty("incidents").EnumerateArray()
            .Select(incident => string.Join(' ', incident.GetProperty("events").EnumerateArray().Select(one => one.Text("gateway")))),
    ];
}

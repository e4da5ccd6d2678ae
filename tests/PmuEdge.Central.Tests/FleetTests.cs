using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class FleetTests
{
    [Fact]
    public async Task Trouble_comes_first_in_the_LED_s_own_words()
    {
        await using TestServer server = await StartAsync();
        await Report(server, Health("a-well") with { Tree = "t7", Impaired = ["BAY1: current absent"] });
        await Report(server, Health("b-learning") with { State = GatewayState.Learning });
        await Report(server, Health("c-expiring") with { CertificateExpires = Noon.AddDays(9.5) });
        await Report(server, Health("c-lossy") with { EventsDropped = 2, TimeQuality = Analytics.TimeQuality.Unlocked });
        await Report(server, Health("d-expired") with { CertificateExpires = Noon.AddDays(-1) });
        await Report(server, Health("e-deaf") with { State = GatewayState.NoPmu, Problem = "nothing listens", EventsWaiting = 4 });
        await Report(server, Health("f-lost"));
        await server.PublishAsync("f-lost/status", MessageJson.ToUtf8(StatusMessage.Lost("f-lost"), MessageJson.Default.StatusMessage));
        await server.SendAsync(Event("g\"quiet\\", "1"));

        string[] expected =
        [
            "d-expired trouble all is well [\"Its certificate has expired.\"]",
            "e-deaf trouble no usable PMU data [\"nothing listens\"]",
            "f-lost trouble offline; the connection was lost []",
            "c-expiring warning all is well [\"Its certificate expires in 9 days.\"]",
            "c-lossy warning all is well [\"Its PMU's clock is unlocked.\",\"Events lost since it started: 2.\"]",
            "a-well ok all is well []", "b-learning ok learning []", "g\"quiet\\ ok sends events only []",
        ];
        Assert.Equal(expected, (await server.GetAsync("api/gateways")).GetProperty("gateways").EnumerateArray()
            .Select(one => $"{one.Text("gateway")} {one.Text("severity")} {one.Text("meaning")} {one.Field("problems")}"));

        Assert.Contains("t7", await server.ListAsync("api/gateways", "gateways", "tree"));
        Assert.Contains("[\"BAY1: current absent\"]", await server.ListAsync("api/gateways", "gateways", "notes"));

        string metrics = await server.Http.GetStringAsync("metrics");
        Assert.Contains("\npmuedge_central_gateway_events_waiting{gateway=\"e-deaf\"} 4\n", metrics);
        Assert.Contains("\npmuedge_central_gateway_trouble{gateway=\"g\\\"quiet\\\\\"} 0\n", metrics);
        Assert.Contains("\npmuedge_central_gateways{state=\"ok\"} 4\n", metrics);
    }

    [Fact]
    public async Task Unwatched_spans_are_kept_once_however_often_they_come_and_each_problem_is_shown()
    {
        await using TestServer server = await StartAsync();
        UnwatchedReport gap = new("BAY1", "VP", Noon.AddMinutes(-9), Noon.AddMinutes(-8), 60, Analytics.Coverage.BlindCause.NoData);
        UnwatchedReport grown = gap with { To = Noon.AddMinutes(-7), Seconds = 65 }, brief = gap with { Line = "VQ", Seconds = 1 };
        await Report(server, Health("a") with { Unwatched = [gap, brief] });
        await Report(server, Health("a") with { Unwatched = [grown] });
        await Report(server, Health("a") with { Unwatched = [gap], Problem = "one", OtherProblems = ["two"], Doubts = ["three"] });
        await server.SendAsync();

        Assert.Equal(["65", "1"], await server.ListAsync("api/unwatched?gateway=a", "spans", "seconds"));
        Assert.Equal(["no_data"], await server.ListAsync("api/unwatched?min_seconds=10", "spans", "cause"));
        Assert.Equal(["VP"], await server.ListAsync($"api/unwatched?from={Noon.AddMinutes(-7.5):s}Z", "spans", "line"));
        Assert.Empty(await server.ListAsync("api/unwatched?gateway=b", "spans", "line"));
        Assert.Equal(["[\"one\",\"two\",\"three\"]"], await server.ListAsync("api/gateways", "gateways", "problems"));
    }

    [Fact]
    public async Task A_storm_needs_attention_until_it_is_over()
    {
        await using TestServer server = await StartAsync();
        await Report(server, Health("a") with { Storms = ["BAY1/VP: sag", "BAY2/VP: load"] });
        await server.SendAsync();

        Assert.Contains("summed up: BAY1/VP: sag; BAY2/VP: load.", (await server.ListAsync("api/gateways", "gateways", "problems"))[0]);
        Assert.Equal(1, (await server.GetAsync("api/summary")).Number("gateways_in_trouble"));
        Assert.Contains("\npmuedge_central_gateway_storms{gateway=\"a\"} 2\n", await server.Http.GetStringAsync("metrics"));

        await Report(server, Health("a") with { EventsSummed = 300, OpenDisturbances = 2 });
        await Report(server, Health("b") with { Storms = ["BAY1/VP: sag"] });
        await server.PublishAsync("b/status", """{"status": "offline", "reason": "stopped"}""");
        await server.SendAsync();
        Assert.Equal(["stopped", "ok"], await server.ListAsync("api/gateways", "gateways", "state"));
        Assert.Equal(["[]", "[]"], await server.ListAsync("api/gateways", "gateways", "problems"));
        Assert.Equal(["0", "300"], await server.ListAsync("api/gateways?brief=true", "gateways", "events_summed"));
        Assert.Equal(["0", "2"], await server.ListAsync("api/gateways?brief=true", "gateways", "open_disturbances"));
        Assert.Equal(1, (await server.GetAsync("api/summary")).Number("gateways_in_trouble"));
    }

    [Fact]
    public async Task A_gateway_is_silent_by_its_own_interval_and_a_retained_message_is_no_contact()
    {
        await using TestServer server = await StartAsync();
        await Report(server, Health("hourly") with { IntervalS = 3600 });
        await Report(server, Health("usual"));
        await server.SendAsync();

        server.Clock.Now = Noon.AddMinutes(12);
        await server.RestartAsync();
        await server.SendAsync();

        Assert.Equal(["usual", "hourly"], await server.ListAsync("api/gateways", "gateways", "gateway"));
        Assert.Equal(["silent", "ok"], await server.ListAsync("api/gateways", "gateways", "state"));
        Assert.All(
            await server.ListAsync("api/gateways", "gateways", "last_contact"),
            time => Assert.Equal("2025-03-01T12:00:00.000Z", time));
    }

    [Fact]
    public async Task Clearing_the_status_retires_a_gateway_but_an_empty_health_message_does_nothing()
    {
        await using TestServer server = await StartAsync();
        await Report(server, Health("checked"));
        await Report(server, Health("retired"));
        await server.PublishAsync("checked/health", "");
        await server.PublishAsync("retired/status", "", retain: true);
        await server.SendAsync();

        Assert.Equal(["checked"], await server.ListAsync("api/gateways", "gateways", "gateway"));
        Assert.Equal(0, (await server.GetAsync("api/summary")).Number("set_aside"));
    }

    private static HealthMessage Health(string gateway) =>
        new() { Gateway = gateway, Version = "1.0", State = GatewayState.Ok, IntervalS = 300 };

    private static Task Report(TestServer server, HealthMessage health) =>
        server.PublishAsync($"{health.Gateway}/health", MessageJson.ToUtf8(health, MessageJson.Default.HealthMessage), retain: true);
}

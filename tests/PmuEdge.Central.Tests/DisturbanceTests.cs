using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.Story;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class DisturbanceTests
{
    [Fact]
    public async Task Its_messages_make_the_same_one_disturbance_in_any_order_and_however_often_they_come()
    {
        int[][] orders =
        [
            .. from code in Enumerable.Range(0, 256)
               let order = new[] { code & 3, (code >> 2) & 3, (code >> 4) & 3, code >> 6 }
               where order.Distinct().Count() == 4
               select order,
        ];
        await using TestServer server = await StartAsync();
        await server.SendAsync(orders.SelectMany((order, i) => order.Concat(order[..2]).Select(place => Whole($"g{i}")[place])));

        Assert.Equal(24, (await server.RowsAsync()).Length);
        Assert.Equal(96, (await server.ListAsync("api/events")).Length);
        foreach (string number in await server.ListAsync("api/disturbances", "disturbances", "number"))
        {
            JsonElement one = await server.GetAsync($"api/disturbances/{number}");
            Assert.Equal(["s", "s-1", "s-2", "s-3"], one.GetProperty("history").EnumerateArray().Select(message => message.Text("id")));
            string[] names = ["label", "state", "ending", "duration_s", "time", "has_first"];
            Assert.Equal(
                "oscillation ended recovered 90 2025-03-01T12:00:00.000Z True", string.Join(' ', names.Select(name => one.Field(name))));
        }
    }

    [Fact]
    public async Task Follow_ups_are_seen_without_their_first_event_and_take_it_in_when_it_comes()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Worse("a"), Ended("b"));

        Assert.Equal(["a/s oscillation open 1", "b/s ended ended 1"], await server.RowsAsync());
        Assert.Equal(
            ["2025-03-01T12:01:35.000Z", "2025-03-01T12:00:00.000Z"], await server.ListAsync("api/disturbances", "disturbances", "time"));
        Assert.Equal(["False", "False"], await server.ListAsync("api/disturbances", "disturbances", "has_first"));

        await server.MarkAsync("s-2", "hunting");
        await server.SendAsync(First("a"), First("b"));

        Assert.Equal(["b/s step_down ended 2", "a/s oscillation open 2"], await server.RowsAsync());
        Assert.Equal(["a/s oscillation open 2"], await server.RowsAsync("label=hunting"));
    }

    [Fact]
    public async Task Whatever_follows_holds_it_ties_only_one_gateway_s_events_and_hides_none()
    {
        (string Id, string More)[] odd =
        [
            ("itself", """{"follows": "itself"}"""), ("empty", """{"follows": ""}"""), ("list", """{"follows": ["s"]}"""),
            ("x", """{"follows": "y"}"""), ("y", """{"follows": "x"}"""), ("7", "{}"), ("8", """{"follows": 7, "open": "yes"}"""),
            ("far", """{"follows": "'; --", "label": "ended", "duration_s": 1e9, "time": "0001-01-01T00:00:00Z", "threshold": 1e-320}"""),
            ("long", """{"follows": "z", "label": "ended", "duration_s": 1e300, "follow_up": "<b>"}"""),
        ];
        await using TestServer server = await StartAsync();
        await server.SendAsync([First("a"), Ended("b"), .. odd.Select(one => Event("a", one.Id, more: one.More))]);

        string[] expected =
        [
            "a/s step_down open 1", "b/s ended ended 1", "a/itself sag brief 1", "a/empty sag brief 1", "a/list sag brief 1",
            "a/y sag brief 1", "a/x sag brief 1", "a/7 sag brief 2", "a/'; -- ended ended 1", "a/z ended ended 1",
        ];
        Assert.Equal(expected, (await server.RowsAsync("order=received")).Reverse());
        Assert.Equal(expected.Length + 1, (await server.Http.GetStringAsync("api/export/events.csv")).Count('\n'));
        Assert.NotEmpty(await server.ListAsync("api/thresholds", "thresholds", "threshold"));
    }

    [Fact]
    public async Task An_endless_history_is_cut_in_its_middle_and_the_list_of_events_has_all_of_it()
    {
        await using TestServer server = await StartAsync();
        IEnumerable<JsonObject> updates = Enumerable.Range(1, 120).Select(i => Event("a", $"u{i}", i, """{"follows": "s"}"""));
        await server.SendAsync([First(), .. updates, Ended()]);

        string[] history = await server.ListAsync("api/disturbances/50", "history");
        Assert.Equal((DisturbanceStore.LongestHistory, "s", "u120", "s-3"), (history.Length, history[0], history[^2], history[^1]));
        Assert.Equal(122, (await server.ListAsync("api/events?limit=1000")).Length);
    }

    [Fact]
    public async Task Labels_incidents_thresholds_the_CSV_and_metrics_count_it_once()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync([.. Whole("a"), .. Whole("b")]);

        Assert.Equal("""[{"label":"oscillation","events":2}]""", (await server.GetAsync("api/labels")).Field("labels").GetRawText());

        JsonElement incident = Assert.Single((await server.GetAsync("api/incidents")).GetProperty("incidents").EnumerateArray());
        Assert.Equal(["oscillation", "oscillation"], incident.GetProperty("events").EnumerateArray().Select(one => one.Text("label")));
        Assert.Equal(incident.GetRawText(), (await server.GetAsync("api/events/4/incident")).Field("incident").GetRawText());

        // It grew to four times its limit, as 48 is of 12, though its first score was 20.
        Assert.Equal(["12", "15", "18", "24", "36", "60", "120"], await server.ListAsync("api/thresholds", "thresholds", "threshold"));
        Assert.Equal(["2", "2", "2", "2", "2", "0", "0"], await server.ListAsync("api/thresholds", "thresholds", "unmarked_kept"));

        string[] csv = (await server.Http.GetStringAsync("api/export/events.csv?gateway=a")).Replace("\"", "").TrimEnd().Split("\r\n");
        Dictionary<string, string> row = csv[0].Split(',').Zip(Assert.Single(csv[1..]).Split(',')).ToDictionary();
        string[] columns = ["id", "label", "voltage_v_extreme", "ending", "duration_s", "messages", "oscillation_amplitude_mw"];
        Assert.Equal(["s", "oscillation", "95", "recovered", "90", "4", "30"], columns.Select(name => row[name]));

        await server.MarkAsync("s-1", "sag");
        await server.MarkAsync("s-2", "sag");
        string metrics = await server.Http.GetStringAsync("metrics");
        Assert.All(
            ["disturbances 2", "disturbances_stored_total 2", "disturbances_open 0", "events_marked 1", "events 8"],
            line => Assert.Contains($"\npmuedge_central_{line}\n", metrics));
    }

    [Fact]
    public async Task An_open_one_is_found_however_many_have_come_since()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync([First(), .. Enumerable.Range(1, 101).Select(i => Event("a", $"{i}", i))]);

        Assert.Equal(["a/s step_down open 1"], await server.RowsAsync("open=true"));
        Assert.Empty(await server.RowsAsync("open=true&gateway=b"));
        string? next = (await server.GetAsync("api/disturbances?open=false")).Text("next");
        Assert.Equal(["a/1 sag brief 1"], await server.RowsAsync($"open=false&cursor={next}"));
    }

    [Theory]
    [InlineData(60, "health", """{"state": "ok", "uptime_s": 5060, "open_disturbances": 0}""", "end_missing")]
    [InlineData(1, "health", """{"state": "ok", "uptime_s": 5001, "open_disturbances": 0}""", "open")]
    [InlineData(60, "health", """{"state": "ok", "uptime_s": 5060, "open_disturbances": 1}""", "open")]
    [InlineData(60, "health", """{"state": "ok", "uptime_s": 5060}""", "open")]
    [InlineData(1, "health", """{"state": "learning", "uptime_s": 0}""", "end_missing")]
    [InlineData(900, "health", """{"state": "ok", "uptime_s": 600, "open_disturbances": 1}""", "end_missing")]
    [InlineData(1, "health", """{"state": "ok", "uptime_s": 4700, "open_disturbances": 0}""", "open")]
    [InlineData(1, "status", """{"status": "offline", "reason": "stopped"}""", "end_missing")]
    [InlineData(60, "status", """{"status": "offline", "reason": "lost"}""", "open")]
    [InlineData(1, "status", "", "end_missing")]
    public async Task It_stays_open_unless_its_gateway_shows_that_it_cannot_be(int seconds, string topic, string payload, string state)
    {
        await using TestServer server = await StartAsync();
        await server.PublishAsync("a/health", """{"state": "ok", "uptime_s": 5000, "open_disturbances": 0}""");
        await server.SendAsync(First("a"), First("b"));

        server.Clock.Now = Noon.AddSeconds(seconds);
        await server.PublishAsync($"a/{topic}", payload);
        await server.SendAsync();
        Assert.Equal(["b/s step_down open 1", $"a/s step_down {state} 1"], await server.RowsAsync());

        await server.SendAsync(Ended("a"));
        Assert.Equal(["a/s step_down ended 2"], await server.RowsAsync("gateway=a"));
    }

    [Fact]
    public async Task A_gateway_that_is_not_heard_for_a_day_keeps_nothing_open_until_it_vouches_again()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(First());

        server.Clock.Now = Noon.AddHours(25);
        Assert.Equal(["a/s step_down end_missing 1"], await server.RowsAsync("open=false"));

        await server.PublishAsync("a/health", """{"state": "ok", "uptime_s": 99000, "open_disturbances": 1}""");
        await server.SendAsync();
        Assert.Equal(["a/s step_down open 1"], await server.RowsAsync("open=true"));
    }

    [Fact]
    public async Task Retention_takes_a_disturbance_whole_and_spares_the_open_the_marked_and_the_lately_ended()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync([.. Whole("marked", "m"), .. Whole("old"), First("abandoned"), First("open"), First("late")]);
        await server.MarkAsync("m-3", "sag");
        server.Clock.Now = Noon.AddDays(32);
        await server.PublishAsync("open/health", """{"state": "ok", "open_disturbances": 1}""");
        await server.SendAsync(Ended("late"));

        await server.RestartAsync(options => options with { Retention = TimeSpan.FromDays(30) });
        await UntilAsync(async () => (await server.GetAsync("api/summary")).Number("disturbances") == 3, "two disturbances to expire");

        Assert.Equal(["late/s step_down ended 2", "open/s step_down open 1", "marked/m oscillation ended 4"], await server.RowsAsync());
        Assert.Equal(7, (await server.ListAsync("api/events")).Length);
        Assert.Equal(7, (await server.GetAsync("api/summary")).Number("events"));
    }
}

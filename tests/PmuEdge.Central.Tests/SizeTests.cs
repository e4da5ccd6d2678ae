using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.VisualBasic.FileIO;
using PmuEdge.Central.Ingest;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.Story;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

/// <summary>Severity, depth and duration, and the rest of an event's evidence.</summary>
public sealed class SizeTests
{
    private const string Fault = """
        {"summary": "=1+1; phase B fell", "severity": "alarm", "duration_s": 0.0833, "also": ["load"], "ieee_1159": "instantaneous_sag",
         "fault": {"type": "BG", "side": "ahead", "duration_s": 0.08}, "rocof_hz_s": -0.2, "power": {"mw": {"before": 9, "after": -7}},
         "voltage_v": {"before": 100, "extreme": 90, "after": 100},
         "phases": {"a": {"voltage_v": {"before": 100, "extreme": 104, "after": 100}},
                    "b": {"voltage_v": {"before": 100, "extreme": 71, "after": 99}, "current_a": {"before": 5, "extreme": 60, "after": 0}}}}
        """;

    [Theory]
    [InlineData(Fault, 29.0)]
    [InlineData("""{"voltage_v": {"before": 200, "extreme": 150}}""", 25.0)]
    [InlineData("""{"voltage_v": {"before": 200, "extreme": 250}}""", 0.0)]
    [InlineData("""{"voltage_v": {"before": 200, "extreme": 150}, "phases": {"a": {"current_a": {"before": 9, "extreme": 1}}}}""", 25.0)]
    [InlineData("""{"voltage_v": {"before": 1e-300, "extreme": -1e300}, "phases": [1]}""", 100.0)]
    [InlineData("""{"voltage_v": {"before": 0, "extreme": 0}}""", null)]
    [InlineData(
        """{"phases": {"a": {"voltage_v": {"before": 0.3, "extreme": 0}}, "c": {"voltage_v": {"before": 5, "extreme": 4}}}}""", 20.0)]
    public void Depth_is_the_fall_of_the_deepest_live_phase_or_else_of_the_positive_sequence(string json, double? percent) =>
        Assert.Equal(percent, EventSize.Of(JsonElement.Parse(json)).DepthPercent is double depth ? Math.Round(depth, 9) : null);

    [Fact]
    public async Task Filters_and_orders_go_by_size_and_a_malformed_size_is_only_unknown()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(
            Event("a", "fault", 0, Fault), Sized("long", "warning", 12, 40), Sized("small", "info", 0.5, 0.2), Event("a", "bare"),
            Event("a", "odd", 0, """{"summary": 7, "severity": "dire", "duration_s": -1, "phases": "abc", "fault": [], "also": 1}"""));

        (string Query, string Ids)[] cases =
        [
            ("order=severity", "fault long small odd bare"), ("order=depth", "fault long small odd bare"),
            ("order=duration", "long small fault odd bare"), ("min_severity=warning", "long fault"), ("max_severity=info", "small"),
            ("min_depth=12", "long fault"), ("max_depth=12", "small long"), ("min_depth=-5&max_depth=1e300", "small long fault"),
            ("min_duration=0.0833&max_duration=0.2", "small fault"), ("min_duration=1e300", ""),
            ("order=duration&min_depth=10&label=sag", "long fault"),
        ];
        foreach (string list in (string[])["events", "disturbances"])
        {
            foreach ((string query, string ids) in cases)
            {
                Assert.Equal((list, query, ids), (list, query, string.Join(' ', await server.ListAsync($"api/{list}?{query}", list))));
            }
        }

        using HttpResponseMessage refused = await server.Http.GetAsync("api/events?min_severity=2");
        Assert.Contains("info, warning or alarm", await refused.Content.ReadAsStringAsync());
    }

    [Fact]
    public async Task Pages_by_size_give_each_once_through_ties_and_unknowns()
    {
        Random random = new(5);
        string[] severities = ["none", "info", "warning", "alarm"];
        int[][] sizes = [.. Enumerable.Range(0, 40).Select(_ => new[] { random.Next(-1, 3), random.Next(4), random.Next(-1, 3) })];
        await using TestServer server = await StartAsync();
        await server.SendAsync(sizes.Select((size, i) => Sized($"{i}", severities[size[0] + 1], size[1] / 3.0, size[2] / 7.0)));

        foreach (string list in (string[])["events", "disturbances"])
        {
            foreach ((int column, string order) in ((string[])["severity", "depth", "duration"]).Index())
            {
                List<int> listed = [];
                for (string? cursor = ""; cursor is not null;)
                {
                    JsonElement page = await server.GetAsync($"api/{list}?order={order}&limit=7&cursor={cursor}");
                    listed.AddRange(page.GetProperty(list).EnumerateArray().Select(one => int.Parse(one.Text("id")!)));
                    cursor = page.Text("next");
                }

                Assert.Equal(Enumerable.Range(0, sizes.Length).OrderByDescending(i => (sizes[i][column], i)), listed);
            }
        }
    }

    [Theory]
    [InlineData("0123")]
    [InlineData("3210")]
    [InlineData("2031")]
    public async Task A_disturbance_has_its_worst_severity_and_depth_and_its_whole_duration_in_any_order(string order)
    {
        JsonObject[] story = [Sized("s", "info", 20, 0.5), Revised(), Worse(), Ended()];
        (story[1]["severity"], story[2]["severity"], story[3]["severity"]) = ("alarm", "warning", "info");
        (story[0]["summary"], story[2]["summary"], story[3]["summary"]) = ("A step.", "A swing.", "Over.");
        await using TestServer server = await StartAsync();

        await server.SendAsync(order.Select(digit => story[digit - '0']));

        JsonElement one = await server.GetAsync("api/disturbances/1");
        Assert.Equal(
            ("A swing.", "alarm", 20, 90),
            (one.Text("summary"), one.Text("severity"), one.Number("depth_percent"), one.Number("duration_s")));
    }

    [Fact]
    public async Task One_that_seemed_over_has_no_duration_once_it_turns_out_to_go_on()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Sized("s", "info", 2, 0.5));
        Assert.Equal(0.5, (await server.GetAsync("api/disturbances/1")).Number("duration_s"));

        await server.SendAsync(Revised());

        Assert.Null((await server.GetAsync("api/disturbances/1")).Number("duration_s"));
    }

    [Fact]
    public async Task The_CSV_export_has_the_evidence_and_its_text_is_no_formula()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "fault", 0, Fault), Sized("small", "info", 0.5, 0.2));

        using TextFieldParser csv = new(await server.Http.GetStreamAsync("api/export/events.csv?min_depth=10")) { Delimiters = [","] };
        Dictionary<string, string> row = csv.ReadFields()!.Zip(csv.ReadFields()!).ToDictionary();

        string[] columns =
        [
            "summary", "severity", "depth_percent", "duration_s", "fault_type", "fault_side", "phase_b_voltage_v_extreme",
            "phase_b_current_a_extreme", "phase_c_voltage_v_extreme", "ieee_1159", "also", "power_mw_after", "rocof_hz_s",
        ];
        Assert.Equal(
            "'=1+1; phase B fell|alarm|29|0.0833|BG|ahead|71|60||instantaneous_sag|load|-7|-0.2",
            string.Join('|', columns.Select(name => row[name])));
        Assert.True(csv.EndOfData);
    }

    private static JsonObject Sized(string id, string severity, double depth, double seconds) => Event(
        "a", id, 0,
        JsonSerializer.Serialize(new { severity, duration_s = seconds, voltage_v = new { before = 100, extreme = 100 - depth } }));
}

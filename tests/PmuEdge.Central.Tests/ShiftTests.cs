using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.Story;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class ShiftTests
{
    [Fact]
    public async Task The_shift_lists_what_is_open_what_waits_and_the_last_twelve_hours_worst_first()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Sized("old", "alarm", 10), First());
        server.Clock.Now += TimeSpan.FromHours(13);
        await server.SendAsync(Sized("deep", "warning", 50), Sized("alarm", "alarm", 95), Sized("shallow", "warning", 90));
        await server.MarkAsync("deep", "drop");

        Assert.Equal(["s"], await ListAsync(server, "open"));
        Assert.Equal(["alarm", "deep", "shallow"], await ListAsync(server, "recent"));
        Assert.Equal(["old", "alarm", "deep", "shallow", "s"], await ListAsync(server, "unacknowledged"));
        Assert.Equal(5, (await server.GetAsync("api/shift?limit=1&hours=14")).Field("recent").Number("count"));
    }

    [Fact]
    public async Task One_that_gets_worse_waits_again_and_cannot_be_acknowledged_or_marked_by_what_was_seen_before()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(First("a"), First("b"), Sized("c", "warning", 80), Sized("d", "warning", 80));
        Assert.Equal("[1,2,3,4] [99]", await PostAsync(server, "acknowledge", """{"numbers": [1, 2, 3, 4, 99]}"""));
        Assert.Empty(await ListAsync(server, "unacknowledged"));

        await server.SendAsync(Worse("a"), Sized("c1", "alarm", 80, "c"), Sized("d1", "warning", 79.5, "d"), Revised("b"), First("a"));

        Assert.Equal(["c", "s"], await ListAsync(server, "unacknowledged"));
        Assert.Equal(["6", "5"], await server.ListAsync("api/disturbances?acknowledged=false", "disturbances", "unacknowledged"));
        Assert.Equal("[2,6] [1]", await PostAsync(server, "mark", """{"numbers": [1, 2, 6], "confirm": true, "note": "storm"}"""));
        Assert.Equal(["c", "s-1"], (await server.ListAsync("api/events?marked=true")).Order());
        Assert.Equal(["a/s oscillation open 2"], await server.RowsAsync("acknowledged=false"));

        await server.SendAsync(Sized("d2", "warning", 60, "d"));
        Assert.Equal("[5] []", await PostAsync(server, "mark", """{"numbers": [5], "label": "false_alarm"}"""));
        Assert.Equal(["d"], await ListAsync(server, "unacknowledged"));
        Assert.Single(await server.RowsAsync("label=false_alarm"));
    }

    [Fact]
    public async Task Events_from_before_the_upgrade_do_not_wait_and_can_be_searched()
    {
        await using TestServer server = await StartAsync();
        string path = server.Folder.File("released.db");
        UpgradeTests.OpenReleased(path).Dispose();
        await server.RestartAsync(options => options with { Database = path });
        string station = (await server.ListAsync("api/events", field: "station"))[0];
        await server.SendAsync(Event("a", "new"));

        Assert.Equal(["new"], await ListAsync(server, "unacknowledged"));
        Assert.NotEmpty(await server.RowsAsync($"search={station}"));
    }

    [Fact]
    public async Task Search_finds_a_part_of_a_station_or_a_note_in_any_case_and_takes_no_wildcards()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(
            Event("g", "1", 1, """{"station": "Überlingen Süd"}"""), Event("g", "2", 2, """{"station": "Kiel"}"""), Event("h", "3", 3));
        await server.MarkAsync("3", "sag", "100% a relay test, ÜBERALL");
        Task<string[]> Found(string text) => server.ListAsync($"api/disturbances?search={Uri.EscapeDataString(text)}", "disturbances");

        Assert.Equal(["3", "1"], await Found("über"));
        Assert.Equal(["2"], await Found(" KIEL "));
        Assert.Equal(["3"], await Found("%"));
        Assert.Empty(await Found("_'\""));
        Assert.Equal(3, (await server.Http.GetStringAsync("api/export/events.csv?search=kiel")).Split("\r\n").Length);
    }

    [Fact]
    public async Task Incidents_are_filtered_whole_and_exported_as_text()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(
            Event("a", "1", 0, """{"station": "=cmd()"}"""), Event("rare", "2", 0.5, """{"label": "drop"}"""), Event("b", "3", 0.6),
            Event("a", "4", 1000), Event("b", "5", 1000.5), Event("rare", "6", 2000), Event("a", "7", 3000), Event("rare", "8", 3000.5));
        Task<string[]> Found(string query) => server.ListAsync($"api/incidents?{query}", "incidents", "gateways");

        Assert.Equal(["2", "2", "3"], await Found(""));
        Assert.Equal(["2", "3"], await Found("gateway=rare"));
        Assert.Equal(["3"], await Found("label=drop"));
        Assert.Equal(["3"], await Found("min_gateways=3"));
        Assert.Empty(await Found("gateway=a&label=drop"));
        Assert.Equal(["2"], await Found("from=2025-03-01T12:00:00.2Z&to=2025-03-01T12:30:00Z"));
        string[] lines = (await server.Http.GetStringAsync("api/export/incidents.csv?min_gateways=3")).TrimEnd().Split("\r\n");
        Assert.Equal(4, lines.Length);
        Assert.EndsWith(""",1,1,"a","'=cmd()","L1",2025-03-01T12:00:00.000Z,"sag",20,,""", lines[1]);
    }

    [Fact]
    public async Task A_mistaken_body_is_refused_whole()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "1"));
        (string Path, string Body)[] mistakes =
        [
            ("acknowledge", "[1]"), ("acknowledge", "{}"), ("acknowledge", """{"numbers": [1, 1.5]}"""), ("acknowledge", """{"all": 1}"""),
            ("mark", """{"numbers": [1]}"""), ("mark", """{"numbers": [1], "label": "x", "confirm": true}"""),
            ("gateways/expect", """{"gateways": ["good", "b/d"]}"""), ("gateways/retire", """{"gateways": ["a", "\ud800"]}"""),
        ];
        foreach ((string path, string body) in mistakes)
        {
            using StringContent content = new(body, null, "application/json");
            Assert.Equal((body, HttpStatusCode.BadRequest), (body, (await server.Http.PostAsync($"api/{path}", content)).StatusCode));
        }

        Assert.Equal(["1"], await ListAsync(server, "unacknowledged"));
        Assert.Equal(["a"], await server.ListAsync("api/gateways", "gateways", "gateway"));
    }

    /// <summary>The answer's "done" and "left".</summary>
    internal static async Task<string> PostAsync(TestServer server, string path, string body)
    {
        using HttpResponseMessage response = await server.Http.PostAsJsonAsync($"api/{path}", JsonNode.Parse(body));
        JsonElement answer = JsonElement.Parse(await response.EnsureSuccessStatusCode().Content.ReadAsStringAsync());
        return $"{answer.Field("done")} {answer.Field("left")}";
    }

    private static JsonObject Sized(string id, string severity, double lowest, string? follows = null)
    {
        JsonObject json = Event("g", id, follows is null ? 0 : 9);
        (json["severity"], json["follows"]) = (severity, follows);
        json["voltage_v"] = new JsonObject { ["before"] = 100, ["extreme"] = lowest, ["after"] = 100 };
        return json;
    }

    private static async Task<string[]> ListAsync(TestServer server, string list) =>
        [.. (await server.GetAsync("api/shift")).Field(list).Field("disturbances").EnumerateArray().Select(one => one.Text("id")!)];
}

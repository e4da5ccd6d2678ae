using System.Net.Http.Json;
using System.Text.Json;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.Story;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class DisturbanceMarkTests
{
    [Fact]
    public async Task A_mark_wins_over_later_labels_and_the_next_mark_replaces_it()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(First());
        await MarkAsync(server, "s", "step_down");
        await server.SendAsync(Whole());

        Assert.Equal(["a/s oscillation ended 4"], await server.RowsAsync("label=step_down"));
        Assert.Equal("confirmed", (await server.GetAsync("api/disturbances/1")).Field("mark").Text("verdict"));
        Assert.Equal(["s step_down"], await TaughtAsync(server));

        JsonElement marked = await MarkAsync(server, "s-3", "oscillation");
        Assert.Equal("confirmed", marked.Field("mark").Text("verdict"));
        Assert.Equal(["s-1"], await server.ListAsync("api/events?marked=true"));
        Assert.Empty(await TaughtAsync(server));

        await server.Http.DeleteAsync("api/disturbances/1/mark");
        Assert.Equal(["a/s oscillation ended 4"], await server.RowsAsync("marked=false&label=oscillation"));
    }

    [Fact]
    public async Task The_tree_is_taught_only_by_first_events_and_only_what_their_first_seconds_showed()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(
        [
            First(id: "steady"), Ended(id: "steady"), .. Whole(id: "revised"), .. Whole(id: "direct"), Worse(id: "headless"),
            Event("a", "slow", more: """{"label": "voltage_low", "trigger": "level"}"""),
        ]);

        await MarkAsync(server, "steady-3", "tap change");
        await MarkAsync(server, "revised", "hunting");
        await MarkAsync(server, "headless-2", "oscillation");
        await MarkAsync(server, "slow", "voltage_low");
        await server.MarkAsync("direct", "oscillation");

        Assert.Equal(5, (await server.RowsAsync("marked=true")).Length);
        Assert.Equal(["steady tap change"], await TaughtAsync(server));
    }

    private static async Task<JsonElement> MarkAsync(TestServer server, string id, string label)
    {
        string path = (await server.PathOfAsync(id)).Replace("events", "disturbances");
        using HttpResponseMessage answer = await server.Http.PutAsJsonAsync($"{path}/mark", new { label });
        return JsonElement.Parse(await answer.EnsureSuccessStatusCode().Content.ReadAsStringAsync());
    }

    private static async Task<IEnumerable<string>> TaughtAsync(TestServer server) =>
        (await server.Http.GetStringAsync("api/export/labels.jsonl")).Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => JsonElement.Parse(line)).Select(one => $"{one.Text("id")} {one.Text("label")}");
}

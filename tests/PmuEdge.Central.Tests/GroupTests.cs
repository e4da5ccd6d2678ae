using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Tests;

public sealed class GroupTests
{
    [Fact]
    public async Task A_new_kind_is_pointed_out_and_naming_it_marks_just_the_events_that_were_shown()
    {
        await using TestServer server = await TestServer.StartAsync();
        await server.SendAsync([.. Enumerable.Range(0, 40).Select(i => Dip(i, amperes: 101)), .. Enumerable.Range(40, 6).Select(Motor)]);
        await server.MarkAsync("e41", "Relay test");
        await server.MarkAsync("e42", "Motor start", "seen by Ann");

        JsonElement answer = await Groups(server, events: 46);

        JsonElement motors = answer.Field("groups")[1];
        long[] shown = [.. motors.Field("events").EnumerateArray().Select(number => number.GetInt64())];
        Assert.Equal((2, 6, 2), (answer.Field("groups").GetArrayLength(), shown.Length, motors.Number("marked")));
        Assert.Contains("the current goes higher", motors.Text("apart"));
        Assert.Equal(-4, motors.Field("curves")[0].Field("change")[2].GetDouble());
        Assert.Equal(shown[^1], Assert.Single(answer.Field("novel").EnumerateArray()).Number("number"));

        await server.SendAsync(Motor(46));
        Assert.Equal("""{"marked":5,"kept":1,"gone":1}""", await Name(server, new { label = "motor-START", events = shown.Append(999) }));
        Assert.Equal(["e40", "e42", "e43", "e44", "e45"], (await server.ListAsync("api/events?label=Motor start")).Order());
        Assert.Contains("seen by Ann", await server.Http.GetStringAsync(await server.PathOfAsync("e42")));
        Assert.Contains("Marked a group of 5 events as Motor start", await server.Http.GetStringAsync("api/changes"));
        Assert.Equal("Motor start", (await Groups(server, events: 47)).Field("groups")[1].Field("labels")[0].Text("label"));

        Assert.Equal("""{"marked":6,"kept":0,"gone":0}""", await Name(server, new { label = "pump", events = shown, overwrite = true }));
        Assert.Equal(6, (await server.Http.GetStringAsync("api/export/labels.jsonl")).Split("\"label\":\"pump\"").Length - 1);
    }

    [Fact]
    public async Task Odd_events_are_grouped_and_a_bad_request_marks_nothing()
    {
        await using TestServer server = await TestServer.StartAsync();
        await Groups(server, events: 0);
        await server.SendAsync(
            TestServer.Event("north", "bare"),
            TestServer.Event("north", "odd", more: """{"features": [], "voltage_v": {"before": 0, "extreme": 1e300}, "trace": 1}"""));
        await Groups(server, events: 2);

        string[] bodies =
        [
            """{"label": "x"}""", """{"label": "x", "events": [1, "2"]}""", """{"events": [1]}""",
            """{"label": "x", "events": [1], "overwrite": "yes"}""", """{"label": "x", "events": [1], "group": 1}""",
        ];
        foreach (string body in bodies)
        {
            using HttpResponseMessage refusal = await server.Http.PostAsJsonAsync("api/groups/mark", JsonNode.Parse(body));
            Assert.Equal(HttpStatusCode.BadRequest, refusal.StatusCode);
        }

        Assert.Empty(await server.ListAsync("api/events?marked=true"));
    }

    private static async Task<string> Name(TestServer server, object body) =>
        await (await server.Http.PostAsJsonAsync("api/groups/mark", body)).Content.ReadAsStringAsync();

    private static async Task<JsonElement> Groups(TestServer server, int events)
    {
        JsonElement answer = default;
        await TestServer.UntilAsync(async () => (answer = await server.GetAsync("api/groups")).Number("events") == events, "the groups");
        return answer;
    }

    private static JsonObject Motor(int i) => Dip(i, amperes: 300 + i);

    private static JsonObject Dip(int i, int amperes) => TestServer.Event("north", $"e{i}", 60 * i, $$"""
        {
          "voltage_v": {"before": 100, "extreme": 96, "after": 100}, "current_a": {"before": 100, "extreme": {{amperes}}, "after": 100},
          "trace": {"waveform": {"voltage": {"time_s": [-1, 0, 0.1, 1.5, 1.6, 5], "value": [100, 100, 96, 96, 100, 100]} } }
        }
        """);
}

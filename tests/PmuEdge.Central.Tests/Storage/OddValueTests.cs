using System.Text.Json.Nodes;
using PmuEdge.Central.Storage;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests.Storage;

public sealed class OddValueTests
{
    [Fact]
    public async Task Text_and_numbers_that_a_database_may_dislike_hold_up_nothing()
    {
        const string Odd =
            """{"station": "a\u0000b", "label": "x\u0000'$1", "line": "\ud83d\ude00", "score": 1e308, "threshold": 1e-308}""";
        string huge = string.Concat(new Random(1).GetItems("0123456789abcdefghijklmnopqrstuvwxyz".AsSpan(), 6000));
        JsonObject odd = Event("a", "nul\0", 1, Odd), follower = Event("a", "follower", 2, Odd);
        follower["follows"] = "nul\0";
        await using TestServer server = await StartAsync();

        await server.SendAsync(odd, odd, Event("a", huge, 3), follower, Event("a", "last", 4));
        await server.SendAsync(odd);

        // An entry of PostgreSQL's indexes has a limit.
        string[] stored = TestDatabase.IsPostgres ? ["last", "follower", "nul\0"] : ["last", huge, "follower", "nul\0"];
        Assert.Equal(stored, await server.ListAsync("api/events"));
        Assert.Equal(TestDatabase.IsPostgres ? ["oversized"] : [], await server.ListAsync("api/set-aside", "messages", "reason"));
        Assert.Equal(odd.ToJsonString(), await server.Http.GetStringAsync($"{await server.PathOfAsync("nul%00")}/original"));
    }

    [Fact]
    public async Task An_event_is_stored_small_and_comes_back_byte_for_byte_as_does_one_stored_as_text()
    {
        string json = " \n" + Event("a", "1", 0, $$"""{"trace": [{{string.Join(',', Enumerable.Range(199_000, 900))}}]}""").ToJsonString();
        await using TestServer server = await StartAsync();
        await server.PublishAsync("a/event", json);
        await server.SendAsync();
        string path = $"{await server.PathOfAsync("1")}/original";
        using Sql sql = TestDatabase.Connect(server.Database);

        Assert.Equal(json, await server.Http.GetStringAsync(path));
        Assert.InRange(sql.Number("SELECT length(json) + length(packed) FROM event_json"), 1, json.Length / 2);

        sql.Execute("UPDATE event_json SET json = $1, packed = NULL", json + " ");
        Assert.Equal(json + " ", await server.Http.GetStringAsync(path));
    }
}

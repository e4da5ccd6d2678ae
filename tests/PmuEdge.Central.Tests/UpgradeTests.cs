using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.Story;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

/// <summary>Each starts from the database of the first release, which holds six events, four of them marked.</summary>
[Trait(TestDatabase.Runs, TestDatabase.Once)]
public sealed class UpgradeTests
{
    [Fact]
    public void A_database_of_the_first_schema_is_upgraded_and_keeps_its_session()
    {
        using TempFolder folder = new();
        string clientId;
        using (Sql old = OpenReleased(folder.File("central.db")))
        {
            clientId = old.Query("SELECT client_id FROM identity", row => row.GetString(0)).Single();
            old.Script("DROP TABLE subscriptions; PRAGMA user_version = 1");
        }

        using Database upgraded = Database.Open(folder.File("central.db"));

        Assert.Equal(clientId, upgraded.ClientId);
        Assert.Empty(upgraded.ReplaceFilters(["a", "b"]));
        Assert.Equal(["a"], upgraded.ReplaceFilters(["b", "c"]));
    }

    [Fact]
    public async Task Follow_ups_that_the_released_server_stored_come_out_grouped_with_every_mark()
    {
        // More than one transaction's worth lies between the halves of a disturbance.
        const int Between = 2100;
        await using TestServer server = await StartAsync();
        string path = server.Folder.File("released.db");
        using (Sql old = OpenReleased(path))
        {
            JsonObject[] events =
            [
                Ended(), Revised(), .. Enumerable.Range(0, Between).Select(i => Event("other", $"{i}")), First(), Worse(), Worse("b"),
            ];
            old.InTransaction(sql => events.Sum(one => StoreAsReleased(sql, one)));
            old.Script("UPDATE events SET mark = 'newer', marked = 2 WHERE id = 's-1'");
            old.Script("UPDATE events SET mark = 'older', marked = 1 WHERE id = 's'");
        }

        await server.RestartAsync(options => options with { Database = path });

        Assert.Equal(["b/s oscillation open 1", "a/s oscillation ended 4"], await server.RowsAsync("id=s"));
        Assert.Equal(["a/s oscillation ended 4"], await server.RowsAsync("label=newer"));
        Assert.Equal(["s-1", "s"], await server.ListAsync("api/events?gateway=a&marked=true"));
        Assert.Equal(5, (await server.RowsAsync("marked=true")).Length);
        Assert.Equal(6 + Between + 2, (await server.GetAsync("api/summary")).Number("disturbances"));
        Assert.Equal(["a/s oscillation ended 4"], await server.RowsAsync("min_duration=90&min_depth=5&max_depth=5"));

        await server.SendAsync(Ended("b"));
        await server.RestartAsync(options => options with { Database = path });
        Assert.Equal(["b/s oscillation ended 2"], await server.RowsAsync("gateway=b"));
    }

    [Fact]
    public async Task Events_that_were_grouped_but_not_sized_get_their_depth_and_duration()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync([.. Whole(), Event("b", "deep", 0, """{"voltage_v": {"before": 10, "extreme": 4}, "duration_s": 1}""")]);
        string[] lists = ["events?order=depth", "disturbances?order=duration"];
        async Task<string[]> Answers() => await Task.WhenAll(lists.Select(list => server.Http.GetStringAsync($"api/{list}")));
        string[] before = await Answers();

        // As the migration leaves them, or a start that was interrupted.
        using (Sql sql = Open(server.Folder.File("central.db")))
        {
            sql.Script("UPDATE events SET severity = NULL, depth_ppm = NULL, duration_us = NULL");
            sql.Script("UPDATE disturbances SET severity = -1, depth_ppm = -1, duration_us = -1");
        }

        await server.RestartAsync();

        Assert.Equal(before, await Answers());
        Assert.Equal(["b/deep sag brief 1", "a/s oscillation ended 4"], await server.RowsAsync("order=depth&min_depth=5&min_duration=1"));
    }

    internal static SqliteSql OpenReleased(string path)
    {
        File.Copy(Path.Combine(Programs.Repository, "tests", "releases", "dcda122", "central.db"), path);
        return Open(path);
    }

    private static SqliteSql Open(string path) =>
        new(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());

    private static int StoreAsReleased(Sql sql, JsonObject one)
    {
        sql.Execute(
            "INSERT INTO events (gateway, id, station, line, time, received, label, score, threshold, clock) VALUES "
            + "($1 ->> 'gateway', $1 ->> 'id', '', '', $2, $3, $1 ->> 'label', $1 ->> 'score', $1 ->> 'threshold', 'unknown')",
            one.ToJsonString(), IsoTime.Parse((string?)one["time"]), Noon);
        return sql.Execute("INSERT INTO event_json VALUES (last_insert_rowid(), $1)", one.ToJsonString());
    }
}

using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.Story;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

/// <summary>Each starts from the database of the first release, which holds six events, four of them marked.</summary>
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

        await server.SendAsync(Ended("b"));
        await server.RestartAsync(options => options with { Database = path });
        Assert.Equal(["b/s oscillation ended 2"], await server.RowsAsync("gateway=b"));
    }

    private static Sql OpenReleased(string path)
    {
        File.Copy(Path.Combine(Programs.Repository, "tests", "releases", "dcda122", "central.db"), path);
        return new Sql(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
    }

    private static int StoreAsReleased(Sql sql, JsonObject one)
    {
        sql.Execute(
            "INSERT INTO events (gateway, id, station, line, time, received, label, score, threshold, clock) VALUES "
            + "($1 ->> 'gateway', $1 ->> 'id', '', '', $2, $3, $1 ->> 'label', $1 ->> 'score', $1 ->> 'threshold', 'unknown')",
            one.ToJsonString(), IsoTime.Parse((string?)one["time"]), Noon);
        return sql.Execute("INSERT INTO event_json VALUES (last_insert_rowid(), $1)", one.ToJsonString());
    }
}

using PmuEdge.Central.Storage;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests.Storage;

[Trait(TestDatabase.Runs, TestDatabase.Once)]
public sealed class MoveTests
{
    private static readonly string[] Routes =
        ["events", "disturbances", "incidents", "labels", "gateways", "set-aside", "losses", "events/1/original"];

    [Fact]
    public async Task A_released_database_is_moved_whole_and_left_as_it_was()
    {
        await using TestServer server = await StartAsync();
        (string released, string twin) = (server.Folder.File("released.db"), server.Folder.File("twin.db"));
        File.Copy(Path.Combine(Programs.Repository, "tests", "releases", "dcda122", "central.db"), released);
        File.Copy(released, twin);
        byte[] before = File.ReadAllBytes(released);
        string url = PostgresCluster.Shared.NewDatabase();

        ChildProcess move = ChildProcess.Run(Programs.Central, "move-database", released, "--database", url);

        Assert.True(move.ExitCode == 0, move.ToString());
        Assert.Contains("events: 6 rows", move.OutputLines);
        Assert.Equal(before, File.ReadAllBytes(released));
        Assert.Equal([released], Directory.GetFiles(server.Folder.Path, "released.db*"));
        Assert.Equal(await AnswersAsync(server, twin), await AnswersAsync(server, url));
        using Database one = Database.Open(twin), other = Database.Open(url);
        Assert.Equal(one.ClientId, other.ClientId);
    }

    [Fact]
    public async Task Nothing_is_moved_from_a_running_server_or_onto_tables_or_in_part()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Story.Whole());
        string url = PostgresCluster.Shared.NewDatabase();
        string Move() => ChildProcess.Run(Programs.Central, "move-database", server.Database, "--database", url).Errors;
        void Change(string script)
        {
            using Sql sql = TestDatabase.Connect(server.Database);
            sql.Script(script);
        }

        Assert.Contains("is in use. Stop its server", Move());
        await server.RestartAsync(options => options with { Database = server.Folder.File("other.db") });
        Change("INSERT INTO counters VALUES (hex(randomblob(4000)), 1)");
        Assert.Contains("its table counters could not be copied", Move());
        Change("DELETE FROM counters WHERE length(name) = 8000");
        Assert.Equal("", Move());
        Assert.Contains("already has tables", Move());
        Assert.Equal(await AnswersAsync(server, server.Database), await AnswersAsync(server, url));
    }

    /// <summary>With more written first, which must get the same numbers.</summary>
    private static async Task<string[]> AnswersAsync(TestServer server, string database)
    {
        await server.RestartAsync(options => options with { Database = database, Retention = null });
        await server.PublishAsync("a/event", "?");
        await server.SendAsync(Event("a", "new", 0, """{"sequence": 2, "outbox_id": "box"}"""));
        return await Task.WhenAll(Routes.Select(route => server.Http.GetStringAsync($"api/{route}")));
    }
}

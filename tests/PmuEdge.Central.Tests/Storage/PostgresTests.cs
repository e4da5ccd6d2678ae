using PmuEdge.Analytics;
using PmuEdge.Central.Storage;
using PmuEdge.Central.Storage.Postgres;

namespace PmuEdge.Central.Tests.Storage;

[Trait(TestDatabase.Runs, TestDatabase.Once)]
public sealed class PostgresTests
{
    [Theory]
    [InlineData("postgresql://me:hush@127.0.0.1:1/db", "--database-password-file")]
    [InlineData("postgresql://me:hu/sh@h@127.0.0.1:1/db", "--database-password-file")]
    [InlineData("postgresql://me@127.0.0.1:1/db?password=hush", "--database-password-file")]
    [InlineData("postgresql://me@127.0.0.1:1/db?hush", "may have only")]
    [InlineData("postgresql://me@127.0.0.1:1/db?sslmode=hush", "verify-full")]
    [InlineData("postgresql://hush@127.0.0.1:1", "USER@HOST:PORT/NAME")]
    [InlineData("mysql://hush@127.0.0.1:1/db", "USER@HOST:PORT/NAME")]
    public void A_bad_url_is_refused_with_the_cure_and_is_not_repeated(string url, string cure)
    {
        string message = Assert.Throws<InputException>(() => new PostgresAddress(url, passwordFile: null)).Message;

        Assert.Contains(cure, message);
        Assert.DoesNotContain("hu", message);
    }

    [Theory]
    [InlineData("CREATE TABLE theirs (a int)", "another program's database")]
    [InlineData("CREATE TABLE pmuedge_schema AS SELECT 99 AS version", "schema version 99")]
    public void A_database_that_is_newer_or_not_ours_is_refused_and_left_alone(string script, string complaint)
    {
        string url = PostgresCluster.Shared.NewDatabase();
        using Sql sql = TestDatabase.Connect(url);
        sql.Script(script);

        Assert.Contains(complaint, Assert.Throws<InputException>(() => Database.Open(url)).Message);
        Assert.Single(PostgresSchema.Tables(sql));
    }

    [Fact]
    public async Task Two_that_start_at_once_migrate_once_and_see_each_other_s_writes()
    {
        string url = PostgresCluster.Shared.NewDatabase();
        Database[] both = await Task.WhenAll(Task.Run(() => Database.Open(url)), Task.Run(() => Database.Open(url)));
        using Database one = both[0], other = both[1];
        long revision = other.Revision;

        one.ReplaceFilters(["a"]);

        Assert.NotEqual(revision, other.Revision);
        Assert.Equal(1, other.Read(sql => sql.Number("SELECT count(*) FROM identity")));
        Wait.Until(() => one.Leads != other.Leads, "one leader");
        (Database deaf, Database hearing) = one.Leads ? (one, other) : (other, one);
        hearing.Hears = true;
        Wait.Until(() => hearing.Leads && !deaf.Leads, "the lead to go to the one with a broker");
    }

    [Fact]
    public async Task With_TLS_and_a_password_a_server_waits_out_a_database_that_is_away_at_its_start_and_later()
    {
        using TempFolder folder = new();
        TestCertificate root = TestCertificate.Root(folder), stranger = TestCertificate.Root(folder, "Stranger");
        using PostgresCluster cluster = new(root.Issue());
        string url = $"{cluster.NewDatabase(PostgresCluster.Guarded)}?sslmode=verify-ca&sslrootcert=", password = folder.File("password");
        string Refusal(TestCertificate authority) =>
            Assert.Throws<InputException>(() => Database.Open(url + authority.CertificateFile, password)).Message;
        File.WriteAllText(password, "wrong\n");
        Assert.Contains("Check the password", Refusal(root));
        File.WriteAllText(password, $"{PostgresCluster.Password}\n");
        Assert.Contains("sslrootcert", Refusal(stranger));

        cluster.Stop();
        using Mosquitto broker = new();
        using HttpClient http = new() { BaseAddress = new Uri($"http://127.0.0.1:{FreePort.Tcp()}") };
        using ChildProcess central = ChildProcess.Start(
            Programs.Central, "--broker", broker.Url, "--listen", $"{http.BaseAddress}", "--database", url + root.CertificateFile,
            "--database-password-file", password);
        async Task<string> Get(string path) => await (await http.GetAsync(path)).Content.ReadAsStringAsync();
        central.WaitFor("Cannot write to the database");
        Assert.Contains("PostgreSQL: Failed to connect", await Get("api/summary"));
        cluster.Start();
        central.WaitFor("Subscribed");

        cluster.Stop();
        using MQTTnet.IMqttClient gateway = await CentralProcess.ConnectAsync(broker);
        await CentralProcess.PublishAsync(gateway, "a/event", TestServer.Event("a", "meanwhile").ToJsonString());
        Assert.Contains("\npmuedge_central_storage_ok 0\n", await Get("metrics"));
        cluster.Start();

        await TestServer.UntilAsync(async () => (await Get("api/events")).Contains("meanwhile", StringComparison.Ordinal), "the event");
        Assert.DoesNotContain(PostgresCluster.Password, central.Errors);
    }
}

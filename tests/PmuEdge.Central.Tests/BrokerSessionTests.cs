using MQTTnet;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Tests;

/// <summary>The real program against Mosquitto.</summary>
public sealed class BrokerSessionTests
{
    [Fact]
    public async Task An_event_that_could_not_be_stored_was_not_acknowledged()
    {
        using Mosquitto broker = new();
        using CentralProcess central = new(broker.Url);
        using Sql sql = TestDatabase.Connect(central.Database);
        sql.Script(TestDatabase.IsPostgres
            ? """ALTER TABLE event_json ADD CONSTRAINT "no room" CHECK (false)"""
            : "CREATE TRIGGER refuse BEFORE INSERT ON event_json BEGIN SELECT raise(ABORT, 'no room'); END");

        await Send(broker, "before-the-crash");
        central.Process.WaitFor("Cannot write to the database");
        Assert.Contains("no room", (await central.GetAsync("api/summary")).Text("problem"));
        central.Process.Kill();
        await Send(broker, "while-down");
        central.Start().WaitFor("Cannot write to the database");
        sql.Script(TestDatabase.IsPostgres ? "ALTER TABLE event_json DROP CONSTRAINT \"no room\"" : "DROP TRIGGER refuse");

        await central.UntilStoredAsync(2);
        central.Process.WaitFor("takes writes again");
    }

    [Theory]
    [InlineData("5")]
    [InlineData("3.1.1")]
    [Trait(TestDatabase.Runs, TestDatabase.Once)]
    public async Task The_session_outlives_a_clean_stop_and_a_restart_of_the_broker(string version)
    {
        using Mosquitto broker = new();
        using CentralProcess central = new(broker.Url, "--mqtt-version", version);
        Assert.Equal(0, central.Process.Terminate());
        await Send(broker, "while-stopped");
        central.Start();
        await central.UntilStoredAsync(1);

        broker.Stop();
        await TestServer.UntilAsync(async () => (await central.GetAsync("api/summary")).Text("problem") is not null, "the outage to show");
        Assert.Contains("\npmuedge_central_broker_connected 0\n", await central.Http.GetStringAsync("metrics"));
        broker.Start();
        await Send(broker, "after-the-outage");
        await central.UntilStoredAsync(2);
    }

    [Fact]
    [Trait(TestDatabase.Runs, TestDatabase.Once)]
    public async Task It_connects_with_a_private_CA_and_a_client_certificate()
    {
        using TempFolder folder = new();
        TestCertificate root = TestCertificate.Root(folder);
        TestCertificate client = root.Intermediate().Issue("central");
        using Mosquitto broker = new(new MosquittoOptions { Certificate = root.Issue(), ClientAuthority = root });
        using CentralProcess central = new(
            broker.Url, "--ca-file", root.CertificateFile, "--certificate-file", client.CertificateFile, "--key-file", client.KeyFile);

        await Send(broker, "1");

        await central.UntilStoredAsync(1);
    }

    [Fact]
    [Trait(TestDatabase.Runs, TestDatabase.Once)]
    public async Task A_link_that_goes_silent_is_replaced_and_what_it_swallowed_comes_again()
    {
        using Mosquitto broker = new();
        using FaultyLink link = new(broker.Port);
        BrokerOptions hasty = new()
        {
            Address = new BrokerAddress("127.0.0.1", link.Port, Tls: false),
            KeepAlive = TimeSpan.FromSeconds(1),
            Timeout = TimeSpan.FromSeconds(2),
        };
        await using TestServer server = await TestServer.StartAsync(options => options with { Broker = hasty });

        link.SwallowDown = true;
        await Send(broker, "swallowed");
        await TestServer.UntilAsync(async () => (await server.GetAsync("api/summary")).Text("problem") is not null, "the silence to show");
        link.SwallowDown = false;

        await TestServer.UntilAsync(async () => await server.ListAsync("api/events") is ["swallowed"], "the event");
    }

    [Theory]
    [InlineData("5")]
    [InlineData("3.1.1")]
    [Trait(TestDatabase.Runs, TestDatabase.Once)]
    public void A_wrong_password_is_named_and_one_corrected_in_its_file_is_taken_up(string version)
    {
        using TempFolder folder = new();
        using Mosquitto broker = new(new MosquittoOptions { Users = new Dictionary<string, string> { ["central"] = "right" } });
        File.WriteAllText(folder.File("password"), "wrong\n");
        using ChildProcess central = new(
            Programs.Central,
            ["--listen", "http://127.0.0.1:0", "--username", "central", "--password-file", "password", "--mqtt-version", version],
            new Dictionary<string, string> { ["PMUEDGE_CENTRAL_BROKER"] = broker.Url },
            folder.Path);

        central.WaitFor("refused the password");
        File.WriteAllText(folder.File("password"), "right\n");
        central.WaitFor("Subscribed");
    }

    [Fact]
    public async Task A_server_that_joins_a_share_group_takes_only_its_share_and_one_that_leaves_takes_none_from_it()
    {
        using Mosquitto broker = new();
        using CentralProcess first = new(broker.Url), second = new(broker.Url, "--share-group", "centre");
        first.Process.Terminate();
        first.Start("--share-group", "centre");

        await Send(broker, [.. Enumerable.Range(0, 20).Select(i => $"{i}")]);

        await TestServer.UntilAsync(async () => await first.CountAsync() + await second.CountAsync() >= 20, "all of the events");
        Assert.Equal((10, 10), (await first.CountAsync(), await second.CountAsync()));

        first.Process.Terminate();
        first.Start();
        await Send(broker, [.. Enumerable.Range(20, 20).Select(i => $"{i}")]);

        await first.UntilStoredAsync(30);
        await second.UntilStoredAsync(30);
        Assert.Equal((30, 30), (await first.CountAsync(), await second.CountAsync()));
    }

    private static async Task Send(Mosquitto broker, params string[] ids)
    {
        using IMqttClient gateway = await CentralProcess.ConnectAsync(broker);
        foreach (string id in ids)
        {
            await CentralProcess.PublishAsync(gateway, "a/event", TestServer.Event("a", id).ToJsonString());
        }
    }
}

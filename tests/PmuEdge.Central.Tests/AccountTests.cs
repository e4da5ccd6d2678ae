using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class AccountTests
{
    [Fact]
    public async Task Holes_are_on_the_way_until_they_come_or_are_known_to_be_gone()
    {
        await using TestServer server = await StartAsync();
        await server.PublishAsync("a/health", Health("a", issued: 0));
        await server.SendAsync(Numbered("a", 1), Numbered("a", 5));
        server.Clock.Now = Noon.AddMinutes(5);
        await server.PublishAsync("a/health", Health("a", issued: 7, minutes: 5));
        Assert.Equal("7 found, 2 stored, 5 on the way, 0 lost, until 12:00", await AccountAsync(server, "a"));

        await server.PublishAsync("a/health", Health("a", issued: 7, minutes: 99, heldFrom: 5));
        await server.SendAsync(Numbered("a", 6), Numbered("a", 7), Numbered("a", 2));
        await server.RestartAsync();

        Assert.Equal("7 found, 5 stored, 0 on the way, 2 lost, until 12:05", await AccountAsync(server, "a"));
        JsonElement loss = Assert.Single((await server.GetAsync("api/losses?gateway=a")).GetProperty("losses").EnumerateArray());
        Assert.Equal((3, 4, "expired"), (loss.Number("first"), loss.Number("last"), loss.Text("cause")));
        Assert.Equal(("2025-03-01T12:00:02.000Z", "2025-03-01T12:00:05.000Z"), (loss.Text("from"), loss.Text("to")));
    }

    [Fact]
    public async Task Events_that_do_not_come_put_the_gateway_in_trouble()
    {
        await using TestServer server = await StartAsync();
        await server.PublishAsync("a/health", Health("a", issued: 2));
        await server.SendAsync();
        Assert.Equal(["ok"], await server.ListAsync("api/gateways", "gateways", "severity"));

        server.Clock.Now = Noon.AddMinutes(2);

        Assert.Equal(["trouble"], await server.ListAsync("api/gateways", "gateways", "severity"));
        Assert.Contains("have not come: 2", (await server.ListAsync("api/gateways", "gateways", "problems"))[0]);
    }

    [Fact]
    public async Task A_copy_of_a_card_under_another_name_hides_no_hole_and_stores_nothing_twice()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Numbered("a", 1), Numbered("a", 2), Numbered("a", 3));
        await server.PublishAsync("b/health", Health("b", issued: 3, namedAfter: 2));
        await server.SendAsync(Numbered("b", 2));

        Assert.StartsWith("3 found, 3 stored", await AccountAsync(server, "a"));
        Assert.StartsWith("3 found, 2 stored, 1 on the way", await AccountAsync(server, "b"));
        Assert.Equal(["a", "a", "a"], await server.ListAsync("api/events", field: "gateway"));
    }

    [Fact]
    public async Task An_old_ledger_that_the_broker_delivers_again_changes_nothing()
    {
        await using TestServer server = await StartAsync();
        await server.PublishAsync("a/health", Health("a", issued: 0));
        await server.SendAsync(Numbered("a", 1));
        await server.PublishAsync("a/health", Health("a", issued: 0));
        await server.PublishAsync("a/health", Health("a", issued: 1, minutes: 1));

        Assert.StartsWith("1 found, 1 stored, 0 on the way, 0 lost", await AccountAsync(server, "a"));
    }

    [Fact]
    public async Task The_fuller_copy_of_an_event_is_kept_and_another_event_with_its_id_is_a_loss()
    {
        await using TestServer server = await StartAsync();
        (JsonObject whole, JsonObject other) = (Numbered("a", 1), Numbered("a", 1));
        whole["why"] = new JsonArray("because");
        (other["label"], other["sequence"]) = ("spike", 2);

        await server.SendAsync(Event("a", "1", 1, """{"station": "S"}"""), whole, Numbered("a", 1), other);

        Assert.Equal(whole.ToJsonString(), await server.Http.GetStringAsync($"{await server.PathOfAsync("1")}/original"));
        Assert.StartsWith("2 found, 1 stored, 0 on the way, 1 lost", await AccountAsync(server, "a"));
        Assert.Equal(["set_aside"], await server.ListAsync("api/losses", "losses", "cause"));
    }

    [Fact]
    public void In_any_order_of_events_and_ledgers_the_account_equals_a_plain_count()
    {
        using TempFolder folder = new();
        using Database database = Database.Open(TestDatabase.New(folder));
        Random random = new(1);
        (HashSet<long> stored, HashSet<long> gone, long issued) = ([], [], 0);
        for (int round = 0; round < 300; round++)
        {
            long number = random.Next(1, round + 2);
            issued = Math.Max(issued, number);
            string json = round % 5 == 4
                ? Health("a", issued, round, lost: new Loss(number, Math.Min(issued, number + 3)))
                : Numbered("a", (int)number).ToJsonString();
            (round % 5 == 4 ? gone : stored).UnionWith(
                Enumerable.Range((int)number, round % 5 == 4 ? 4 : 1).Select(one => (long)one).Where(one => one <= issued));
            string topic = round % 5 == 4 ? "pmuedge/a/health" : "pmuedge/a/event";

            new MessageStore(database).Store([MessageReader.Read(topic, new(System.Text.Encoding.UTF8.GetBytes(json)), false, Noon)!]);

            EventAccount account = new AccountStore(database).ByGateway()["a"];
            Assert.Equal((issued, stored.Count, gone.Except(stored).Count()), (account.Found, account.Stored, account.Lost));
        }
    }

    [Theory]
    [InlineData("", 1)]
    [InlineData(""", "unwatched": []""", 0)]
    public void A_ledger_that_comes_unasked_does_not_stand_in_for_the_unwatched_spans(string spans, int requests)
    {
        using TempFolder folder = new();
        using Database database = Database.Open(TestDatabase.New(folder));
        SteppedClock clock = new();
        Delivery.Reconciler reconciler = new(new AccountStore(database), clock);
        string json = $$"""{"gateway": "a", "ledger": {{JsonNode.Parse(Health("a", issued: 0))!["ledger"]}}{{spans}}}""";

        reconciler.Heard([MessageReader.Read("pmuedge/a/reply", new(System.Text.Encoding.UTF8.GetBytes(json)), false, Noon)!]);
        clock.Seconds = 5;

        Assert.Equal(requests, reconciler.TakeRound().Count(asked => asked.Request.Unwatched));
    }

    [Fact]
    public void In_a_share_group_a_ledger_that_events_have_overtaken_is_no_step_back_but_one_below_the_last_ledger_is()
    {
        using TempFolder folder = new();
        using Database database = Database.Open(TestDatabase.New(folder));
        DateTime? ReplacedAfter(string kind, string json)
        {
            new MessageStore(database, mayBeOvertaken: true).Store(
                [MessageReader.Read($"pmuedge/a/{kind}", new(System.Text.Encoding.UTF8.GetBytes(json)), false, Noon)!]);
            return new AccountStore(database).ByGateway()["a"].Replaced;
        }

        Assert.Null(ReplacedAfter("event", Numbered("a", 3).ToJsonString()));
        Assert.Null(ReplacedAfter("health", Health("a", issued: 2, minutes: 1)));
        Assert.NotNull(ReplacedAfter("health", Health("a", issued: 1, minutes: 2)));
    }

    [Fact]
    public void Doubting_all_again_starves_neither_a_known_hole_nor_those_not_yet_asked()
    {
        using TempFolder folder = new();
        using Database database = Database.Open(TestDatabase.New(folder));
        Message Event(int gateway) => MessageReader.Read(
            $"pmuedge/g{gateway}/event",
            new(System.Text.Encoding.UTF8.GetBytes(Numbered($"g{gateway}", 1).ToJsonString()
                .Replace("\"box\"", $"\"box{gateway}\"").Replace("\"sequence\":1", gateway == 149 ? "\"sequence\":2" : "\"sequence\":1"))),
            false, Noon)!;
        new MessageStore(database).Store([.. Enumerable.Range(0, 150).Select(Event)]);
        SteppedClock clock = new();
        Delivery.Reconciler reconciler = new(new AccountStore(database), clock);
        string[] Round()
        {
            reconciler.DoubtAll();
            List<(string Gateway, RequestMessage Request)> round = reconciler.TakeRound();
            clock.Seconds += 5;
            return [.. round.Concat(round.Count == 0 ? reconciler.TakeRound() : []).Select(asked => asked.Gateway)];
        }

        (string[] first, string[] second) = (Round(), Round());

        Assert.Equal("g149", first[0]);
        Assert.Equal(150, first.Union(second).Count());
    }

    private static JsonObject Numbered(string gateway, int number) =>
        Event(gateway, $"{number}", number, $$"""{"station": "S", "sequence": {{number}}, "outbox_id": "box"}""");

    private static string Health(
        string gateway, long issued, int minutes = 0, long heldFrom = 1, long? namedAfter = null, Loss? lost = null)
    {
        Ledger ledger = new() { OutboxId = "box", Issued = issued, HeldFrom = heldFrom, NamedAfter = namedAfter, TakesRequests = true };
        ledger = ledger with { Time = Noon.AddMinutes(minutes), Lost = lost is null ? null : [lost] };
        HealthMessage health = new() { Gateway = gateway, Version = "1", State = GatewayState.Ok, Ledger = ledger };
        return JsonSerializer.Serialize(health, MessageJson.Default.HealthMessage);
    }

    private static async Task<string> AccountAsync(TestServer server, string gateway)
    {
        await server.SendAsync();
        JsonElement account = (await server.GetAsync("api/gateways")).GetProperty("gateways").EnumerateArray()
            .Single(one => one.Text("gateway") == gateway).GetProperty("account");
        return $"{account.Number("found")} found, {account.Number("stored")} stored, {account.Number("on_the_way")} on the way, "
            + $"{account.Number("lost")} lost, until {account.Text("complete_until")?[11..16]}";
    }
}

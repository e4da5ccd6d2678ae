using System.Buffers;
using System.Collections.Concurrent;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class TreeTests : IAsyncLifetime
{
    private const string Tree = """
        {"format":1,"version":"v2","root":{"feature":"voltage_held_share","limit":0.5,
        "at_most":{"label":"sag","confidence":1},"over":{"label":"motor","confidence":1}}}
        """;

    private const string All = """{"gateways":"all"}""";

    private readonly ECDsa _key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    private readonly ConcurrentQueue<(string Gateway, long Serial, bool Withdraw)> _sent = [];
    private TestServer _server = null!;

    private string Key => Convert.ToBase64String(_key.ExportSubjectPublicKeyInfo());

    public async ValueTask InitializeAsync()
    {
        _server = await StartAsync();
        _server.Broker.InterceptingPublishAsync += seen =>
        {
            if (seen.ApplicationMessage.Topic.Split('/') is [_, string gateway, "request"]
                && RequestMessage.Parse(seen.ApplicationMessage.Payload.ToArray()) is { Offer: { } offer } request && offer.IsIntact())
            {
                _sent.Enqueue((gateway, offer.Serial, request.Withdraw));
            }

            return Task.CompletedTask;
        };
    }

    public ValueTask DisposeAsync()
    {
        _key.Dispose();
        return _server.DisposeAsync();
    }

    [Fact]
    public async Task An_offer_goes_to_those_that_can_take_it_and_each_gateway_shows_where_it_stands()
    {
        await Task.WhenAll(ReportAsync("a"), ReportAsync("b"), ReportAsync("c"), ReportAsync("south"));
        await ReportAsync("keyless", new() { Keys = [] });
        await ReportAsync("other", new() { Keys = ["0123abcd"] });
        await _server.PublishAsync("released/health", """{"schema":1,"gateway":"released","state":"ok"}""");
        await _server.SendAsync();
        await UploadAsync(Sign(5, "?,keyless,other,released"));

        Assert.Equal(HttpStatusCode.Conflict, (await PostAsync("/5/offer", """{"gateways":["a","south"]}""")).Status);
        Assert.Equal(HttpStatusCode.BadRequest, (await PostAsync("/5/offer", """{"gateways":[]}""")).Status);
        await PostAsync("/5/offer", All);
        await SentAsync("c", 5);
        await ReportAsync("a", new() { Serial = 5, Latest = 5, Before = "v1" });
        await ReportAsync("b", new() { Refused = TreeRefusal.Unsound, RefusedSerial = 5, Reason = "no such feature" });
        await _server.SendAsync();

        Assert.Equal(["a", "b", "c"], _sent.Select(one => one.Gateway).Distinct().Order());
        Assert.Equal(
            "b refused unsound, keyless refused no_key, other refused wrong_key, c waiting, a running, released unable, south not_for_it",
            await StatesAsync(5));
        Assert.Equal(HttpStatusCode.Conflict, (await _server.Http.DeleteAsync("api/trees/5")).StatusCode);

        await ReportAsync("other");
        await SentAsync("other", 5);
        await PostAsync("/5/withdraw", """{"gateways":["a"]}""");
        await SentAsync("a", 5, withdraw: true);
        await ReportAsync("a", new() { Latest = 5 });
        await _server.SendAsync();
        Assert.Contains("a withdrawn", await StatesAsync(5));
        Assert.Contains("sign it again", (await PostAsync("/5/offer", """{"gateways":["a"]}""")).Body);
    }

    [Fact]
    public async Task A_gateway_that_was_away_gets_its_way_back_then_its_tree_then_the_withdrawal_through_a_restart()
    {
        await ReportAsync("a");
        await _server.PublishAsync("a/status", "offline");
        await _server.SendAsync();
        foreach (int serial in Enumerable.Range(1, 4))
        {
            await UploadAsync(Sign(serial));
            await PostAsync($"/{serial}/offer", All);
        }

        await PostAsync("/4/withdraw", All);
        await _server.RestartAsync();
        await SentAsync("a", 2);
        _sent.Clear();
        await _server.PublishAsync("a/status", "online");
        await SentAsync("a", 2);
        await ReportAsync("a", new() { Serial = 2, Latest = 2 });
        await SentAsync("a", 3);
        await ReportAsync("a", new() { Serial = 3, Latest = 3 });
        await SentAsync("a", 4, withdraw: true);

        Assert.Equal([("a", 2, false), ("a", 3, false), ("a", 4, true)], _sent.Distinct());
    }

    [Fact]
    public async Task Only_an_intact_signed_tree_is_stored_however_it_was_saved()
    {
        SignedTree good = Sign(5);
        (string Body, string Words)[] cases =
        [
            ("<html>", "not a signed tree"), (Tree, "not signed"), (Json(good with { Serial = 6 }), "changed since"),
            (Json(Sign(5, tree: "{}")), "not usable"), (Json(Sign(5, tree: Tree + new string(' ', 40_000))), "over 32 KiB"),
        ];
        await Assert.AllAsync(cases, async one => Assert.Contains(one.Words, (await PostAsync("", one.Body)).Body));
        Assert.Empty(await _server.ListAsync("api/trees", "trees", "serial"));

        using ByteArrayContent resaved = new(Encoding.Unicode.GetBytes("\uFEFF" + Json(good).Replace(",\"", ",\r\n \"")));
        (await _server.Http.PostAsync("api/trees", resaved)).EnsureSuccessStatusCode();
        await UploadAsync(good);
        Assert.Equal(HttpStatusCode.Conflict, (await PostAsync("", Json(Sign(5, "north")))).Status);
        (await _server.Http.DeleteAsync("api/trees/5")).EnsureSuccessStatusCode();
        Assert.Empty(await _server.ListAsync("api/trees", "trees", "serial"));
    }

    [Fact]
    public async Task The_preview_sets_old_labels_against_new_for_the_gateways_that_it_is_signed_for()
    {
        const string Held = """{"features":{"voltage_held_share":0.9}}""";
        await _server.SendAsync(
            Event("a", "1", 0, Held), Event("a", "2", 100, Held), Event("a", "3", 200, """{"features":{"voltage_held_share":0.1}}"""),
            Event("a", "bare", 300), Event("b", "elsewhere", 0, Held),
            Event("a", "fixed", 400, """{"features":{"voltage_held_share":1},"why":["the voltage came back on a dead line"]}"""));
        await _server.MarkAsync("1", "motor");
        await UploadAsync(Sign(5, "a"));

        JsonElement preview = await _server.GetAsync("api/trees/5/preview");

        string[] counts = ["events", "changed", "lacking", "marked", "old_right", "new_right"];
        Assert.Equal([3, 2, 1, 1, 0, 1], counts.Select(name => preview.Number(name)));
        Assert.Equal(
            ["sag motor 2", "sag sag 1"],
            preview.Field("labels").EnumerateArray().Select(pair => $"{pair.Text("old")} {pair.Text("new")} {pair.Number("events")}"));
    }

    private static string Json(SignedTree tree) => JsonSerializer.Serialize(tree, MessageJson.Default.SignedTree);

    private SignedTree Sign(long serial, string gateways = "*", string tree = Tree)
    {
        SignedTree offer = new() { Format = 1, Serial = serial, Gateways = gateways, Tree = tree, Key = Key };
        return offer with { Signature = _key.SignData(offer.SignedBytes(), HashAlgorithmName.SHA256) };
    }

    private Task ReportAsync(string gateway, TreeReport? report = null)
    {
        TreeReport trees = (report ?? new()) with { Keys = report?.Keys ?? [SignerKey.IdOf(Key)] };
        HealthMessage health = new() { Gateway = gateway, Version = "1", State = GatewayState.Ok, Trees = trees };
        return _server.PublishAsync($"{gateway}/health", MessageJson.ToUtf8(health, MessageJson.Default.HealthMessage));
    }

    private async Task UploadAsync(SignedTree tree) => Assert.Equal(HttpStatusCode.OK, (await PostAsync("", Json(tree))).Status);

    private async Task<(HttpStatusCode Status, string Body)> PostAsync(string path, string body)
    {
        using StringContent content = new(body);
        using HttpResponseMessage answer = await _server.Http.PostAsync($"api/trees{path}", content);
        return (answer.StatusCode, await answer.Content.ReadAsStringAsync());
    }

    private Task SentAsync(string gateway, long serial, bool withdraw = false) =>
        UntilAsync(() => Task.FromResult(_sent.Contains((gateway, serial, withdraw))), $"offer {serial} to {gateway}");

    private async Task<string> StatesAsync(long serial) => string.Join(
        ", ",
        (await _server.GetAsync($"api/trees/{serial}")).Field("gateways").EnumerateArray()
            .Select(one => $"{one.Text("gateway")} {one.Text("state")} {one.Text("refused")}".TrimEnd()));
}

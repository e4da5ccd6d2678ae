using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class IngestTests
{
    [Fact]
    public async Task An_event_is_stored_once_for_each_gateway_however_often_it_is_sent()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "1"), Event("a", "1"), Event("b", "1"));
        await server.RestartAsync();
        await server.SendAsync(Event("a", "1"));

        Assert.Equal(["b", "a"], await server.ListAsync("api/events", field: "gateway"));
        Assert.Contains("\npmuedge_central_events_duplicate_total 2\n", await server.Http.GetStringAsync("metrics"));
    }

    [Fact]
    public async Task Another_sender_s_event_is_kept_as_it_came_whatever_else_it_holds()
    {
        const string Original = """
            { "schema": 1, "id": 7, "gateway": "Süd 3", "station": "", "line": 2, "time": "2025-03-01T13:00:00.123456789+01:00",
              "label": "tap change", "confidence": 1, "score": 1.50e1, "threshold": 12, "central": "theirs",
              "why": "because", "voltage_v": [1], "time_quality": 4, "trace": null, "vendor": {"x": [1e999]} }
            """;
        await using TestServer server = await StartAsync();
        await server.PublishAsync("Süd 3/event", Original);
        await server.SendAsync();

        JsonElement listed = Assert.Single((await server.GetAsync("api/events")).GetProperty("events").EnumerateArray());
        Assert.Equal("""{"x": [1e999]}""", listed.GetProperty("vendor").GetRawText());
        Assert.Equal("2025-03-01T12:00:00.123Z", listed.Field("central").Text("time"));
        Assert.Equal(Original, await server.Http.GetStringAsync($"{await server.PathOfAsync("7")}/original"));
        Assert.Contains("\"Süd 3\",,2,\"tap change\",1,15,12", await server.Http.GetStringAsync("api/export/events.csv"));
    }

    [Fact]
    public async Task What_cannot_be_used_is_counted_and_set_aside_and_holds_nothing_up()
    {
        static byte[] With(string more) => Encoding.UTF8.GetBytes(Event("a", "x", more: more).ToJsonString());
        static byte[] Ending(string text) => [.. With("{}")[..^1], .. Encoding.UTF8.GetBytes(text)];
        (byte[] Payload, string Reason)[] bad =
        [
            ([], "malformed"), ("[1]"u8.ToArray(), "malformed"), (With("{}")[..40], "malformed"), ([0x7B, 0xFF, 0x7D], "malformed"),
            (With("""{"time": "03/01/2025"}"""), "malformed"), (With("""{"score": "high"}"""), "malformed"),
            (With("""{"id": ""}"""), "malformed"), (With("""{"gateway": null}"""), "malformed"), (With("""{"schema": 0}"""), "malformed"),
            (Ending(""","label":"other"}"""), "malformed"), (Ending(""","note":"\ud800"}"""), "malformed"),
            (Ending(""","\ud800":1}"""), "malformed"), (Ending($",\"deep\":{new string('[', 200)}{new string(']', 200)}}}"), "malformed"),
            (With($$"""{"pad": "{{new string('x', 100_000)}}"}"""), "oversized"),
            (With("""{"gateway": "b"}"""), "wrong_gateway"), (With("""{"schema": 2}"""), "newer_schema"),
            (With("""{"id": "first", "label": "spike"}"""), "reused_id"),
        ];
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "first"));
        foreach ((byte[] payload, _) in bad)
        {
            await server.PublishAsync("a/event", payload);
        }

        await server.SendAsync(Event("a", "last", 1));

        Assert.Equal(["last", "first"], await server.ListAsync("api/events"));
        Assert.Equal(bad.Select(one => one.Reason).Reverse(), await server.ListAsync("api/set-aside", "messages", "reason"));
        Assert.Contains("\"spike\"", (await server.ListAsync("api/set-aside", "messages", "payload"))[0]);
        Assert.Contains("_set_aside_total{reason=\"malformed\"} 13\n", await server.Http.GetStringAsync("metrics"));
    }

    [Fact]
    public async Task A_flood_of_bad_messages_is_counted_in_full_but_not_kept_in_full()
    {
        await using TestServer server = await StartAsync();
        await Task.WhenAll(Enumerable.Range(0, MessageStore.SetAsideKept + 20).Select(_ => server.PublishAsync("a/event", "?")));
        await server.SendAsync();

        Assert.Equal(MessageStore.SetAsideKept + 20, (await server.GetAsync("api/summary")).Number("set_aside"));
        using Database database = Database.Open(server.Database);
        Assert.Equal(MessageStore.SetAsideKept, database.Read(sql => sql.Number("SELECT count(*) FROM set_aside")));
    }

    [Fact]
    public async Task Retention_counts_from_receipt_and_spares_marked_events()
    {
        const double TwentyYears = 20 * 365 * 86400.0;
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "old-but-stamped-ahead", TwentyYears), Event("a", "marked"));
        await server.MarkAsync("marked", "sag");
        server.Clock.Now = Noon.AddDays(20);
        await server.SendAsync(Event("a", "new-but-stamped-behind", -TwentyYears));

        server.Clock.Now = Noon.AddDays(31);
        await server.RestartAsync(options => options with { Retention = TimeSpan.FromDays(30) });

        await UntilAsync(async () => (await server.GetAsync("api/summary")).Number("events") == 2, "an event to expire");
        Assert.Equal(["marked", "new-but-stamped-behind"], await server.ListAsync("api/events"));
    }

    [Fact]
    public async Task A_gateway_s_own_encoding_is_understood()
    {
        GridEvent found = new()
        {
            Station = "S",
            Line = "L",
            Time = Noon,
            Label = "sag",
            Confidence = 1,
            Score = double.PositiveInfinity,
            Threshold = 12,
            VoltageV = new Change(1000, 900, 1000),
        };
        JsonObject Encoded(string gateway, TimeQuality clock) =>
            JsonNode.Parse(EventCodec.Encode(EventCodec.Address(found with { TimeQuality = clock }, gateway)))!.AsObject();
        await using TestServer server = await StartAsync();
        await server.SendAsync(Encoded("a", TimeQuality.Locked), Encoded("b", TimeQuality.Locked), Encoded("c", TimeQuality.Unlocked));

        JsonElement events = (await server.GetAsync("api/incidents")).GetProperty("incidents")[0].GetProperty("events");
        Assert.Equal([0.1, 0.1], events.EnumerateArray().Select(one => Math.Round(one.Number("voltage_change") ?? 0, 9)));
    }

    [Theory]
    [InlineData("PRAGMA user_version = 99", "schema version 99")]
    [InlineData("PRAGMA application_id = 0", "another program's database")]
    [Trait(TestDatabase.Runs, TestDatabase.Once)]
    public void A_database_that_is_newer_or_not_ours_is_refused_and_left_alone(string change, string complaint)
    {
        using TempFolder folder = new();
        string path = folder.File("central.db");
        Database.Open(path).Dispose();
        using (Sql sql = TestDatabase.Connect(path))
        {
            sql.Script(change);
        }

        byte[] before = File.ReadAllBytes(path);
        Assert.Contains(complaint, Assert.Throws<InputException>(() => Database.Open(path)).Message);
        Assert.Equal(before, File.ReadAllBytes(path));
    }
}

using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.VisualBasic.FileIO;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class FeedbackTests
{
    private const string Features = """{"features": {"peak": 1.25}, "vendor": [true]}""";

    [Fact]
    public async Task The_export_is_each_marked_event_with_the_operator_s_label()
    {
        (string Id, string Label, string Verdict)[] marks =
            [("2", "false_alarm", "false_alarm"), ("1", "Tap \"change\" ü", "relabelled"), ("0", "sag", "confirmed")];
        await using TestServer server = await StartAsync();
        await server.SendAsync(Enumerable.Range(0, 5).Select(i => Event("a", $"{i}", i, Features)));
        foreach ((string id, string label, string verdict) in marks)
        {
            JsonElement marked = JsonElement.Parse(await (await server.MarkAsync(id, label)).Content.ReadAsStringAsync());
            Assert.Equal(("sag", verdict), (marked.Text("label"), marked.Field("central").Field("mark").Text("verdict")));
        }

        await server.MarkAsync("3", "spike");
        await server.Http.DeleteAsync($"{await server.PathOfAsync("3")}/mark");
        await server.SendAsync(Event("a", "1", 1, Features));

        string[] lines = (await server.Http.GetStringAsync("api/export/labels.jsonl")).TrimEnd('\n').Split('\n');
        Assert.Equal(marks.Length, lines.Length);
        foreach (((string id, string label, _), string line) in marks.Zip(lines))
        {
            JsonObject expected = Event("a", id, int.Parse(id), Features);
            expected["label"] = label;
            Assert.True(JsonNode.DeepEquals(expected, JsonNode.Parse(line)), line);
        }
    }

    [Fact]
    public async Task A_label_has_1_to_40_characters_and_no_control_character()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "1"));
        foreach (string label in (string[])["", "  ", "two\nlines", new('x', 41)])
        {
            Assert.Equal(HttpStatusCode.BadRequest, (await server.MarkAsync("1", label)).StatusCode);
        }

        using StringContent misspelt = new("""{"label": "sag", "notes": "x"}""", System.Text.Encoding.UTF8, "application/json");
        using HttpResponseMessage answer =
            await server.Http.PutAsync("api/events/1/mark", misspelt, TestContext.Current.CancellationToken);
        Assert.Equal(HttpStatusCode.BadRequest, answer.StatusCode);
        Assert.Empty(await server.ListAsync("api/events?marked=true"));
        Assert.Equal(HttpStatusCode.OK, (await server.MarkAsync("1", new string('x', 40))).StatusCode);
    }

    [Fact]
    public async Task The_marks_show_what_a_higher_threshold_would_have_kept_and_lost()
    {
        (double Score, string? Mark)[] events = [(12, "false_alarm"), (16.5, "false_alarm"), (14, "sag"), (40, "spike"), (20, null)];
        await using TestServer server = await StartAsync();
        static string Scoring(double score) => $$"""{"score": {{score}}}""";
        await server.SendAsync([.. events.Select((one, i) => Event("a", $"{i}", i, Scoring(one.Score))), Event("b", "other")]);
        foreach ((int i, (_, string? mark)) in events.Index().Where(one => one.Item.Mark is not null))
        {
            await server.MarkAsync($"{i}", mark!);
        }

        // Threshold; then kept and lost of the real, the false and the unmarked; then the factor for the sensitivity.
        string[] expected =
        [
            "12 2 0 2 0 1 0 1", "13 2 0 1 1 1 0 0.923077", "15 1 1 1 1 1 0 0.8", "17 1 1 0 2 1 0 0.705882", "18 1 1 0 2 1 0 0.666667",
            "20 1 1 0 2 0 1 0.6",
        ];
        Assert.Equal(expected, (await server.GetAsync("api/thresholds?gateway=a&threshold=20")).GetProperty("thresholds").EnumerateArray()
            .Select(outcome => string.Join(' ', outcome.EnumerateObject().Select(field => field.Value))).Take(expected.Length));
    }

    [Fact]
    public async Task Triggers_with_limits_of_their_own_do_not_skew_the_thresholds()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(
            Event("a", "step", 0, """{"score": 100}"""),
            Event("a", "drift", 9, """{"trigger": "drift", "score": 7, "threshold": 4}"""),
            Event("a", "return", 18, """{"trigger": "return", "score": 2, "threshold": 1}"""));

        // The drift was 1.75 times its limit, as 21 is of 12.
        Assert.Equal(["12", "15", "18", "24", "36", "60", "120"], await server.ListAsync("api/thresholds", "thresholds", "threshold"));
        Assert.Equal(["2", "2", "2", "1", "1", "1", "0"], await server.ListAsync("api/thresholds", "thresholds", "unmarked_kept"));
    }

    [Fact]
    public async Task No_cell_of_the_CSV_export_is_a_formula()
    {
        (string Station, string Cell)[] cases =
        [
            ("=1+1", "'=1+1"), ("+A", "'+A"), ("-A", "'-A"), ("@SUM(A1)", "'@SUM(A1)"), ("\t=1", "' =1"), ("\uFF1D1", "'\uFF1D1"),
            ("a;=1", "a;'=1"), ("a\r\n=1", "a  =1"), ("a\",=1", "a\",=1"), ("North-East, 2", "North-East, 2"),
        ];
        await using TestServer server = await StartAsync();
        static string At(string station) => JsonSerializer.Serialize(new { station, score = -1 });
        await server.SendAsync(cases.Select((one, i) => Event("a", $"{i}", -i, At(one.Station))));
        await server.MarkAsync("0", "=label", "@note");

        using TextFieldParser csv = new(await server.Http.GetStreamAsync("api/export/events.csv")) { Delimiters = [","] };
        string[] header = csv.ReadFields()!;
        List<Dictionary<string, string>> rows = [];
        while (csv.ReadFields() is string[] cells)
        {
            Assert.Equal(header.Length, cells.Length);
            rows.Add(header.Zip(cells).ToDictionary());
        }

        Assert.Equal(cases.Select(one => one.Cell), rows.Select(row => row["station"]));
        Assert.Equal(("'=label", "'@note", "-1"), (rows[0]["operator_label"], rows[0]["note"], rows[0]["score"]));
    }
}

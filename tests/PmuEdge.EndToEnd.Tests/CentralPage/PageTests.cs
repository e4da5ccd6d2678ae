using System.Text.Json.Nodes;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

[Collection(SharedBrowser.Name)]
public sealed class PageTests(SharedBrowser shared)
{
    private const string Markup = "<script>document.title='run'</script><img src=x>";

    private static readonly string[] OptionalFields =
    [
        "trigger", "truncated", "time_quality", "scores", "voltage_v", "current_a", "oscillation", "why", "tree", "features", "trace",
        "follow_up", "open", "duration_s", "repeats", "summary", "severity", "also", "ieee_1159", "phases", "fault", "unbalance", "power",
        "rocof_hz_s",
    ];

    /// <summary>Each is tried in every optional field at once.</summary>
    private static readonly string[] OddShapes =
    [
        "null", $"\"{Markup}\"", "-1e300", $"[1, null, {{}}, \"{Markup}\"]",
        """{"before": 0, "extreme": 1e999, "after": "x", "frequency_hz": 1, "variable": {"toString": 1}, "time_s": 3, "waveform": []}""",
        """{"before": 0, "extreme": 0, "after": 0, "time_s": [0, 1, "x"], "score": [0, 1e300], "waveform": {"voltage": {"time_s": [1]}}}""",
        """{"time_s": [-1e300, 1e300], "frame_score": [-1, null], "forecast": {"voltage": [1e300, -1e300], "angle": [0, 0]}}""",
        $$"""{"frequency_hz": 0, "damping_ratio": -1e300, "amplitude_mw": "x", "source": "{{Markup}}", "count": 9, "from": "", "to": 1}""",
        """{"type": "BG", "side": 1, "duration_s": 1e300, "phase": {}, "cause": [], "a": {"voltage_v": 1}, "b": 0, "mw": 0, "phases": 1}""",
    ];

    [Fact]
    public async Task The_page_shows_any_sender_s_events_as_text_fits_a_phone_and_tells_when_it_is_cut_off()
    {
        using CentralRig rig = new();
        Browser browser = shared.Take();
        rig.Central.WaitFor("Subscribed");
        browser.Open($"{rig.Page}/#/events");
        browser.WaitFor(".rows", "No events yet");

        await SendOddMessages(rig);
        for (int number = 1; number <= OddShapes.Length + 1; number++)
        {
            browser.Click($".row[data-number='{number}']");
            browser.WaitFor(".facts", $"Id {number} ");
            browser.WaitFor(".detail h1", Markup);
        }

        browser.Click($".row[data-number='{OddShapes.Length + 2}']");
        for (int index = 0; index < OddShapes.Length; index++)
        {
            browser.Click($".history li:nth-child({index + 1}) a");
            browser.WaitFor(".facts", $"Id f{index} ");
        }

        browser.UsePhoneScreen();
        (string View, string Holder)[] views =
        [
            ("shift", ".row"), ("events", ".row"), ("events?event=3", ".why"), ("incidents", ".hint"),
            ("fleet", ".state"), ("fleet", ".set-aside"), ("fleet", ".unwatched"), ("fleet", ".losses"),
        ];
        foreach ((string view, string holder) in views)
        {
            browser.Open($"{rig.Page}/#/{view}");
            browser.WaitFor(holder, "<script>");
            Assert.Equal(0, browser.Count("main script, main img"));
            Assert.True(browser.FitsScreen(), $"{view} is wider than a phone");
        }

        browser.WaitFor(".fleet", "Complete up to 2025-03-01 12:30 UTC, but for the lost");
        browser.WaitFor(".fleet", "3 found: 0 stored, 0 on the way, 3 lost");
        Assert.EndsWith("PmuEdge", browser.Evaluate<string>("document.title"));
        Assert.Empty(browser.Errors());

        rig.Central.Kill();
        browser.WaitFor("#banner", "No answer from pmuedge-central");
    }

    private static async Task SendOddMessages(CentralRig rig)
    {
        foreach ((int index, string? shape) in OddShapes.Prepend(null).Index())
        {
            string gateway = $"<b>{index}";
            await rig.PublishAsync($"{gateway}/event", OddEvent(gateway, $"{index + 1}", shape));
        }

        // The same shapes as the follow-ups of an event that never came.
        foreach ((int index, string shape) in OddShapes.Index())
        {
            await rig.PublishAsync("odd/event", OddEvent("odd", $"f{index}", shape, $", \"follows\": \"{Markup}\""));
        }

        JsonObject health = new() { ["state"] = Markup, ["problem"] = Markup, ["version"] = Markup, ["storms"] = new JsonArray(Markup) };
        health["unwatched"] = new JsonArray(
            new JsonObject { ["line"] = Markup, ["from"] = "2026-01-01T00:00:00Z", ["to"] = "2026-01-01T00:05:00Z", ["cause"] = Markup },
            Markup);
        await rig.PublishAsync("odd/health", health.ToJsonString());
        await rig.PublishAsync(
            "<script>/reply", """{"ledger": {"outbox_id": "<script>", "issued": 3, "held_from": 4, "time": "2025-03-01T12:30:00Z"}}""");
        await rig.PublishAsync("<script>/event", Markup);
    }

    private static string OddEvent(string gateway, string id, string? shape, string more = "")
    {
        string extras = shape is null ? "" : string.Concat(OptionalFields.Select(field => $", \"{field}\": {shape}"));
        return $$"""
            {"schema": 1, "id": "{{id}}", "gateway": "{{gateway}}", "station": "{{Markup}}", "line": "{{new string('W', 200)}}",
             "time": "2025-03-01T12:00:00Z", "label": "{{Markup}}", "confidence": 7, "score": 15, "threshold": 12{{extras}}{{more}}}
            """;
    }
}

using System.Text.Json.Nodes;
using MQTTnet;
using MQTTnet.Protocol;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

public sealed class PageTests
{
    private const string Markup = "<script>document.title='run'</script><img src=x>";

    private static readonly string[] OptionalFields =
        ["trigger", "truncated", "time_quality", "scores", "voltage_v", "current_a", "oscillation", "why", "tree", "features", "trace"];

    /// <summary>Each is tried in every optional field at once.</summary>
    private static readonly string[] OddShapes =
    [
        "null", $"\"{Markup}\"", "-1e300", $"[1, null, {{}}, \"{Markup}\"]",
        """{"before": 0, "extreme": 1e999, "after": "x", "frequency_hz": 1, "variable": {"toString": 1}, "time_s": 3, "waveform": []}""",
        """{"before": 0, "extreme": 0, "after": 0, "time_s": [0, 1, "x"], "score": [0, 1e300], "waveform": {"voltage": {"time_s": [1]}}}""",
        """{"time_s": [-1e300, 1e300], "frame_score": [-1, null], "forecast": {"voltage": [1e300, -1e300], "angle": [0, 0]}}""",
    ];

    [Fact]
    public async Task The_page_shows_any_sender_s_events_as_text_fits_a_phone_and_tells_when_it_is_cut_off()
    {
        using Browser browser = new();
        using Mosquitto broker = new();
        using TempFolder folder = new();
        string page = $"http://127.0.0.1:{FreePort.Tcp()}";
        using ChildProcess central = ChildProcess.Start(
            Programs.Central, "--broker", broker.Url, "--listen", page, "--database", folder.File("db"));
        central.WaitFor("Subscribed");
        browser.Open(page);
        browser.WaitFor(".rows", "No events yet");

        await SendOddMessages(broker);
        for (int number = 1; number <= OddShapes.Length + 1; number++)
        {
            browser.Click($".row[data-number='{number}']");
            browser.WaitFor(".facts", $"Id {number} ");
            browser.WaitFor(".detail h1", Markup);
        }

        browser.UsePhoneScreen();
        (string View, string Holder)[] views =
            [("events", ".row"), ("events?event=3", ".why"), ("incidents", ".hint"), ("fleet", ".state"), ("fleet", ".set-aside")];
        foreach ((string view, string holder) in views)
        {
            browser.Open($"{page}/#/{view}");
            browser.WaitFor(holder, "<script>");
            Assert.Equal(0, browser.Count("main script, main img"));
            Assert.True(browser.Evaluate<bool>("document.documentElement.scrollWidth <= innerWidth"), $"{view} is wider than a phone");
        }

        Assert.EndsWith("PmuEdge", browser.Evaluate<string>("document.title"));
        Assert.Empty(browser.Errors());

        central.Kill();
        browser.WaitFor("#banner", "No answer from pmuedge-central");
    }

    private static async Task SendOddMessages(Mosquitto broker)
    {
        using IMqttClient sender = new MqttClientFactory().CreateMqttClient();
        await sender.ConnectAsync(new MqttClientOptionsBuilder().WithTcpServer("127.0.0.1", broker.Port).Build());
        Task Publish(string topic, string payload) =>
            sender.PublishStringAsync($"pmuedge/{topic}", payload, MqttQualityOfServiceLevel.AtLeastOnce);

        foreach ((int index, string? shape) in OddShapes.Prepend(null).Index())
        {
            string gateway = $"<b>{index}";
            string extras = shape is null ? "" : string.Concat(OptionalFields.Select(field => $", \"{field}\": {shape}"));
            await Publish($"{gateway}/event", $$"""
                {"schema": 1, "id": "{{index + 1}}", "gateway": "{{gateway}}", "station": "{{Markup}}", "line": "{{new string('W', 200)}}",
                 "time": "2025-03-01T12:00:00Z", "label": "{{Markup}}", "confidence": 7, "score": 15, "threshold": 12{{extras}}}
                """);
        }

        await Publish("odd/health", new JsonObject { ["state"] = Markup, ["problem"] = Markup, ["version"] = Markup }.ToJsonString());
        await Publish("<script>/event", Markup);
    }
}

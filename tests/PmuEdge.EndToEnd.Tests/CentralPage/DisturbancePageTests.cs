using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

[Collection(SharedBrowser.Name)]
public sealed class DisturbancePageTests(SharedBrowser shared)
{
    private const string Storm = """
        {"schema": 1, "id": "storm", "gateway": "south", "station": "SOUTH", "line": "L1", "time": "2026-03-01T12:00:00Z", "label": "sag",
         "confidence": 1, "score": 30, "threshold": 12,
         "repeats": {"count": 1234, "from": "2026-03-01T11:55:00Z", "to": "2026-03-01T12:05:00Z"}}
        """;

    [Fact]
    public async Task A_replayed_oscillation_is_one_row_that_stands_out_grows_and_ends_on_the_open_page()
    {
        using CentralRig rig = new();
        string[] messages = ReplayGrowingOscillation(rig.Folder, "north");
        Assert.True(messages.Length >= 3, string.Join('\n', messages));
        Browser browser = shared.Take();

        await rig.PublishAsync("north/event", messages[0]);
        await rig.PublishAsync("south/event", Storm);
        browser.Open($"{rig.Page}/#/events?event=1");
        browser.WaitFor(".row:first-of-type[data-state=open]", "oscillation");
        browser.WaitFor(".row:last-of-type", "storm of 1,234");
        browser.WaitFor("#open", "1 open");
        browser.WaitForPlots(4);

        foreach (string update in messages[1..^1])
        {
            await rig.PublishAsync("north/event", update);
        }

        browser.WaitFor($".history li:nth-child({messages.Length - 1}) [aria-current]", "Worse");
        await rig.PublishAsync("north/event", messages[^1]);
        int seconds = (int)(JsonElement.Parse(messages[^1]).Number("duration_s")!.Value + 0.5);
        browser.WaitFor(".row[data-state=ended]", $"{seconds / 60} min {seconds % 60} s, recovered");
        browser.WaitFor(".detail h1", "recovered");
        Assert.Equal((2, messages.Length), (browser.Count(".row"), browser.Count(".history li")));
        Assert.Equal(0, browser.Count("#open:not([hidden]), .rows h2"));
        Assert.All(["0.8 Hz", "MW", "kV", "mHz", "the PMU", "Worst voltage"], words => browser.WaitFor(".figures", words));
        browser.WaitFor(".figures div:nth-child(2)", "Lowest damping");

        browser.UsePhoneScreen();
        browser.Click(".history li:last-child a");
        browser.WaitFor(".why", "back to normal");
        browser.WaitForPlots(4);
        Assert.True(browser.FitsScreen());
        browser.Click("[name=confirm]");
        browser.WaitFor(".status", "Confirmed");

        // Another gateway is killed in the same disturbance, and starts again.
        await rig.PublishAsync("west/health", """{"state": "ok", "uptime_s": 900, "open_disturbances": 0}""");
        await rig.PublishAsync("west/event", messages[1].Replace("\"north\"", "\"west\""));
        await rig.PublishAsync("west/status", """{"status": "offline", "reason": "lost"}""");
        browser.Click("#open");
        browser.WaitFor(".row[data-state=open]", "Open when last heard");
        await rig.PublishAsync("west/status", """{"status": "online"}""");
        await rig.PublishAsync(
            "west/health", """{"state": "ok", "uptime_s": 0, "open_disturbances": 0, "storms": ["L1: sag"], "events_summed": 41}""");
        browser.Open($"{rig.Page}/#/events?event={messages.Length + 2}");
        browser.WaitFor(".detail h1", "end not heard");
        browser.WaitFor(".note", "Its first event is not on this server");
        browser.Click("nav a[href='#/fleet']");
        browser.WaitFor(".state[data-severity=trouble]", "summed up: L1: sag");
        browser.WaitFor(".state small", "41 events summed up");
        Assert.Empty(browser.Errors());
    }

    /// <summary>Five quiet minutes, then a tone of 0.8 Hz that doubles every 30 s up to 2 % of the voltage, and dies away.</summary>
    private static string[] ReplayGrowingOscillation(TempFolder folder, string gateway)
    {
        const int Rate = 10;
        const double PeakAt = 540;
        Random random = new(12);
        double Noise() => random.NextDouble() + random.NextDouble() - 1;
        string Row(int frame)
        {
            double t = (double)frame / Rate;
            double size = t < 300 ? 0 : t < PeakAt ? Math.Pow(2, (t - PeakAt) / 30) : Math.Exp((PeakAt - t) / 4);
            (double sin, double cos) = Math.SinCos(Math.Tau * 0.8 * t);
            double volts = 200_000 * (1 + (0.02 * size * sin) + (2e-4 * Noise()));
            double amps = 400 * (1 + (0.1 * size * cos) + (1e-3 * Noise()));
            double hertz = 50 + (0.02 * size * cos) + (1e-3 * Noise());
            double degrees = -15 + (0.02 * Noise());
            return FormattableString.Invariant($"{1_772_366_400 + t:0.0},{volts:0.0},0,{amps:0.000},{degrees:0.0000},{hertz:0.0000}");
        }

        const string Header = "Timestamp,VoltageMag,VoltageAng_deg,CurrentMag,CurrentAng_deg,Frequency";
        File.WriteAllLines(folder.File("line.csv"), Enumerable.Range(0, 660 * Rate).Select(Row).Prepend(Header));
        ChildProcess replay = ChildProcess.Run(Programs.Gateway, "replay", folder.File("line.csv"), "--gateway", gateway);
        Assert.True(replay.ExitCode == 0, replay.ToString());
        return replay.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
    }
}

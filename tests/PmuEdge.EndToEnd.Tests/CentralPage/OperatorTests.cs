using System.Text.Json;
using System.Text.RegularExpressions;
using PmuEdge.Analytics;
using PmuEdge.Lab.Demo;
using PmuEdge.Messaging;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

/// <summary>The whole loop, as an operator and an engineer would go round it, with the demo as their grid.</summary>
[Collection(SharedBrowser.Name)]
public sealed class OperatorTests(SharedBrowser shared)
{
    private const string OwnLabel = "generator trip";
    private const string Station = "<script>";

    [Fact]
    public void An_event_arrives_is_drawn_relabelled_and_exported_and_the_tree_trained_on_that_runs_in_a_gateway()
    {
        Browser browser = shared.Take();
        using TempFolder folder = new();
        using ChildProcess demo = ChildProcess.Start(Programs.Lab, "demo", "--stay");
        demo.WaitFor("The gateways start");
        string page = Regex.Match(demo.Output, @"http://\S+").Value, broker = Regex.Match(demo.Output, @"mqtt://\S+").Value;

        browser.Open($"{page}#/events");
        browser.WaitFor(".pager", "disturbance");
        int rows = browser.Count(".row");
        Wait.Until(() => browser.Count(".row") > rows, "an event to arrive on the open page");

        Choose(browser, page, "sag");
        browser.WaitFor(".detail", "Phase B fell to 43 %");
        browser.WaitFor(".changes", "−18.2 %");
        browser.WaitFor(".why li", "the voltage");
        browser.WaitFor(".related", "Hint: It may have begun near NORTHGATE");
        browser.WaitForPlots(6);
        browser.Click("[name=confirm]");
        browser.WaitFor(".status", "Confirmed");

        Choose(browser, page, "frequency");
        browser.Click("[name=change]");
        browser.Type(".editor [name=label]", OwnLabel);
        browser.Click(".editor .primary");
        browser.WaitFor(".status", "Changed from frequency");

        browser.Click("nav a[href='#/feedback']");
        string export = browser.Download(".button.primary", "labels.jsonl");
        IEnumerable<string?> labels = File.ReadLines(export).Select(line => JsonElement.Parse(line).Text("label"));
        Assert.Equal([OwnLabel, "sag"], labels.Order(StringComparer.Ordinal));

        // Two marks are too few to refine a tree.
        ChildProcess training =
            ChildProcess.Run(Programs.Lab, "train", "--labels", export, "--replace", "--force", "--out", folder.File("tree.json"));
        Assert.True(training.ExitCode == 0, training.ToString());
        RunGateway(folder, broker, () =>
        {
            browser.Open($"{page}#/events?gateway=taught");
            browser.WaitFor(".row", OwnLabel);
            browser.WaitFor(".detail h1", Station);
            browser.WaitFor(".facts", $"tree {JsonElement.Parse(File.ReadAllText(folder.File("tree.json"))).Text("version")}");
        });
        Assert.Equal(0, browser.Count("main script"));
        Assert.Empty(browser.Errors());

        demo.WaitFor("The page stays up");
        browser.Click("nav a[href='#/fleet']");
        browser.WaitFor("tbody tr:first-child", "taught");
        Assert.Equal(0, demo.Terminate());
    }

    private static void Choose(Browser browser, string page, string label)
    {
        browser.Open($"{page}#/events?gateway=north&label={label}");
        browser.WaitFor(".row:last-child", label);
        browser.Click(".row:last-child");
        browser.WaitFor(".chosen .detail h1", label);
    }

    /// <summary>Plays Northgate's first three scenes to a new gateway that has the trained tree.</summary>
    private static void RunGateway(TempFolder folder, string broker, Action meanwhile)
    {
        File.WriteAllText(folder.File("pmuedge.toml"), "[detector]\ntree_file = \"tree.json\"\n[led]\nenabled = false\n");
        using CancellationTokenSource deadline = new(Wait.Patience);
        using PmuServer pmu = new("tcp://127.0.0.1:0", new ServerOptions { Speed = double.PositiveInfinity }, deadline.Token);
        using ChildProcess gateway = ChildProcess.Start(
            Programs.Gateway, "run", "--config", folder.File("pmuedge.toml"), "--source", pmu.SourceUrl, "--broker", broker,
            "--gateway", "taught", "--state-dir", folder.File("state"));
        double rate = DemoScript.North.Site.FramesPerSecond;
        int frames = (int)(DemoScript.SecondsAt(3) * rate);
        pmu.Play(new LineInfo(Station, "", rate), DemoScript.Samples(DemoScript.North, DateTime.UtcNow.Date).Take(frames));
        meanwhile();
    }
}

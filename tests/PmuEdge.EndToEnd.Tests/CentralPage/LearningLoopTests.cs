using System.Text.Json;
using System.Text.RegularExpressions;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Demo;
using PmuEdge.Messaging;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

/// <summary>From a shape that no tree knows to a fleet that names it, and back, with the demo as the grid.</summary>
[Collection(SharedBrowser.Name)]
public sealed class LearningLoopTests(SharedBrowser shared)
{
    private const string Name = "motor start";

    [Fact]
    public async Task Motor_starts_are_grouped_named_taught_signed_offered_and_withdrawn()
    {
        Browser browser = shared.Take();
        using TempFolder folder = new();
        using ChildProcess demo = ChildProcess.Start(Programs.Lab, "demo", "--stay");
        demo.WaitFor("A mill takes up load");
        string page = Regex.Match(demo.Output, @"http://\S+").Value, key = Regex.Match(demo.Output, @"Key for trees +(.+)").Groups[1].Value;
        using HttpClient http = new() { BaseAddress = new Uri(page) };
        async Task<JsonElement[]> EventsAsync() =>
            [.. JsonElement.Parse(await http.GetStringAsync("api/events?limit=1000")).Field("events").EnumerateArray()];

        // Only the motor starts are so many. A group's foot begins with its count.
        browser.Open($"{page}#/groups");
        const string Large = "[...document.querySelectorAll('.group .foot')].find(foot => parseInt(foot.innerText) >= 20)";
        Wait.Until(() => browser.Evaluate<bool>($"!!{Large}"), () => browser.Evaluate<string>("document.body.innerText"));
        browser.Evaluate<object>($"{Large}.querySelector('[name=name-group]').click()");
        browser.Type(".naming [name=label]", Name);
        browser.Click(".naming .primary");
        browser.WaitFor(".hint", "Marked");
        browser.Click("nav a[href='#/feedback']");
        string marks = browser.Download(".button.primary", "labels.jsonl");
        Assert.InRange(File.ReadLines(marks).Count(line => JsonElement.Parse(line).Text("gateway") == PumpScript.Pumps.Gateway), 20, 99);

        string tree = folder.File("tree.json");
        Lab("train", "--labels", marks, "--out", tree, "--sites", "4");
        Lab("sign", "--tree", tree, "--key", key.Trim());
        string version = JsonElement.Parse(File.ReadAllText(tree)).Text("version")!;

        browser.Click("nav a[href='#/trees']");
        browser.Upload("[type=file]", tree);
        browser.WaitFor(".problem", "It is not signed");
        browser.Upload("[type=file]", folder.File("tree.signed.json"));
        browser.WaitFor(".preview tbody tr:first-child", Name);
        browser.Click("[value=pumps]");
        browser.WaitFor("[data-act=offer]", "the 1 chosen");
        browser.Click("[data-act=offer]");
        browser.WaitFor(".rollout", "Running: 1. Not offered: 3.");
        browser.Click("[data-act=offer]");
        browser.WaitFor(".rollout", "Running: 4.");

        Wait.Until(() => demo.Output.Contains($"{Name} at PUMPHOUSE"), demo.ToString, 2 * Wait.Patience);
        browser.Open($"{page}#/events?gateway=pumps");
        browser.WaitFor(".facts", $"tree {version}");
        browser.WaitFor(".detail h1", Name);

        // Harbour's one scene is a motor start too.
        DecisionTree taught = DecisionTree.Parse(File.ReadAllText(tree), tree);
        JsonElement[] others =
        [
            .. (await EventsAsync()).Where(one => one.Text("gateway") != "pumps" && one.Text("label") is not (EventLabel.Drop or Name)
                && one.Field("features").ValueKind == JsonValueKind.Object && !one.Texts("why").Any(FixedRules.Gave)),
        ];
        Assert.InRange(others.DistinctBy(one => one.Text("label")).Count(), 7, 9);
        Assert.All(others, one => Assert.Equal(
            one.Text("label"), taught.Classify(one.Field("features").Deserialize<Dictionary<string, double>>()!).Label));

        browser.Open($"{page}#/trees");
        browser.Click("[data-act=withdraw]");
        browser.WaitFor(".rollout", "Withdrawn: 4.");
        browser.WaitFor(".rollout tbody", DecisionTree.Default.Version);
        Assert.DoesNotContain(version, browser.Evaluate<string>("document.querySelector('.rollout tbody').innerText"));
        browser.UsePhoneScreen();
        Assert.True(browser.FitsScreen());
        Assert.Contains("400", Assert.Single(browser.Errors()));
        Assert.Equal(0, demo.Terminate());
    }

    private static void Lab(params string[] arguments)
    {
        using ChildProcess lab = ChildProcess.Run(Programs.Lab, arguments);
        Assert.True(lab.ExitCode == 0, lab.ToString());
    }
}

using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using PmuEdge.Messaging;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

/// <summary>What a protection engineer does after a fault, with the simulator, the gateway, Mosquitto and the server all running.</summary>
[Collection(SharedBrowser.Name)]
public sealed class FaultPageTests(SharedBrowser shared)
{
    private const int Rate = 30;

    private const string Figure = """
        [...document.querySelectorAll('.figures div')].find(one => one.firstChild.innerText === '{0}').lastChild.firstChild.data
        """;

    private const string FaultedPhases =
        "[...document.querySelector('.phases table').querySelectorAll('.over')].map(one => one.previousSibling.innerText).join('')";

    [Fact]
    public void A_fault_is_opened_and_read_and_its_record_is_refused_then_fetched_drawn_and_downloaded()
    {
        using CentralRig rig = new();
        string truthFile = rig.Folder.File("truth.jsonl"), state = rig.Folder.File("state"), copies = rig.Folder.File("copies");
        using ChildProcess pmu = ChildProcess.Start(
            Programs.Lab, "simulate", "--serve", "tcp://127.0.0.1:0", "--speed", "max", "--phases", "acb", "--labels", "fault,step_up",
            "--duration", "175s", "--truth", truthFile);
        Browser browser = shared.Take();
        pmu.WaitFor("tcp://");
        rig.Central.WaitFor("Subscribed");
        ChildProcess StartGateway(string settings)
        {
            File.WriteAllText(rig.Folder.File("pmuedge.toml"), $"[led]\nenabled = false\n{settings}");
            return ChildProcess.Start(
                Programs.Gateway, "run", "--config", rig.Folder.File("pmuedge.toml"), "--source", pmu.OutputLines[0],
                "--broker", rig.Broker, "--gateway", "north", "--state-dir", state);
        }

        using (ChildProcess byDefault = StartGateway(""))
        {
            browser.Open($"{rig.Page}/#/events");
            browser.WaitFor(".row:first-of-type .lead", "stepped up");
            OpenAndRead(browser, JsonElement.Parse(File.ReadLines(truthFile).First()).Field("fault"));
            browser.Click("[name=fetch-record]");
            browser.WaitFor(".record .note", "send = true");
            Assert.Equal(0, byDefault.Terminate());
        }

        browser.Click("[name=fetch-record]");
        browser.WaitFor(".record .note", "The gateway is offline");
        using ChildProcess allowed = StartGateway("[records]\nsend = true\n");
        browser.WaitFor(".drawing", $"frames, {Rate} a second");
        browser.Click("[name=Onset]");
        browser.WaitFor(".zoom", "−0.2 s to 0.6 s");
        browser.Click("[name='Zoom out']");
        browser.WaitFor(".zoom", "−0.6 s to 1 s");
        Assert.Equal(4, browser.Count(".drawing canvas"));

        Assert.Equal(0, ChildProcess.Run(Programs.Gateway, "records", "--state-dir", state, "--copy", copies).ExitCode);
        string name = Path.GetFileNameWithoutExtension(Assert.Single(Directory.GetFiles(copies, "*,sag,*.cfg")));
        string Download(string kind) => browser.Download($".downloads [href$='.{kind}']", $"{name}.{kind}");
        Assert.Equal(File.ReadAllBytes(Path.Combine(copies, $"{name}.cfg")), File.ReadAllBytes(Download("cfg")));
        Assert.Equal(File.ReadAllBytes(Path.Combine(copies, $"{name}.dat")), File.ReadAllBytes(Download("dat")));
        Assert.Equal(1 + (60 * Rate) + 1, File.ReadLines(Download("csv")).Count());

        browser.UsePhoneScreen();
        Wait.Until(browser.FitsScreen, "the page to fit a phone");
        Assert.Empty(browser.Errors());
    }

    private static void OpenAndRead(Browser browser, JsonElement truth)
    {
        string Read(string figure) => browser.Evaluate<string>(Figure.Replace("{0}", figure));
        string type = truth.Text("type")!;

        browser.Click("[name=order] [value=depth]");
        browser.WaitFor(".row:first-of-type .lead", "fault");
        browser.Click(".filters summary");
        browser.Type("[name=min_depth]", "5\t");
        browser.WaitFor(".pager", "1 of ");
        browser.Click(".row");
        browser.WaitFor(".chosen .detail .lead", "fault");

        Assert.Equal(type, Read("Fault"));
        Assert.StartsWith(truth.Text("side"), Read("Direction"));
        double milliseconds = double.Parse(Regex.Match(Read("Lasted"), @"^\d+(?= ms)").Value, CultureInfo.InvariantCulture);
        Assert.Equal(truth.Number("duration_s")!.Value, milliseconds / 1000, tolerance: 2.0 / Rate);
        Assert.Equal(string.Concat(type.TrimEnd('G').Order()), browser.Evaluate<string>(FaultedPhases));
        browser.WaitFor(".phases figcaption", "Phase voltages");
    }
}

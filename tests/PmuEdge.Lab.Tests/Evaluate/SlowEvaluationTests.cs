using System.Text.Json.Nodes;
using PmuEdge.Lab.Tests.Study;

namespace PmuEdge.Lab.Tests.Evaluate;

public sealed class SlowEvaluationTests : IDisposable
{
    private const string All = "100.0 %", None = "0.0 %";
    private readonly TempFolder _folder = new();

    private string Recording => _folder.File("line.raw");

    private string Truth => _folder.File("line.truth.jsonl");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_growing_swing_gets_every_mark_and_loses_each_to_a_truth_that_differs()
    {
        LabRun.Done("simulate", "--out", Recording, "--labels", "growing_oscillation", "--rate", "10", "--spacing", "2h");
        JsonNode truth = JsonNode.Parse(Assert.Single(File.ReadAllLines(Truth)))!;
        Assert.Equal(["all", "1", All, All, All, All, All, All, All, All], Evaluate(Recording).Table("Slow dangers")[^1]);

        // The event's own time is before it was sent, and must not pass for it.
        string first = ChildProcess.Run(Programs.Gateway, "replay", Recording).OutputLines[0];
        truth["due"] = (DateTime)JsonNode.Parse(first)!["time"]! - TimeSpan.FromSeconds(1);
        truth["label"] = "low_damping";
        truth["oscillation"]!["frequency_hz"] = 1.1 * (double)truth["oscillation"]!["frequency_hz"]!;
        truth["end"] = ((DateTime)truth["end"]!).AddMinutes(5);
        truth["recovery"] = null;
        File.WriteAllText(Truth, truth.ToJsonString());

        LabRun run = Evaluate(Recording);
        Assert.Equal(["all", "1", All, None, None, All, None, All, None, None], run.Table("Slow dangers")[^1]);
        Assert.Matches("s late; named oscillation; .+ Hz; ended .+ before its end; lasted", run.Table("Slow mistakes")[0][^1]);
    }

    [Fact]
    public void A_replay_of_slow_dangers_is_a_truth_file()
    {
        LabRun.Done("simulate", "--out", Recording, "--labels", "voltage_low,growing_oscillation", "--rate", "10", "--duration", "2h");
        File.WriteAllLines(Truth, ChildProcess.Run(Programs.Gateway, "replay", Recording).OutputLines);

        LabRun run = Evaluate(Recording);

        Assert.Equal([All, "-", All, All], run.Table("Slow dangers")[^1][2..6]);
        Assert.DoesNotContain("istakes", run.Output);
    }

    [Fact]
    public void The_campaign_has_each_kind_and_the_papers_method_misses_what_the_watchers_find()
    {
        string[][] ours = Evaluate("--slow", "--sites", "7").Table("Slow dangers");
        string[][] paper = Evaluate("--slow", "--sites", "7", "--paper").Table("Slow dangers");

        Assert.Equal(["1", "1", "1", "1", "1", "1", "1", "7"], ours.Select(row => row[1]));
        Assert.Equal(["voltage_low", "1", All, All, All], ours[^2][..5]);
        Assert.Equal(None, paper[^2][4]);
    }

    private LabRun Evaluate(params string[] arguments) => LabRun.Done(["evaluate", .. arguments, "--report", _folder.File("report.html")]);
}

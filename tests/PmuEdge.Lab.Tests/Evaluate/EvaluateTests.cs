using System.Text;
using PmuEdge.Lab.Tests.Study;

namespace PmuEdge.Lab.Tests.Evaluate;

public sealed class EvaluateTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public EvaluateTests() =>
        LabRun.Done("simulate", "--out", Recording, "--duration", "260s", "--labels", "sag,step_up,load,sag", "--size", "200");

    private string Recording => _folder.File("line.csv");

    private string Truth => _folder.File("line.truth.jsonl");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_recording_is_judged_against_the_truth_beside_it()
    {
        LabRun run = Evaluate(Recording);

        Assert.Contains("True events: 4; Found: 4 (100.0 %); Missed: 0; Extra: 0 (0.0 %); Rightly labelled: 4", run.Output);
        Assert.Contains("<svg", File.ReadAllText(_folder.File("report.html")));
    }

    [Fact]
    public void Missed_extra_and_mislabelled_events_are_counted_and_listed()
    {
        string[] truth = File.ReadAllLines(Truth);
        const string NeverHappened = """{"time": "2026-01-01 00:01:10", "label": "spike"}""";
        string[] edited = [truth[0].Replace("sag", "<b>tap</b>"), "", truth[2], truth[3], NeverHappened];
        File.WriteAllText(Truth, string.Join("\r\n", edited), Encoding.Unicode);

        LabRun run = Evaluate(Recording);

        Assert.Contains("Found: 3 (75.0 %); Missed: 1; Extra: 1 (25.0 %); Rightly labelled: 2", run.Output);
        Assert.Equal(["spike (missed)", "<b>tap</b> sag", "(nothing) step_up"], run.Table("Mistakes").Select(row => $"{row[2]} {row[3]}"));
        Assert.DoesNotContain("<b>", File.ReadAllText(_folder.File("report.html")));
    }

    [Fact]
    public void A_replay_with_follow_ups_is_a_truth_file_and_labels_to_train_on()
    {
        LabRun.Done("simulate", "--out", Recording, "--duration", "8m", "--labels", "oscillation,sag,restoration", "--size", "200");
        int staged = File.ReadAllLines(Truth).Length;
        string[] messages = [.. ChildProcess.Run(Programs.Gateway, "replay", Recording).OutputLines];
        File.WriteAllLines(Truth, messages);

        Assert.Contains(messages, message => message.Contains("\"ended\""));
        Assert.Contains($"True events: {staged}; Found: {staged} (100.0 %); Missed: 0; Extra: 0", Evaluate(Recording).Output);
        Assert.DoesNotContain("have no \"features\"", LabRun.Done("train", "--labels", Truth, "--out", _folder.File("tree.json")).Errors);
    }

    [Fact]
    public void What_a_storms_summary_stands_for_is_neither_found_nor_missed_and_is_extra_if_it_never_happened()
    {
        LabRun.Done("simulate", "--out", Recording, "--duration", "30m", "--labels", "load", "--spacing", "20s", "--size", "60");
        int staged = File.ReadAllLines(Truth).Length;
        string[] messages = [.. ChildProcess.Run(Programs.Gateway, "replay", Recording).OutputLines];
        int summed = staged - messages.Length;
        Assert.InRange(summed, 20, staged);

        LabRun run = Evaluate(Recording);
        Assert.Matches($@"True events: {staged}; Found: {messages.Length} \(.+\); Missed: 0; Extra: 0 ", run.Output);
        Assert.Contains($"Of those, {summed} can be true ones", run.Output);

        File.WriteAllText(Truth, "");
        Assert.Contains($"Extra: {staged};", Evaluate(Recording).Output);

        File.WriteAllLines(Truth, messages);
        Assert.Contains("Missed: 0; Extra: 0 ", Evaluate(Recording).Output);
    }

    [Theory]
    [InlineData(20, "too short to learn from")]
    [InlineData(300, "the values are constant")]
    public void A_recording_that_gives_no_score_is_told_why(int seconds, string cause)
    {
        IEnumerable<string> rows = Enumerable.Range(0, 10 * seconds).Select(frame => $"{1_700_000_000_000 + (100 * frame)},7200,10,60");
        File.WriteAllLines(Recording, ["Timestamp,VoltageMag,VoltageAngle,Frequency", .. rows]);

        Assert.Contains(cause, Evaluate(Recording).Errors);
    }

    [Fact]
    public void The_papers_method_alone_misses_what_the_frame_trigger_finds()
    {
        int ours = Missed(Evaluate("--sites", "6")), paper = Missed(Evaluate("--sites", "6", "--paper"));

        Assert.True(paper > ours + 5, $"the paper's method missed {paper}, and ours {ours}");

        static int Missed(LabRun run) => int.Parse(run.Output.Split("Missed: ")[1].Split(';')[0]);
    }

    [Theory]
    [InlineData("{\"label\": \"sag\"}", "line 1: it needs a \"time\"")]
    [InlineData("\n{\"time\": \"2026-01-01T00:01:10Z\"}", "line 2: it must be an object with a \"label\"")]
    [InlineData("time,label", "line 1: this is not JSON")]
    public void A_bad_truth_file_is_refused_with_its_line(string text, string cause)
    {
        File.WriteAllText(Truth, text);

        AssertRefused(cause, Recording);
    }

    [Fact]
    public void Flags_that_cannot_apply_are_refused()
    {
        AssertRefused("--sites is about generated sites", Recording, "--sites", "3");
        AssertRefused("--truth is about a recording", "--truth", Truth);
        AssertRefused("There is no truth file", Recording, "--truth", _folder.File("none"));
        AssertRefused("The lines are", Recording, "--line", "none");
    }

    private LabRun Evaluate(params string[] arguments) => LabRun.Done(["evaluate", .. arguments, "--report", _folder.File("report.html")]);

    private void AssertRefused(string cause, params string[] arguments)
    {
        LabRun run = LabRun.Of(["evaluate", .. arguments, "--report", _folder.File("report.html")]);

        Assert.Equal(2, run.ExitCode);
        Assert.Contains(cause, run.Errors);
    }
}

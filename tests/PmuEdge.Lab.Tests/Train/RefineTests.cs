using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Tests.Study;
using PmuEdge.Lab.Train;
using PmuEdge.Settings;

namespace PmuEdge.Lab.Tests.Train;

public sealed class RefineTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private static IEnumerable<GridEvent> Motors => Staged.Marked.Of(Staged.Motor);

    private static IEnumerable<GridEvent> Sags => Staged.Marked.Of(EventLabel.Sag);

    private string Tree => _folder.File("tree.json");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Twenty_marks_teach_a_new_name_in_any_spelling_and_a_later_lesson_keeps_it()
    {
        LabRun run = Train(Motors.Select((one, i) => one with { Label = i % 2 == 0 ? "Motor start" : "motor_START" }));

        Assert.Equal(0, run.ExitCode);
        Assert.Matches(@"Motor start +20 +0 +(18|19|20)", run.Output);
        Assert.InRange(Share(Staged.Later.Of(Staged.Motor), "Motor start"), 0.85, 1);
        Assert.Empty(Changed(Staged.Later.Where(one => one.Label != Staged.Motor)));

        IEnumerable<GridEvent> rises = Staged.Marked.Of(EventLabel.Load).Where(one => one.CurrentA!.Extreme > one.CurrentA.Before);
        Assert.Equal(0, Train(rises.As("pump"), "--tree", Tree).ExitCode);
        Assert.InRange(Share(rises, "pump"), 0.7, 1);
        Assert.InRange(Share(Staged.Later.Of(Staged.Motor), "Motor start"), 0.85, 1);
    }

    [Fact]
    public void Marks_from_released_gateways_give_a_tree_that_those_can_run()
    {
        File.WriteAllLines(_folder.File("old.jsonl"), Motors.Select(Staged.ReleasedLine));

        LabRun.Done("train", "--labels", _folder.File("old.jsonl"), "--sites", "8", "--out", Tree);

        Assert.Empty(TrainingEvents.FeaturesOf(TreeLoader.Load(Tree).Root).Intersect(Feature.Physical));
        Assert.InRange(Share(Staged.Later.Of(Staged.Motor), Staged.Motor), 0.75, 1);
    }

    [Theory]
    [InlineData("for false alarms: sag")]
    [InlineData("loses the labels .*hides severe events", "--replace")]
    public void A_tree_that_dismisses_real_events_is_refused_unless_forced(string cause, params string[] flags)
    {
        File.WriteAllText(Tree, "the old tree");

        LabRun run = Train(Sags.As("False alarm"), flags);

        Assert.Equal((2, "the old tree"), (run.ExitCode, File.ReadAllText(Tree)));
        Assert.Matches(cause, run.Errors);
        Assert.Contains("Warning", Train(Sags.As("False alarm"), [.. flags, "--force"]).Output);
        Assert.Contains(EventLabel.FalseAlarm, TreeLoader.Load(Tree).Root.Labels());
    }

    [Fact]
    public void Three_marks_and_contradictory_marks_leave_the_tree_as_it_is_and_say_why()
    {
        Assert.Contains("only 3 of its marks differ", Train(Motors.Take(3)).Output);
        Assert.Equal(DecisionTree.Default.Version, TreeLoader.Load(Tree).Version);

        LabRun run = Train(Motors.As("fan").Concat(Motors.As("pump").Select(one => one with { Id = one.Id + "b" })));

        Assert.Contains("contradict", run.Output);
        Assert.Equal(DecisionTree.Default.Version, TreeLoader.Load(Tree).Version);
    }

    [Fact]
    public void One_name_for_events_of_every_kind_does_not_swallow_the_other_labels()
    {
        LabRun run = Train(Staged.Later.Take(40).As("thing"));

        Assert.True(run.ExitCode == 2 ? run.Errors.Contains("is refused") : !Changed(Staged.Marked).Any(), run.Output);
    }

    private LabRun Train(IEnumerable<GridEvent> marks, params string[] flags)
    {
        File.WriteAllLines(_folder.File("marks.jsonl"), marks.Select(Staged.Line));
        string[] sites = flags.Contains("--replace") ? [] : ["--sites", "8"];
        return LabRun.Of(["train", "--labels", _folder.File("marks.jsonl"), "--out", Tree, .. sites, .. flags]);
    }

    private double Share(IEnumerable<GridEvent> events, string label)
    {
        DecisionTree tree = TreeLoader.Load(Tree);
        return events.Average(one => tree.Classify(one.Features!).Label == label ? 1 : 0);
    }

    private IEnumerable<string> Changed(IEnumerable<GridEvent> events)
    {
        DecisionTree tree = TreeLoader.Load(Tree);
        return events.Where(one => tree.Classify(one.Features!).Label != DecisionTree.Default.Classify(one.Features!).Label)
            .Select(one => one.Label);
    }
}

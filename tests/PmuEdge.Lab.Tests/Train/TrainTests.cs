using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Tests.Study;
using PmuEdge.Lab.Train;
using PmuEdge.Settings;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Tests.Train;

public sealed class TrainTests : IDisposable
{
    private static readonly JsonSerializerOptions Indented = new() { WriteIndented = true };

    private readonly TempFolder _folder = new();
    private readonly SeededRandom _random = new(seed: 3, stream: 0);

    private string Tree => _folder.File("tree.json");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_same_seed_gives_the_same_tree_and_it_labels_other_sites()
    {
        LabRun.Done("train", "--sites", "12", "--out", _folder.File("again.json"));

        LabRun run = LabRun.Done("train", "--sites", "12", "--out", Tree, "--export", _folder.File("features.csv"));

        Assert.Equal(File.ReadAllText(_folder.File("again.json")), File.ReadAllText(Tree));
        Assert.Contains("right by 10-fold cross-validation", run.Output);
        Assert.Equal(TreeLoader.Load(Tree).Root.Events + 1, File.ReadAllLines(_folder.File("features.csv")).Length);
        Assert.Contains(File.ReadAllLines(_folder.File("features.csv"))[1..], row => !row.EndsWith(",0", StringComparison.Ordinal));
        Assert.InRange(new Lab.Evaluate.Campaign(Seed: 5, Sites: 6) { SmallestSize = 25 }.Run(new DetectorOptions(), TreeLoader.Load(Tree))
            .Outcomes.Average(outcome => outcome.IsRight ? 1 : 0), 0.85, 1);
    }

    [Fact]
    public void Pruning_keeps_a_planted_rule_and_drops_the_label_noise()
    {
        static string Planted(Dictionary<string, double> features) => features switch
        {
            _ when features[Feature.LoadSize] > 0.7 => "a",
            _ when features[Feature.ScoreMax] > 0.4 => "b",
            _ => "c",
        };
        GridEvent[] events = [.. Enumerable.Range(0, 600)
            .Select(_ => Features())
            .Select(features => SampleOf(features, _random.Chance(0.05) ? _random.OneOf("a", "b", "c") : Planted(features)))];

        Training training = Trainer.Train(events, Feature.All, mostLeaves: 30, seed: 1, "a test");

        TreeNode root = training.Tree.Root;
        Assert.Equal((3, Feature.LoadSize, Feature.ScoreMax), (root.Leaves, root.Feature, root.AtMost!.Feature));
        Assert.Equal(0.7, root.Limit!.Value, 0.02);
        Assert.InRange(training.Confusion.Right / 600.0, 0.94, 0.985);
        Assert.InRange(root.Over!.Confidence!.Value, 0.92, 0.99);
    }

    [Fact]
    public void Cross_validation_does_not_flatter_labels_that_are_chance()
    {
        GridEvent[] events = [.. Enumerable.Range(0, 200).Select(i => SampleOf(Features(), i % 2 == 0 ? "a" : "b"))];

        Assert.InRange(Trainer.Train(events, Feature.Sizes, mostLeaves: 30, seed: 1, "a test").Confusion.Right, 70, 125);
    }

    [Fact]
    public void Operators_own_names_are_learned_and_the_later_label_of_an_event_counts()
    {
        Dictionary<string, double>[] features = [.. Enumerable.Range(0, 40).Select(_ => Features())];
        IEnumerable<string> sags = features.Select((some, id) => Line(id, "sag", some));
        IEnumerable<string> taps = features.Index()
            .Where(pair => pair.Item[Feature.VoltageSize] < 0.5)
            .Select(pair => Line(pair.Index, "Tap <change>", pair.Item));
        File.WriteAllLines(_folder.File("first.jsonl"), [.. sags, """{"id": "x", "label": "sag"}"""]);
        File.WriteAllLines(_folder.File("later.jsonl"), taps);

        LabRun run = LabRun.Done(
            "train", "--labels", _folder.File("first.jsonl"), "--labels", _folder.File("later.jsonl"), "--out", Tree,
            "--replace", "--force");

        DecisionTree tree = TreeLoader.Load(Tree);
        Assert.Equal(40, tree.Root.Events);
        Assert.All(features, some => Assert.Equal(some[Feature.VoltageSize] < 0.5 ? "Tap <change>" : "sag", tree.Classify(some).Label));
        Assert.Contains("1 of 41 events have no \"features\"", run.Errors);
        Assert.Contains("Tap &lt;change&gt;", File.ReadAllText(_folder.File("tree.html")));
    }

    [Fact]
    public void Labels_that_the_tree_will_never_give_are_named()
    {
        Dictionary<string, double> same = Features();
        string[] why = ["the voltage came back on a dead line"];
        string outage = JsonSerializer.Serialize(new { label = "trip", features = Features(), why });
        File.WriteAllLines(_folder.File("labels.jsonl"), [Line(1, "sag", same), Line(2, "sag", same), Line(3, "tap", same), outage]);

        LabRun run = LabRun.Done("train", "--labels", _folder.File("labels.jsonl"), "--out", Tree, "--replace", "--force");

        Assert.Contains("restorations are left out (1)", run.Errors);
        Assert.Contains("never gives these labels: tap.", run.Output);
    }

    [Theory]
    [InlineData("", "has no event with \"features\"")]
    [InlineData("{\"label\": \"sag\", \"features\": {}}", "line 1: it has no number at")]
    [InlineData("[\n{\"label\": \"sag\",", "line 2: this is not JSON")]
    public void Labels_that_cannot_be_learned_from_leave_the_old_tree(string text, string cause)
    {
        File.WriteAllText(_folder.File("labels.jsonl"), text);
        File.WriteAllText(Tree, "the old tree");

        LabRun run = LabRun.Of("train", "--labels", _folder.File("labels.jsonl"), "--out", Tree);

        Assert.Equal((2, "the old tree"), (run.ExitCode, File.ReadAllText(Tree)));
        Assert.Contains(cause, run.Errors);
    }

    [Fact]
    public void Labels_are_read_as_people_save_them()
    {
        string[] clean = ["sag", "step_up", "Tap change", "Tap change"], typed = ["Sag", "step up", "Tap change", "tap-change"];
        Dictionary<string, double> features = Features();
        Dictionary<string, string> asText = features.ToDictionary(one => one.Key, one => $"{one.Value}");
        IEnumerable<object> events = typed.Select((label, i) => new { id = $"{i}", label, features = asText });
        File.WriteAllText(_folder.File("labels.json"), JsonSerializer.Serialize(events, Indented));

        List<GridEvent> read = Lab.Evaluate.EventLines.ReadLabelled(_folder.File("labels.json"), Feature.Shape, new(), TextWriter.Null)
            .ConvertAll(line => line.Event);

        Assert.Equal(clean, read.Select(found => found.Label));
        Assert.Equal(features[Feature.VoltageHeldShare], read[0].Features![Feature.VoltageHeldShare]);
    }

    [Fact]
    public void The_labels_are_never_overwritten()
    {
        string labels = _folder.File("labels.jsonl");
        File.WriteAllLines(labels, [Line(1, "a", Features()), Line(2, "b", Features())]);

        Assert.All(["--out", "--report", "--export"], flag => Assert.Contains("would overwrite", LabRun.Of(
            ["train", "--labels", labels, flag, labels, .. flag == "--out" ? Array.Empty<string>() : ["--out", Tree]]).Errors));
        Assert.Equal(2, File.ReadAllLines(labels).Length);
    }

    private static string Line(int id, string label, Dictionary<string, double> features) =>
        JsonSerializer.Serialize(new { id = $"{id}", label, features });

    private static GridEvent SampleOf(Dictionary<string, double> features, string label) =>
        new() { Station = "", Line = "", Time = default, Label = label, Confidence = 1, Score = 0, Threshold = 0, Features = features };

    private Dictionary<string, double> Features() =>
        Feature.All.ToDictionary(feature => feature.Name, feature => Feature.Physical.Contains(feature) ? 0 : _random.Unit());
}

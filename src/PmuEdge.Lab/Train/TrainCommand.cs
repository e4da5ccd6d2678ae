using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Lab.Reports;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Lab.Train;

/// <summary>`pmuedge-lab train`: grows a tree from generated events, from operators' labels, or from both.</summary>
internal sealed class TrainCommand
{
    private const int DefaultSites = 600, FewEventsInAClass = 20, MostClasses = 100;

    // Events are gathered with a tree that decides nothing, so that a new default tree does not depend on the old one.
    private static readonly DecisionTree Undecided = DecisionTree.Create(new TreeNode("event", 0), "nothing");

    private readonly Option<string[]> _labels =
        Flag.Of<string[]>("--labels", "FILE", "Events as JSON lines, with the labels to learn. May be repeated");
    private readonly Option<int?> _sites =
        Flag.Of<int?>("--sites", $"Generated sites to learn from, 30 events each [default: {DefaultSites}; none with --labels]");
    private readonly Option<int> _seed =
        Flag.Of<int>("--seed", "Chooses the generated sites and the folds").WithDefault(Campaign.TrainingSeed);
    private readonly Option<int> _leaves = Flag.Of<int>("--max-leaves", "The largest tree allowed").WithDefault(30);
    private readonly Option<bool> _paper =
        Flag.Of<bool>("--paper", "The paper's method alone: its features, and no trigger but the step's");
    private readonly Option<string> _out = Flag.Of<string>("--out", "FILE", "Where the tree goes").WithDefault("tree.json");
    private readonly Option<string?> _report =
        Flag.Of<string?>("--report", "FILE", "Where the HTML report goes [default: beside the tree]");
    private readonly Option<string?> _export = Flag.Of<string?>("--export", "FILE", "Also write the events' features as CSV");

    public static Command Create()
    {
        TrainCommand self = new();
        Command command = new("train", "Train a decision tree on generated events, on operators' labels, or on both.")
        {
            self._labels, self._sites, self._seed, self._leaves, self._paper, self._out, self._report, self._export,
        };
        command.SetAction(self.Run);
        return command;
    }

    private void Run(ParseResult parsed)
    {
        string[] files = parsed.GetValue(_labels) ?? [];
        bool paper = parsed.GetValue(_paper);
        Campaign campaign = new(
            Limits.Within(parsed.GetValue(_seed), 0, Campaign.LargestSeed, _seed),
            Limits.Within(parsed.GetValue(_sites) ?? (files.Length > 0 ? 0 : DefaultSites), 0, Campaign.MostSites, _sites));
        int mostLeaves = Limits.Within(parsed.GetValue(_leaves), 2, 500, _leaves);
        string treePath = parsed.GetRequiredValue(_out);
        string reportPath = parsed.GetValue(_report) ?? Path.ChangeExtension(treePath, ".html");
        string? exportPath = parsed.GetValue(_export);
        using OutputFile treeFile = OutputFile.Reserve(_out.Name, treePath, files)!;
        using OutputFile reportFile = OutputFile.Reserve(_report.Name, reportPath, [treePath, .. files])!;
        using OutputFile? exportFile = OutputFile.Reserve(_export.Name, exportPath, [treePath, reportPath, .. files]);

        // The score features depend on the site's noise, so a tree for all sites does without them. An operator's own may not.
        IReadOnlyList<Feature> ownFeatures = files.Length > 0 ? Feature.All : Feature.Shape;
        IReadOnlyList<Feature> features = paper ? Feature.Paper : ownFeatures;
        TextWriter log = parsed.InvocationConfiguration.Error;
        List<GridEvent> given = Given(files, features, log);
        if (campaign.Sites > 0)
        {
            log.WriteLine($"Generating {campaign.Sites} sites and learning from them. A hundred take up to a minute of one core.");
        }

        List<GridEvent> generated = Generated(campaign, paper);
        List<GridEvent> events = [.. given, .. generated];
        RequireLearnable(events);

        string source = Source(given.Count, generated.Count, campaign);
        Training training = Trainer.Train(events, features, mostLeaves, campaign.Seed, source);
        treeFile.Write(training.Tree.ToJson());
        if (exportFile is not null)
        {
            FeatureExport.Write(exportFile.Stream, events, paper ? Feature.Paper : Feature.All);
        }

        TextWriter output = parsed.InvocationConfiguration.Output;
        HtmlReport report = Show(training, source, Caveats(events, training.Tree, campaign.Sites), output);
        reportFile.Write(report.ToString());
        output.WriteLine($"Wrote the tree to {treePath} and the report to {reportPath}.");
    }

    private static void RequireLearnable(List<GridEvent> events)
    {
        int classes = events.DistinctBy(item => item.Label).Count();
        if (events.Count < 2 || classes > MostClasses)
        {
            throw new InputException(
                $"Training needs 2 events or more, and {MostClasses} labels at most; there are {events.Count} and {classes}. "
                + "Label more events, or add --sites.");
        }
    }

    private static string Source(int given, int generated, Campaign campaign)
    {
        string[] parts =
        [
            given > 0 ? $"{given} events with supplied labels" : "",
            generated > 0 ? $"{generated} generated events from {campaign.Sites} sites, seed {campaign.Seed}" : "",
        ];
        return string.Join(" and ", parts.Where(part => part != ""));
    }

    // Events without an id are all taken to be different.
    private static (string, string, int, string) Identity(GridEvent item, int index) =>
        (item.Gateway, item.Id, item.Id == "" ? index : 0, string.Join(',', item.Features!.Values));

    // An event that was labelled twice counts once, with its later label.
    private static List<GridEvent> Given(string[] files, IReadOnlyList<Feature> features, TextWriter log)
    {
        List<GridEvent> events = [.. files.SelectMany(file => EventLines.ReadLabelled(file, features, log))
            .Index()
            .GroupBy(pair => Identity(pair.Item, pair.Index), (_, same) => same.Last().Item)];
        int outages = events.RemoveAll(item => IsFixed(item.Label) || item.Why!.Any(FixedRules.Gave));
        if (outages > 0)
        {
            log.WriteLine($"Interruptions and restorations are left out ({outages}): "
                + "fixed rules label them, and no tree can rename them.");
        }

        return events;
    }

    private static List<GridEvent> Generated(Campaign campaign, bool paper) =>
    [
        .. campaign.Run(paper ? Campaign.PaperMethod(new DetectorOptions()) : new DetectorOptions(), Undecided).Outcomes
            .Where(outcome => outcome.Event is { Truncated: false, Features: not null } found && !IsFixed(found.Label))
            .Where(outcome => !IsFixed(outcome.Truth.Label))
            .Select(outcome => outcome.Event! with { Label = outcome.Truth.Label }),
    ];

    // These are given by rule before the tree is asked.
    private static bool IsFixed(string label) => label is EventLabel.Interruption or EventLabel.Restoration;

    private static string[] Caveats(List<GridEvent> events, DecisionTree tree, int sites)
    {
        string[] lost = [.. events.Select(item => item.Label).Except(tree.Root.Labels())];
        string[] few = [.. events.CountBy(item => item.Label)
            .Where(pair => pair.Value < FewEventsInAClass)
            .Select(pair => $"{pair.Key} ({pair.Value})")];
        List<string> caveats = [];
        if (lost.Length > 0)
        {
            string cure = sites > 0
                ? ", which may be generated events of the same shape. Label more, or train with fewer --sites."
                : ". Label more of them.";
            caveats.Add($"This tree never gives these labels: {string.Join(", ", lost)}. "
                + $"It could not tell them from others{cure}");
        }

        if (few.Length > 0)
        {
            string cure = sites > 0 ? "." : ". For the built-in labels, --sites adds generated events.";
            caveats.Add($"These labels have under {FewEventsInAClass} events: {string.Join(", ", few)}. "
                + $"A tree knows only what it was shown, so label more{cure}");
        }

        return [.. caveats];
    }

    private static HtmlReport Show(Training training, string source, string[] caveats, TextWriter output)
    {
        string accuracy = Confusion.Percent(training.Confusion.Right, training.Confusion.Total);
        string tree = TreeText.Of(training.Tree);
        string folds = $"{training.Folds}-fold";
        int leaves = training.Tree.Root.Leaves;
        output.WriteLine($"Learned from {source}.\n\n{tree}\n{training.Confusion.ToTable()}");
        output.WriteLine($"Tree {training.Tree.Version}: {leaves} leaves, {accuracy} right by {folds} cross-validation.");
        Array.ForEach(caveats, output.WriteLine);

        HtmlReport report = new("Decision tree " + training.Tree.Version, $"Learned from {source}");
        report.Facts(("Events", $"{training.Confusion.Total}"), ("Leaves", $"{leaves}"), ($"Right, {folds}", accuracy));
        Array.ForEach(caveats, report.Note);
        report.Heading("The tree");
        report.Code(tree);
        report.Heading("Confusion");
        report.Text("Each event was labelled by a tree that had not seen it.");
        report.Table(training.Confusion.ToTable(), training.Confusion.Shade);
        report.Heading("Pruning");
        report.Figure(
            new Plot(new PlotAxis("leaves", Scale.Log), new PlotAxis("right, %", Max: 100))
                .Line(training.Pruning.Select(step => ((double)step.Leaves, 100 * step.Accuracy)), Palette.Blue, dots: true)
                .Mark(leaves, "chosen"),
            "Accuracy by cross-validation against size. "
            + "The choice is the smallest tree within one standard error of the best that is allowed.");
        return report;
    }
}

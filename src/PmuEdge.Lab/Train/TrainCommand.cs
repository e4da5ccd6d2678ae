using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Lab.Reports;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Lab.Train;

internal static class TrainCommand
{
    private const int DefaultSites = 600, FewEventsInAClass = 20, MostClasses = 100;

    // Events are gathered with a tree that decides nothing, so that a new default tree does not depend on the old one.
    private static readonly DecisionTree Undecided = DecisionTree.Create(new TreeNode("event", 0), "nothing");

    public static Command Create()
    {
        Option<string[]> labels = new("--labels") { Description = "Events as JSON lines, with the labels to learn. May be repeated", HelpName = "FILE" };
        Option<int?> sites = new("--sites") { Description = $"Generated sites to learn from, 30 events each [default: {DefaultSites}; none with --labels]" };
        Option<int> seed = new("--seed") { Description = "Chooses the generated sites and the folds", DefaultValueFactory = _ => Campaign.TrainingSeed };
        Option<int> leaves = new("--max-leaves") { Description = "The largest tree allowed", DefaultValueFactory = _ => 30 };
        Option<bool> paper = new("--paper") { Description = "The paper's method alone: its features, and no trigger but the step's" };
        Option<string> output = new("--out") { Description = "Where the tree goes", HelpName = "FILE", DefaultValueFactory = _ => "tree.json" };
        Option<string?> report = new("--report") { Description = "Where the HTML report goes [default: beside the tree]", HelpName = "FILE" };
        Option<string?> export = new("--export") { Description = "Also write the events' features as CSV", HelpName = "FILE" };
        Command command = new("train", "Train a decision tree on generated events, on operators' labels, or on both.")
        {
            labels, sites, seed, leaves, paper, output, report, export,
        };
        command.SetAction(parsed =>
        {
            string[] files = parsed.GetValue(labels) ?? [];
            Campaign campaign = new(
                Limits.Within(parsed.GetValue(seed), 0, Campaign.LargestSeed, seed),
                Limits.Within(parsed.GetValue(sites) ?? (files.Length > 0 ? 0 : DefaultSites), 0, Campaign.MostSites, sites));
            int mostLeaves = Limits.Within(parsed.GetValue(leaves), 2, 500, leaves);
            string treePath = parsed.GetRequiredValue(output), reportPath = parsed.GetValue(report) ?? Path.ChangeExtension(treePath, ".html");
            using OutputFile treeFile = OutputFile.Reserve(output.Name, treePath, files)!;
            using OutputFile reportFile = OutputFile.Reserve(report.Name, reportPath, [treePath, .. files])!;
            using OutputFile? exportFile = OutputFile.Reserve(export.Name, parsed.GetValue(export), [treePath, reportPath, .. files]);

            // The score features depend on the site's noise, so a tree for all sites does without them. An operator's own may not.
            IReadOnlyList<Feature> features = parsed.GetValue(paper) ? Feature.Paper : files.Length > 0 ? Feature.All : Feature.Shape;
            TextWriter log = parsed.InvocationConfiguration.Error;
            List<GridEvent> given = Given(files, features, log);
            if (campaign.Sites > 0)
            {
                log.WriteLine($"Generating {campaign.Sites} sites and learning from them. A hundred take about 15 s of one core.");
            }

            List<GridEvent> generated = Generated(campaign, parsed.GetValue(paper));
            List<GridEvent> events = [.. given, .. generated];
            string source = string.Join(" and ", ((string[])[
                given.Count > 0 ? $"{given.Count} events with supplied labels" : "",
                generated.Count > 0 ? $"{generated.Count} generated events from {campaign.Sites} sites, seed {campaign.Seed}" : ""]).Where(part => part != ""));
            int classes = events.DistinctBy(item => item.Label).Count();
            if (events.Count < 2 || classes > MostClasses)
            {
                throw new InputException(
                    $"Training needs 2 events or more, and {MostClasses} labels at most; there are {events.Count} and {classes}. "
                    + "Label more events, or add --sites.");
            }

            Training training = Trainer.Train(events, features, mostLeaves, campaign.Seed, source);
            treeFile.Write(training.Tree.ToJson());
            if (exportFile is not null)
            {
                FeatureExport.Write(exportFile.Stream, events, parsed.GetValue(paper) ? Feature.Paper : Feature.All);
            }

            reportFile.Write(Show(training, source, Caveats(events, training.Tree, campaign.Sites), parsed.InvocationConfiguration.Output).ToString());
            parsed.InvocationConfiguration.Output.WriteLine($"Wrote the tree to {treePath} and the report to {reportPath}.");
        });
        return command;
    }

    // An event that was labelled twice counts once, with its later label.
    private static List<GridEvent> Given(string[] files, IReadOnlyList<Feature> features, TextWriter log)
    {
        List<GridEvent> events = [.. files.SelectMany(file => EventLines.ReadLabelled(file, features, log))
            .Select((item, i) => (Item: item, Key: (item.Gateway, item.Id, item.Id == "" ? i : 0, Values: string.Join(',', item.Features!.Values))))
            .GroupBy(pair => pair.Key, (_, same) => same.Last().Item)];
        if (events.RemoveAll(item => IsFixed(item.Label) || item.Why!.Any(FixedRules.Gave)) is > 0 and int outages)
        {
            log.WriteLine($"Interruptions and restorations are left out ({outages}): fixed rules label them, and no tree can rename them.");
        }

        return events;
    }

    private static List<GridEvent> Generated(Campaign campaign, bool paper) =>
    [
        .. campaign.Run(paper ? Campaign.PaperMethod(new DetectorOptions()) : new DetectorOptions(), Undecided).Outcomes
            .Where(outcome => outcome.Event is { Truncated: false } found && !IsFixed(found.Label) && !IsFixed(outcome.Truth.Label))
            .Select(outcome => outcome.Event! with { Label = outcome.Truth.Label }),
    ];

    // These are given by rule before the tree is asked.
    private static bool IsFixed(string label) => label is EventLabel.Interruption or EventLabel.Restoration;

    private static string[] Caveats(List<GridEvent> events, DecisionTree tree, int sites)
    {
        string[] lost = [.. events.Select(item => item.Label).Except(tree.Root.Labels())];
        string[] few = [.. events.CountBy(item => item.Label).Where(pair => pair.Value < FewEventsInAClass).Select(pair => $"{pair.Key} ({pair.Value})")];
        List<string> caveats = [];
        if (lost.Length > 0)
        {
            caveats.Add($"This tree never gives these labels: {string.Join(", ", lost)}. It could not tell them from others"
                + (sites > 0 ? ", which may be generated events of the same shape. Label more, or train with fewer --sites." : ". Label more of them."));
        }

        if (few.Length > 0)
        {
            caveats.Add($"These labels have under {FewEventsInAClass} events: {string.Join(", ", few)}. A tree knows only what it was shown, so label more"
                + (sites > 0 ? "." : ". For the built-in labels, --sites adds generated events."));
        }

        return [.. caveats];
    }

    private static HtmlReport Show(Training training, string source, string[] caveats, TextWriter output)
    {
        string accuracy = Confusion.Percent(training.Confusion.Right, training.Confusion.Total), tree = TreeText.Of(training.Tree);
        int leaves = training.Tree.Root.Leaves;
        output.WriteLine($"Learned from {source}.\n\n{tree}\n{training.Confusion.ToTable()}");
        output.WriteLine($"Tree {training.Tree.Version}: {leaves} leaves, {accuracy} right by {training.Folds}-fold cross-validation.");
        Array.ForEach(caveats, output.WriteLine);

        HtmlReport report = new("Decision tree " + training.Tree.Version, $"Learned from {source}");
        report.Facts(("Events", $"{training.Confusion.Total}"), ("Leaves", $"{leaves}"), ($"Right, {training.Folds}-fold", accuracy));
        Array.ForEach(caveats, report.Note);
        report.Heading("The tree");
        report.Code(tree);
        report.Heading("Confusion");
        report.Text("Each event was labelled by a tree that had not seen it.");
        report.Table(training.Confusion.ToTable(), training.Confusion.Shade);
        report.Heading("Pruning");
        report.Figure(
            new Plot(new PlotAxis("leaves", Scale.Log), new PlotAxis("right, %", Max: 100))
                .Line(training.Pruning.Select(step => ((double)step.Leaves, 100 * step.Accuracy)), Palette.Blue, dots: true).Mark(leaves, "chosen"),
            "Accuracy by cross-validation against size. The choice is the smallest tree within one standard error of the best that is allowed.");
        return report;
    }
}

using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Lab.Reports;

namespace PmuEdge.Lab.Train;

/// <summary>Tells of a new tree, on the console and as a page.</summary>
internal static class TrainReport
{
    public static HtmlReport Show(
        NewTree candidate, DecisionTree current, Comparison comparison, List<string> objections, TextWriter output)
    {
        DecisionTree tree = candidate.Tree;
        string text = TreeText.Of(tree);
        string[] newer = [.. TrainingEvents.FeaturesOf(tree.Root).Intersect(Feature.Physical).Select(feature => feature.Name)];
        string[] notes =
        [
            .. candidate.Caveats,
            .. objections.Select(objection => $"Warning: it {objection}."),
            .. newer.Length > 0 ? [$"It needs gateways whose events have {string.Join(", ", newer)}. Older ones refuse it."] : (string[])[],
        ];
        HtmlReport report = new("Decision tree " + tree.Version, $"Learned from {candidate.Source}");
        output.WriteLine($"Learned from {candidate.Source}.\n\n{text}");
        Array.ForEach(notes, report.Note);
        report.Heading($"What changes from tree {current.Version}");
        Compare("Marks, each labelled by a new tree that had not seen it:", comparison.Marks());
        Compare("Generated events of other sites:", comparison.Generated());
        report.Heading("The tree");
        report.Code(text);
        string summary = candidate.Training is { } training
            ? Validate(training, report, output)
            : $"the tree in use has {current.Root.Leaves}";
        output.WriteLine($"Tree {tree.Version}: {tree.Root.Leaves} leaves, {summary}.");
        Array.ForEach(notes, output.WriteLine);
        return report;

        void Compare(string caption, Table table)
        {
            if (table.Rows.Count > 0)
            {
                output.WriteLine($"{caption}\n{table}");
                report.Text(caption);
                report.Table(table);
            }
        }
    }

    private static string Validate(Training training, HtmlReport report, TextWriter output)
    {
        string accuracy = Confusion.Percent(training.Confusion.Right, training.Confusion.Total);
        string folds = $"{training.Folds}-fold";
        int leaves = training.Tree.Root.Leaves;
        output.WriteLine(training.Confusion.ToTable());
        report.Heading("Confusion");
        report.Facts(("Events", $"{training.Confusion.Total}"), ("Leaves", $"{leaves}"), ($"Right, {folds}", accuracy));
        report.Text("Each event was labelled by a tree that had not seen it.");
        report.Table(training.Confusion.ToTable(), training.Confusion.Shade);
        report.Heading("Pruning");
        report.Figure(
            new Plot(new PlotAxis("leaves", Scale.Log), new PlotAxis("right, %", Max: 100))
                .Line(training.Pruning.Select(step => ((double)step.Leaves, 100 * step.Accuracy)), Palette.Blue, dots: true)
                .Mark(leaves, "chosen"),
            "Accuracy by cross-validation against size. "
            + "The choice is the smallest tree within one standard error of the best that is allowed.");
        return leaves == 1 ? "so it gives every event the same label" : $"{accuracy} right by {folds} cross-validation";
    }
}

using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;

namespace PmuEdge.Lab.Train;

/// <summary>`pmuedge-lab train`: refines the tree in use with operators' marks, or grows a new one, and compares the two.</summary>
internal sealed class TrainCommand
{
    private const int GrowingSites = 600, RefiningSites = 40, GrownLeaves = 30, MostLeaves = 500, MostClasses = 100;

    private readonly Option<string[]> _labels =
        Flag.Of<string[]>("--labels", "FILE", "Events as JSON lines, with the labels to learn. May be repeated");
    private readonly Option<string?> _tree = Flag.Of<string?>("--tree", "FILE", "The tree in use [default: the built-in one]");
    private readonly Option<bool> _replace =
        Flag.Of<bool>("--replace", "Grow a new tree from the labels, and keep nothing of the one in use");
    private readonly Option<bool> _force = Flag.Of<bool>("--force", "Write the tree even if it loses a label or hides events");
    private readonly Option<int?> _sites = Flag.Of<int?>(
        "--sites", $"Generated sites to learn from, 30 events each [default: {GrowingSites}; {RefiningSites} to refine; none to replace]");
    private readonly Option<int> _seed =
        Flag.Of<int>("--seed", "Chooses the generated sites and the folds").WithDefault(Campaign.TrainingSeed);
    private readonly Option<int?> _leaves =
        Flag.Of<int?>("--max-leaves", $"The largest tree allowed [default: {GrownLeaves}; {MostLeaves} to refine]");
    private readonly Option<bool> _paper =
        Flag.Of<bool>("--paper", "The paper's method alone: its features, and no trigger but the step's");
    private readonly Option<string> _out = Flag.Of<string>("--out", "FILE", "Where the tree goes").WithDefault("tree.json");
    private readonly Option<string?> _report =
        Flag.Of<string?>("--report", "FILE", "Where the HTML report goes [default: beside the tree]");
    private readonly Option<string?> _export = Flag.Of<string?>("--export", "FILE", "Also write the events' features as CSV");

    public static Command Create()
    {
        TrainCommand self = new();
        Command command = new("train", "Refine a decision tree with operators' labels, or grow one from generated events.")
        {
            self._labels, self._tree, self._replace, self._force, self._sites, self._seed, self._leaves, self._paper,
            self._out, self._report, self._export,
        };
        command.SetAction(self.Run);
        return command;
    }

    private void Run(ParseResult parsed)
    {
        string[] files = parsed.GetValue(_labels) ?? [];
        bool paper = parsed.GetValue(_paper);
        string? currentPath = parsed.GetValue(_tree), exportPath = parsed.GetValue(_export);
        DecisionTree current = currentPath is not null ? TreeLoader.Load(currentPath)
            : paper ? DecisionTree.Embedded(typeof(TrainCommand), "paper-tree.json") : DecisionTree.Default;
        int? leaves = parsed.GetValue(_leaves) is int most ? Limits.Within(most, 2, MostLeaves, _leaves) : null;

        // A tree cannot be refined into a smaller one.
        bool refines = files.Length > 0 && !parsed.GetValue(_replace) && !(leaves < current.Root.Leaves);
        int usualSites = refines ? RefiningSites : files.Length > 0 ? 0 : GrowingSites;
        Campaign campaign = new(
            Limits.Within(parsed.GetValue(_seed), 0, Campaign.LargestSeed, _seed),
            Limits.Within(parsed.GetValue(_sites) ?? usualSites, 0, Campaign.MostSites, _sites));
        string treePath = parsed.GetRequiredValue(_out);
        string reportPath = parsed.GetValue(_report) ?? Path.ChangeExtension(treePath, ".html");
        using OutputFile treeFile = OutputFile.Reserve(_out.Name, treePath, files)!;
        using OutputFile reportFile = OutputFile.Reserve(_report.Name, reportPath, [treePath, currentPath, .. files])!;
        using OutputFile? exportFile = OutputFile.Reserve(_export.Name, exportPath, [treePath, reportPath, currentPath, .. files]);

        TextWriter log = parsed.InvocationConfiguration.Error, output = parsed.InvocationConfiguration.Output;
        IReadOnlyList<Feature> known = paper ? Feature.Paper : Feature.All;
        List<LabelledLine> lines = TrainingEvents.Marked(files, known, current, log);
        Specimen[] marks = Specimen.Of(lines.Select(line => line.Event), current);
        RequireLearnable(marks, refines ? 1 : campaign.Sites > 0 ? 0 : 2);

        // A tree for gateways that send no physical features must do without them.
        known = lines.Count == 0 || lines.Exists(line => line.SentPhysical) ? known : [.. known.Except(Feature.Physical)];
        bool sitesAsked = !refines || parsed.GetValue(_sites) is not null;
        campaign = sitesAsked || Refiner.MayTeach(marks) ? campaign : campaign with { Sites = 0 };
        if (campaign.Sites > 0)
        {
            log.WriteLine($"Generating {campaign.Sites} sites and learning from them. A hundred take up to a minute of one core.");
        }

        List<GridEvent> generated = refines ? TrainingEvents.Brisk(campaign)
            : TrainingEvents.Generated(campaign, paper ? Campaign.PaperMethod(new DetectorOptions()) : new DetectorOptions());

        // The score features depend on the site's noise, so a tree for all sites does without them. An operator's new one may not.
        IReadOnlyList<Feature> features = paper ? known
            : files.Length == 0 ? Feature.Shape : [.. known.Except(refines ? Feature.Paper : [])];
        Lesson lesson = new(current, marks, generated, features, campaign);
        NewTree candidate = refines ? lesson.Refine(leaves ?? MostLeaves) : lesson.Grow(leaves ?? GrownLeaves);
        Specimen[] trial = Specimen.Of(candidate.Tree == current ? [] : TrainingEvents.Trial, current);
        Comparison comparison = new(current, candidate.Tree, marks, candidate.HeldOut, trial);
        List<string> objections = comparison.Objections();
        string report = TrainReport.Show(candidate, current, comparison, objections, output).ToString();

        // With no marks, these two flags ask for a weaker tree.
        bool told = parsed.GetValue(_force) || (files.Length == 0 && (paper || leaves is not null));
        if (objections.Count > 0 && !told)
        {
            string cure = refines ? "Check the marks, and confirm right labels too" : "Refine the tree in use, or add more --sites";
            throw new InputException($"The new tree is refused, and nothing is written: it {string.Join("; it ", objections)}. "
                + $"{cure}. If you do want this tree, add {_force.Name}.");
        }

        treeFile.Write(candidate.Tree.ToJson());
        reportFile.Write(report);
        if (exportFile is not null)
        {
            FeatureExport.Write(exportFile.Stream, [.. marks.Select(mark => mark.Event), .. sitesAsked ? generated : []], known);
        }

        output.WriteLine($"Wrote the tree to {treePath} and the report to {reportPath}.");
    }

    private static void RequireLearnable(Specimen[] marks, int least)
    {
        int classes = marks.DistinctBy(mark => mark.Label).Count();
        if (marks.Length < least || classes > MostClasses)
        {
            throw new InputException($"There is nothing to learn from {marks.Length} events with {classes} labels. "
                + $"Mark {Refiner.EnoughMarks} or so of each label, and use {MostClasses} labels at most.");
        }
    }
}

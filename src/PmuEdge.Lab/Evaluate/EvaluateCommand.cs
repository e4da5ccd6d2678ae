using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <summary>
/// `pmuedge-lab evaluate`: runs the detector on a recording or on generated sites, and sets its events against the truth.
/// </summary>
internal sealed class EvaluateCommand
{
    private const int DefaultSites = 200;

    private readonly Option<string?> _truth =
        Flag.Of<string?>("--truth", "FILE", "JSON lines with time and label. The default is NAME.truth.jsonl beside FILE.");
    private readonly Option<string?> _line =
        Flag.Of<string?>("--line", "NAME", "Which of the settings' lines the truth is about. The default is the first.");
    private readonly Option<string?> _tree =
        Flag.Of<string?>("--tree", "FILE", "The tree to judge. The default is the settings' tree, or the built-in one.");
    private readonly Option<bool> _paper =
        Flag.Of<bool>("--paper", "The paper's method alone: the step trigger, and a tree of the paper's features.");
    private readonly Option<string> _report = Flag.Report("evaluate");
    private readonly Option<int?> _sites =
        Flag.Of<int?>("--sites", $"Without FILE: how many sites to generate, 30 events each. The default is {DefaultSites}.");
    private readonly Option<int?> _seed =
        Flag.Of<int?>("--seed", "Without FILE: chooses the sites. The default is 2; training uses 1.");
    private readonly Option<double?> _smallest =
        Flag.Of<double?>("--smallest", "Without FILE: the smallest event, in times the step-to-step noise. The default is 25.");
    private readonly Option<double?> _spacing =
        Flag.Of<double?>("--spacing", "Without FILE: seconds between events. The default varies by site, from 15 to 60.");
    private readonly Option<double?> _ambient =
        Flag.Of<double?>("--ambient-hours", "Without FILE: run each site this long with no event, and count false ones.");
    private readonly Option<bool> _slow =
        Flag.Of<bool>("--slow", "Without FILE: give each site one slow danger instead, and follow it to its end.");

    private Option[] SiteOptions => [_sites, _seed, _smallest, _spacing, _ambient, _slow];

    public static Command Create()
    {
        EvaluateCommand self = new();
        Command command = new(
            "evaluate",
            "Count found, missed, extra and mislabelled events: in a recording with a truth file, or on generated sites.");
        Option[] options = [self._truth, self._line, self._tree, self._paper, self._report, .. self.SiteOptions];
        RecordingFlags flags = new(command, options);
        command.Arguments[0].Arity = ArgumentArity.ZeroOrMore;
        command.SetAction(parsed => self.Run(parsed, new RecordingInput(flags, parsed)));
        return command;
    }

    private static LineStatus ChooseLine(IReadOnlyList<LineStatus> lines, string? name, string path)
    {
        if (lines.FirstOrDefault(line => name is null || line.Line == name) is { } chosen)
        {
            return chosen;
        }

        throw new InputException(name is null
            ? $"{path} has no line to evaluate."
            : $"--line names '{name}'. The lines are {string.Join(", ", lines.Select(line => line.Line))}.");
    }

    private DecisionTree ChooseTree(ParseResult parsed, GatewaySettings settings)
    {
        if (parsed.GetValue(_tree) is { } path)
        {
            return TreeLoader.Load(path);
        }

        return parsed.GetValue(_paper) ? DecisionTree.Embedded(typeof(EvaluateCommand), "paper-tree.json") : settings.Tree;
    }

    private void Run(ParseResult parsed, RecordingInput input)
    {
        bool paper = parsed.GetValue(_paper);
        bool generated = input.Path == "";
        DetectorOptions options = paper ? Campaign.PaperMethod(input.Settings.Detector) : input.Settings.Detector;
        DecisionTree tree = ChooseTree(parsed, input.Settings);
        string? truthPath = generated ? null : parsed.GetValue(_truth) ?? TruthFile.PathBeside(input.Path);
        string reportPath = parsed.GetRequiredValue(_report);
        using OutputFile file = OutputFile.Reserve(_report.Name, reportPath, [.. input.Files, truthPath, parsed.GetValue(_tree)])!;

        (Evaluation evaluation, string subject) = truthPath is null
            ? OfSites(parsed, options, tree)
            : OfRecording(parsed, input, truthPath, options, tree);
        subject += $"; tree {tree.Version}{(paper ? "; the paper's method alone" : "")}";
        HtmlReport page = new("Evaluation", subject);
        parsed.InvocationConfiguration.Output.WriteLine(subject + "\n");
        EvaluationReport.Write(evaluation, new Findings(page, parsed.InvocationConfiguration.Output));
        file.Write(page.ToString());
        input.Log($"The report, with plots, is in {reportPath}.");
    }

    private (Evaluation Result, string Subject) OfSites(ParseResult parsed, DetectorOptions options, DecisionTree tree)
    {
        Limits.Refuse(parsed, [_truth, _line], "is about a recording. Name one: pmuedge-lab evaluate FILE --truth TRUTH.jsonl");
        Limits.Refuse(parsed, parsed.GetValue(_slow) ? [_smallest, _spacing, _ambient] : [], "does not apply to --slow. Leave out one.");
        Campaign campaign = new(
            Limits.Within(parsed.GetValue(_seed) ?? Campaign.TrainingSeed + 1, 0, Campaign.LargestSeed, _seed),
            Limits.Within(parsed.GetValue(_sites) ?? DefaultSites, 1, Campaign.MostSites, _sites))
        {
            Slow = parsed.GetValue(_slow),
            SmallestSize = Limits.Within(parsed.GetValue(_smallest) ?? EvaluationReport.PlainSize, 1, 1000, _smallest),
            SpacingSeconds = parsed.GetValue(_spacing) is double spacing ? Limits.Within(spacing, 15, 3600, _spacing) : null,
            AmbientHours = parsed.GetValue(_ambient) is double hours ? Limits.Within(hours, 0.1, 24 * 366, _ambient) : null,
        };
        string caveat = campaign is { Seed: Campaign.TrainingSeed, Slow: false } ? ", which the built-in tree learned from" : "";
        return (campaign.Run(options, tree), $"{Findings.Count(campaign.Sites, "generated site")}, seed {campaign.Seed}{caveat}");
    }

    private (Evaluation Result, string Subject) OfRecording(
        ParseResult parsed, RecordingInput input, string truthPath, DetectorOptions options, DecisionTree tree)
    {
        Limits.Refuse(parsed, SiteOptions, "is about generated sites. Leave out either it or the recording.");
        if (Path.Exists(input.Path) && !File.Exists(truthPath))
        {
            const string Example = """{"time": "2026-01-01T00:01:30.250Z", "label": "sag"}""";
            throw new InputException(
                $"There is no truth file {truthPath}. Name one with --truth: a line such as {Example} for each event.");
        }

        List<TruthEvent> truth = File.Exists(truthPath) ? EventLines.ReadTruth(truthPath, new Spellings(tree.Root.Labels())) : [];
        DisturbanceLog log = new(options, tree, keepsFeatures: false);
        input.Read(log);
        IReadOnlyList<ReportedDisturbance> reported = log.Finish();

        LineStatus line = ChooseLine(log.Bank.Status(), parsed.GetValue(_line), input.Path);
        if (line.WhyUnscored(options) is { } why)
        {
            input.Log($"No event could be found: {why}");
        }

        IEnumerable<ReportedDisturbance> own = reported.Where(one => one.First.Line == line.Line && one.First.Station == line.Station);
        double hours = line.StepsScored * options.StepSeconds / 3600;
        Evaluation evaluation = Pairing.Of(line.Station, truth, own, hours);
        return (evaluation, $"{Path.GetFileName(input.Path)}, line {line.Line}");
    }
}

using MathNet.Numerics.Distributions;
using PmuEdge.Analytics;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;

namespace PmuEdge.Lab.Survey;

/// <summary>Sets out a finished survey.</summary>
internal sealed class SurveyReport(SurveyCommand survey, Findings findings)
{
    private const int MaxListed = 15;
    private const int MaxSets = 9;
    private const double Margin = 88;

    // The log axis of the scores starts here, since nothing below matters.
    private const double LeastScore = 1;

    private readonly double _days = survey.WatchedSteps * survey.Timing.StepSeconds / 86_400;
    private readonly double _threshold = survey.Options.StepLimit;
    private readonly PlotAxis _time = new(null, Scale.Time, survey.Extent.FromNs / 1e9, survey.Extent.ToNs / 1e9);

    public void Write()
    {
        findings.Facts(
            ("First day (UTC)", $"{Utc(survey.Extent.FromNs):yyyy-MM-dd}"),
            ("Watched", Findings.Span(_days * 86_400)),
            ("Sensitivity", $"{survey.Options.Sensitivity}"),
            ("Threshold", $"{_threshold:0.##}"),
            ("Events", $"{survey.Events}"),
            ("Events a day", Rate(survey.Events)));
        if (_days < 0.5)
        {
            findings.Warn($"Rates a day are scaled up from {Findings.Span(_days * 86_400)}, so take them as rough. "
                + "Survey a day or more before changing the sensitivity.");
        }

        WriteScores();
        WriteEvents();
        WriteThresholds();
        WriteCrossings();
        WriteMinMax();
    }

    private static DateTime Utc(long ns) => DateTime.UnixEpoch.AddTicks(ns / 100);

    private static string Rounded(double value) => value is 0 or >= 10 ? $"{value:0}" : $"{value:0.0}";

    private static bool Has(int variables, int variable) => (variables & (1 << variable)) != 0;

    private static string Named(int variables)
    {
        IEnumerable<string> names = Findings.Variables.Where((_, variable) => Has(variables, variable));
        return variables == 0 ? "no other" : string.Join(", ", names).ToLowerInvariant();
    }

    private static IEnumerable<(double, double)> Floored(IEnumerable<(double X, double Y)> line) =>
        line.Select(point => (point.X, Math.Max(point.Y, LeastScore)));

    /// <summary>A row for each variable, the voltage uppermost, and one more above them.</summary>
    private static PlotAxis VariableRows(string top) => new(Names: [.. Enumerable.Reverse(Findings.Variables), top]);

    private static string RangeLimit(double limit, string unit) => limit switch
    {
        double.NaN => "-",
        >= 100 => $"{limit:0}{unit}",
        _ => $"{limit:G3}{unit}",
    };

    private Plot OverTime(PlotAxis y, int height) => new(_time, y, height) { LeftMargin = Margin };

    private string Rate(long events) => Rounded(events / _days);

    /// <summary>One mark for each stretch of the time axis that has any, so that a plot of months stays small.</summary>
    private IEnumerable<T> Thinned<T>(IEnumerable<T> items, Func<T, long> ns) =>
        items.DistinctBy(item => (int)((ns(item) / 1e9 - _time.Min) / (_time.Max - _time.Min) * 400));

    private void WriteScores()
    {
        findings.Page.Heading("Scores over time");
        double highest = survey.Joint.Line(0).Select(point => point.Item2).Where(double.IsFinite).Append(_threshold).Max();

        // Events stand in a row above the scores, since those of the other triggers are on other scales.
        double row = Math.Pow(highest, 1.08);
        double top = Math.Pow(highest, 1.14);
        Plot joint = OverTime(new PlotAxis("Joint score", Scale.Log, LeastScore, top), 260)
            .Line(Floored(survey.Joint.Line(0)), Palette.Dark, "Joint (Mahalanobis) score of each step", 1)
            .Points(Thinned(survey.Kept, found => found.Ns).Select(found => (found.Ns / 1e9, row)), Palette.Red, "Event")
            .Level(_threshold, "threshold");
        List<Plot> scores = [joint];
        List<Plot> values = [];
        double volts = survey.Values.Line(LineVector.Voltage).FirstOrDefault().Item2;
        string[] units = [volts > 2000 ? "kV" : "V", "A", "sine", "Hz"];
        foreach (int variable in Enumerable.Range(0, LineVector.Count).Where(variable => survey.Values.Line(variable).Any()))
        {
            double scale = units[variable] == "kV" ? 0.001 : 1;
            values.Add(OverTime(new PlotAxis($"{Findings.Variables[variable]} ({units[variable]})"), 150)
                .Line(survey.Values.Line(variable, bothExtremes: true, scale), Palette.Nth(variable), width: 1));
            if (survey.Conditional.Line(variable).Any())
            {
                scores.Add(OverTime(new PlotAxis(Findings.Variables[variable], Scale.Log, LeastScore, top), 120)
                    .Line(Floored(survey.Conditional.Line(variable)), Palette.Nth(variable), width: 1).Level(_threshold));
            }
        }

        string scoreBin = Findings.Span(survey.Joint.BinSeconds);
        string valueBin = Findings.Span(survey.Values.BinSeconds);
        findings.Page.Figure(
            scores, 1, $"The joint score, and each variable's score given the other three: the highest in each {scoreBin}. "
            + "Times are UTC. There is no score while the model first learns, or in a gap.");
        findings.Page.Figure(values, 1, $"The measurements: the lowest and highest frame in each {valueBin}.");
    }

    private void WriteEvents()
    {
        if (survey.Kept.Count == 0)
        {
            return;
        }

        findings.Heading(survey.Events > MaxListed ? $"The {MaxListed} largest events" : "Events");
        Table table = new("Onset (UTC)", "Label", "Score", "Trigger");
        IEnumerable<SurveyedEvent> largest = survey.Kept.OrderByDescending(found => found.Score).Take(MaxListed);
        foreach (SurveyedEvent found in largest.OrderBy(found => found.Ns))
        {
            string onset = $"{Utc(found.Ns):yyyy-MM-dd HH:mm:ss.ff}";
            table.Add(onset, found.Label, $"{found.Score:0.0}", $"{found.Trigger}".ToLowerInvariant());
        }

        findings.Table(table);
        if (survey.Events > MaxListed)
        {
            IEnumerable<string> counts = survey.Kept
                .CountBy(found => found.Label)
                .OrderByDescending(label => label.Value)
                .Select(label => $"{label.Value} {label.Key}");
            findings.Say($"By label: {string.Join(", ", counts)}.");
        }
    }

    private void WriteThresholds()
    {
        findings.Heading("Events a day against the sensitivity");
        findings.Page.Text("The detector is run afresh at each sensitivity, which divides the threshold and every other trigger's limit. "
            + "Where the curve is steep, the limits are in the noise; where it is flat, the events stand clear of them. "
            + "Each disturbance counts once, whatever its follow-ups, and even if a storm's summary would stand for it.");
        ThresholdTrial[] trials = survey.Trials;
        bool wide = trials.All(trial => trial.StepEvents > 0 && trial.Events > 0) && trials[0].Events > 20 * trials[^1].Events;
        PlotAxis rates = wide ? new("Events a day", Scale.Log) : new("Events a day", Min: 0);
        IEnumerable<(double, double)> byAll = trials.Select(trial => (trial.Sensitivity, trial.Events / _days));
        IEnumerable<(double, double)> bySteps = trials.Select(trial => (trial.Sensitivity, trial.StepEvents / _days));
        findings.Page.Figure(
            new Plot(new PlotAxis("Sensitivity", Min: 0), rates)
                .Line(byAll, Palette.Blue, "All triggers", dots: true)
                .Line(bySteps, Palette.Amber, "Step trigger alone, as in the paper", dots: true)
                .Mark(survey.Options.Sensitivity, "as set"),
            "The table adds the range in which the true rate lies, with 95 % confidence, if events come independently.");
        Table table = new("Sensitivity", "Threshold", "Events", "A day", "95 % range", "Step trigger alone", "A day")
        {
            Marked = Array.FindIndex(trials, trial => trial.Threshold == _threshold),
        };
        foreach (ThresholdTrial trial in trials)
        {
            double low = trial.Events == 0 ? 0 : Gamma.InvCDF(trial.Events, 1, 0.025);
            double high = Gamma.InvCDF(trial.Events + 1, 1, 0.975);
            string range = $"{Rounded(low / _days)} to {Rounded(high / _days)}";
            table.Add(
                $"{trial.Sensitivity:0.####}{(trial.CanBeSet ? "" : " (too high to set)")}", $"{trial.Threshold:0.##}",
                $"{trial.Events}", Rate(trial.Events), range,
                $"{trial.StepEvents}", Rate(trial.StepEvents));
        }

        findings.Table(table);
        findings.Say("To choose a row, set its sensitivity under [detector]. Setting the threshold would not move every trigger.");
    }

    private void WriteCrossings()
    {
        findings.Heading("Which scores crossed together");
        findings.Page.Text("No variable's score can exceed the joint score, so every crossing has that one. "
            + "Where it stands alone, the change was in how the variables move together, and no single score showed it.");
        double[] shown = [SurveyCommand.LowThreshold, _threshold];
        ThresholdTrial[] trials = [.. survey.Trials.Where(trial => shown.Contains(trial.Threshold))];
        (int Variables, long Count)[][] sets = [.. trials.Select(trial =>
            trial.Crossings.Index().Where(set => set.Item > 0).OrderByDescending(set => set.Item).Take(MaxSets).ToArray())];
        if (sets.All(some => some.Length == 0))
        {
            findings.Say($"No step's score crossed {trials[0].Threshold:0.##}.");
            return;
        }

        findings.Page.Figure(
            [.. sets.Select((some, i) => SetSizes(some, trials[i].Threshold)), .. sets.Select(SetMembers)], sets.Length,
            "UpSet plots of the step trigger's events. "
            + "The dots under each bar are the scores that were over the threshold at the first step.");
        Table table = new(["With the joint score", .. trials.Select(trial => $"Threshold {trial.Threshold:0.##}")]);
        IEnumerable<int> seen = Enumerable.Range(0, 1 << LineVector.Count)
            .Where(variables => trials.Any(trial => trial.Crossings[variables] > 0))
            .OrderByDescending(variables => trials[0].Crossings[variables]);
        foreach (int variables in seen)
        {
            table.Add([Named(variables), .. trials.Select(trial => $"{trial.Crossings[variables]}")]);
        }

        findings.Table(table);
    }

    private static PlotAxis SetAxis => new(Scale: Scale.Hidden, Min: -0.6, Max: MaxSets - 0.4);

    private static Plot SetSizes((int Variables, long Count)[] sets, double threshold)
    {
        PlotAxis counts = new($"Events at {threshold:0.##}", Min: 0, Max: Math.Max(5, 1.15 * sets.FirstOrDefault().Count));
        Plot plot = new Plot(SetAxis, counts, 200) { LeftMargin = Margin }
            .Bars(sets.Select((set, i) => ((double)i, (double)set.Count)), Palette.Blue, width: 0.6);
        return sets.Index().Aggregate(plot, (drawn, set) => drawn.Label(set.Index, set.Item.Count, $"{set.Item.Count}"));
    }

    private static Plot SetMembers((int Variables, long Count)[] sets)
    {
        Plot plot = new(SetAxis, VariableRows("Joint"), 130) { LeftMargin = Margin };
        foreach ((int i, (int variables, _)) in sets.Index())
        {
            (double, double)[] all = [.. Enumerable.Range(0, LineVector.Count + 1).Select(row => ((double)i, (double)row))];
            bool IsMember(int row) => row == LineVector.Count || Has(variables, LineVector.Count - 1 - row);
            (double, double)[] members = [.. all.Where((_, row) => IsMember(row))];
            plot.Points(all, Palette.Faint, size: 6).Line(members, Palette.Dark, width: 1).Points(members, Palette.Dark, size: 6);
        }

        return plot;
    }

    private void WriteMinMax()
    {
        findings.Heading("Beside the min-max detector");
        findings.Page.Text("The usual detector takes each variable alone, and raises an alarm when its range over 10 s "
            + "is some deviations above that range's mean for the whole recording. "
            + "One large event raises those limits for all the rest. "
            + "Only the time after the model's warm-up is compared.");
        long[] onsets = [.. survey.Kept.Select(found => found.Ns).Order()];
        HashSet<long> shared = [];
        long[] alarms = new long[LineVector.Count + 1];
        long[] matched = new long[LineVector.Count + 1];
        IEnumerable<Alarm> all = survey.MinMax.Alarms().Where(alarm => alarm.FromNs >= survey.FirstScoreNs);
        foreach (Alarm alarm in all)
        {
            // A slow change takes a while to fill the window, so an alarm may come well after the onset.
            int first = Array.BinarySearch(onsets, alarm.FromNs - MinMaxDetector.WindowNs);
            long[] during = [.. onsets.Skip(first < 0 ? ~first : first).TakeWhile(ns => ns <= alarm.ToNs)];
            shared.UnionWith(during);
            for (int row = 0; row <= LineVector.Count; row++)
            {
                if (row == LineVector.Count || Has(alarm.Variables, row))
                {
                    alarms[row]++;
                    matched[row] += during.Length > 0 ? 1 : 0;
                }
            }
        }

        Plot plot = OverTime(VariableRows("PmuEdge"), 190)
            .Boxes(Thinned(onsets, ns => ns).Select(ns => Box(ns, ns + survey.Timing.EventNs, LineVector.Count)), Palette.Dark);
        Table table = new("Min-max on", "Deviations", "Range limit", "Alarms", "With an event", "With none");
        string[] units = [" V", " A", "", " Hz"];
        for (int variable = 0; variable < LineVector.Count; variable++)
        {
            int row = LineVector.Count - 1 - variable;
            IEnumerable<Alarm> own = Thinned(all.Where(alarm => Has(alarm.Variables, variable)), alarm => alarm.FromNs);
            plot.Boxes(own.Select(alarm => Box(alarm.FromNs, alarm.ToNs, row)), Palette.Nth(variable));
            string limit = RangeLimit(survey.MinMax.Limits[variable], units[variable]);
            AddRow(variable, Findings.Variables[variable], $"{MinMaxDetector.Deviations[variable]}", limit);
        }

        AddRow(LineVector.Count, "Any", "", "");
        findings.Page.Figure(plot, "PmuEdge's events above, and the min-max alarms of each variable below.");
        findings.Table(table);
        string events = Findings.Count(onsets.Length, "event");
        findings.Say($"PmuEdge found {events}, and the min-max detector saw {shared.Count} of them.");

        void AddRow(int row, params string[] cells) =>
            table.Add([.. cells, $"{alarms[row]}", $"{matched[row]}", $"{alarms[row] - matched[row]}"]);
    }

    private (double, double, double, double) Box(long fromNs, long toNs, int row) =>
        (fromNs / 1e9, row - 0.32, Math.Max(toNs / 1e9, (fromNs / 1e9) + ((_time.Max - _time.Min) / 450)), row + 0.32);
}

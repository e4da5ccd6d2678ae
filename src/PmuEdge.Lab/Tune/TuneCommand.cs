using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;
using PmuEdge.Settings;

namespace PmuEdge.Lab.Tune;

/// <summary>The paper's way to choose the window and the number of lags, on a user's recording.</summary>
internal sealed class TuneCommand : ILineStudy
{
    private const int LeastSteps = 240;
    private const int CorrelatedSteps = 10_800;

    // At the default step, half a minute to twenty minutes.
    private static readonly int[] WindowSteps = [60, 120, 240, 360, 480, 720, 960, 1200, 1800, 2400];

    private readonly DetectorOptions _options;
    private readonly Timing _timing;
    private readonly DetectorBank _bank;
    private readonly StepMaker _steps;
    private readonly QuietStretches _quiet;
    private readonly HashSet<DateTime> _openOnsets = [];
    private int _events;

    private TuneCommand(LineInfo line, GatewaySettings settings)
    {
        _options = settings.Detector;
        _timing = new Timing(line.FramesPerSecond, _options);

        // With room to spare, since steps that lack a variable are dropped later.
        _quiet = new QuietStretches(WindowSteps[^1] * 9 / 4, _options.EventSteps);
        _steps = new StepMaker(_timing, OnStep);
        _bank = new DetectorBank(Counting.EachOnce(_options), settings.Tree, OnEvent) { Scored = (_, score) => OnScore(score) };
        _bank.Configure([line]);
    }

    public static Command Create() => StudyCommand.Create(
        "tune", "Choose the model's window and lags for a recording.", "Tuning the model",
        (line, settings) => new TuneCommand(line, settings));

    public void Add(in LineSample sample)
    {
        _steps.Add(sample);
        _bank.Add(0, sample);
    }

    public void Report(Findings findings)
    {
        _steps.Flush();
        _bank.Flush();
        List<Step[]> stretches = _quiet.Finish();
        int[] variables = FindVariables(stretches);
        bool HasAll(Step step) => variables.All(variable => double.IsFinite(step.Mean[variable]));
        stretches = stretches.ConvertAll(stretch => Array.FindAll(stretch, HasAll));
        Trials trials = new(stretches, variables);
        if (trials.Longest < LeastSteps || variables.Length == 0)
        {
            throw new InputException($"Tuning takes at least {Span(LeastSteps)} of quiet data that moves, and this recording has "
                + $"{Span(variables.Length == 0 ? 0 : trials.Longest)}. Two hours or more are best.");
        }

        WindowTrial[] windows = [.. WindowSteps.Select(trials.TryWindow)];
        int? chosen = Trials.ChooseWindow(windows, _options);
        int window = chosen ?? _options.WindowSteps;

        // A third of a short recording is left over, so that the forecasts are not all of the same minute.
        int lagSteps = Math.Min(window, Math.Min(trials.Longest * 2 / 3, trials.Longest - Trials.HeldOutSteps));
        LagTrial[] orders = trials.TryLags(lagSteps);
        int lags = chosen is null ? _options.Lags : Trials.ChooseLags(orders);

        findings.Facts(
            ("Quiet data", Span(_quiet.Steps)), ("Events left out", $"{_events}"), ("Window", Span(window)), ("Lags", $"{lags}"));
        if (chosen is null)
        {
            string needed = Span(2 * Trials.LeastPairs * new DetectorOptions().WindowSteps);
            findings.Warn("This recording is too short to show how the model drifts, so the settings stay as they are. "
                + $"A choice takes {needed} of quiet data, and a day shows the most.");
        }

        if (variables.Length < LineVector.Count)
        {
            IEnumerable<string> leftOut = Findings.Variables.Where((_, variable) => !variables.Contains(variable));
            findings.Warn($"Left out as absent, frozen or meaningless: {string.Join(", ", leftOut).ToLowerInvariant()}.");
        }

        ReportCorrelations(findings, trials, variables, Math.Min(window, trials.Longest));
        ReportWindows(findings, windows, window, chosen is not null);
        ReportLags(findings, orders, lags, lagSteps);
        ReportSettings(findings, window, lags);
    }

    public void Dispose()
    {
    }

    private static string Number(double value) => double.IsNaN(value) ? "-" : $"{value:0.0000}";

    private string Span(long steps) => Findings.Span(steps * _timing.StepSeconds);

    private void OnStep(StepSummary step)
    {
        if (_openOnsets.Count > 0)
        {
            _quiet.Cut(step.Index);
        }

        _quiet.Add(step);
    }

    private void OnEvent(GridEvent found)
    {
        DateTime onset = (found.Origin?.First ?? found).Time;
        long onsetIndex = (onset - DateTime.UnixEpoch).Ticks * 100 / _timing.StepNs;
        if (found.Open != true)
        {
            _openOnsets.Remove(onset);
        }
        else if (_openOnsets.Add(onset))
        {
            _quiet.CutSince(onsetIndex);
        }

        if (found.FollowUp is not null)
        {
            return;
        }

        _events++;
        _quiet.Cut(onsetIndex);
        if (found.Label == EventLabel.Interruption)
        {
            _quiet.CutOutage(found.VoltageV?.Before ?? 0);
        }
    }

    /// <summary>A disturbance is one event however long it rings, and none of it is quiet.</summary>
    private void OnScore(StepScore score)
    {
        if (score.Score > _options.StepLimit)
        {
            _quiet.Cut(score.TimeNs / _timing.StepNs);
        }
    }

    private int[] FindVariables(List<Step[]> stretches)
    {
        PerVariable<VariableState> said = _bank.Status()[0].Variables;
        VariableState[] states = [said.Voltage, said.Current, said.Angle, said.Frequency];
        int total = stretches.Sum(stretch => stretch.Length);
        return [.. Enumerable.Range(0, LineVector.Count).Where(IsUsable)];

        bool IsUsable(int variable) =>
            states[variable] != VariableState.Meaningless && stretches.Sum(stretch => Changes(stretch, variable)) * 2 > total;

        static int Changes(Step[] stretch, int variable) =>
            stretch.Zip(stretch.Skip(1)).Count(pair => Math.Abs(pair.First.Mean[variable] - pair.Second.Mean[variable]) > 1e-9);
    }

    private void ReportCorrelations(Findings findings, Trials trials, int[] variables, int window)
    {
        Series[] windows = [.. trials.Windows(window).Take(Math.Max(1, CorrelatedSteps / window))];
        if (variables.Length > 1 && windows.Length > 0)
        {
            double[][] columns = [.. variables.Select((_, column) => Column(column))];
            string[] names = [.. variables.Select(variable => Findings.Variables[variable])];
            Correlations.Report(findings, names, columns, columns[0].Length * _timing.StepSeconds);
        }

        double[] Column(int column) => [.. windows.SelectMany(series => series.Values.Column(column))];
    }

    private void ReportWindows(Findings findings, WindowTrial[] trials, int window, bool chosen)
    {
        findings.Heading("Window length");
        findings.Page.Text("A short window gives a rough model, and a long one a stale model. "
            + "D1 is the error from too few steps alone: "
            + "a model is fitted, made to generate a window of steps, and fitted again. "
            + "D2 is the difference between the models of two windows in a row, which adds the drift of the grid. "
            + "Both are means over the elements of the lag matrix.");
        double Minutes(int steps) => steps * _timing.StepSeconds / 60;
        Plot Draw(string title, Func<WindowTrial, Spread> error, OxyPlot.OxyColor ink) =>
            new Plot(new PlotAxis("Window (min)", Min: 0, Max: 1.03 * Minutes(trials[^1].Steps)), new PlotAxis(title, Min: 0))
                .Band(trials.Select(trial => (Minutes(trial.Steps), error(trial).Low, error(trial).High)), ink)
                .Line(trials.Select(trial => (Minutes(trial.Steps), error(trial).Median)), ink, dots: true)
                .Mark(Minutes(window), chosen ? "chosen" : "present");
        findings.Page.Figure(
            [Draw("Refit error D1", trial => trial.Refit, Palette.Blue), Draw("Drift D2", trial => trial.Drift, Palette.Red)], 2,
            "Medians and quartiles over 50 intervals, with one lag. D2 stops where the recording no longer holds two windows.");

        int marked = Array.FindIndex(trials, trial => trial.Steps == window);
        Table table = new("Window", "Steps", "Refit error D1", "Drift D2", "Separate pairs")
        {
            Marked = marked < 0 ? null : marked,
        };
        foreach ((int steps, Spread refit, Spread drift, int pairs) in trials)
        {
            table.Add(Span(steps), $"{steps}", Number(refit.Median), Number(drift.Median), $"{pairs}");
        }

        findings.Table(table);
        if (chosen)
        {
            findings.Say($"{Span(window)} is the shortest window whose D2 is within 10 % of the lowest, "
                + $"among those with {Trials.LeastPairs} separate pairs or more.");
            if (marked < trials.Length - 1 && trials[marked + 1].Pairs < Trials.LeastPairs)
            {
                findings.Warn("D2 is still falling where the pairs run out, so a longer recording may choose a longer window.");
            }
        }
    }

    private void ReportLags(Findings findings, LagTrial[] trials, int lags, int steps)
    {
        findings.Heading("Lags");
        findings.Page.Text("More lags can follow swings that one cannot, "
            + "but each adds coefficients that the same window must pay for.");
        PlotAxis orders = new("Lags", Names: [.. trials.Select(trial => $"{trial.Lags}")]);
        Plot Draw(PlotAxis y, Func<LagTrial, Spread> error, double scale, OxyPlot.OxyColor ink) => new Plot(orders, y, 240)
            .Band(trials.Select(trial => (trial.Lags - 1.0, scale * error(trial).Low, scale * error(trial).High)), ink)
            .Line(trials.Select(trial => (trial.Lags - 1.0, scale * error(trial).Median)), ink, dots: true);
        Plot refit = Draw(new("Refit error D1", Min: 0), trial => trial.Refit, 1, Palette.Blue);
        Plot forecast = Draw(new("Forecast error (%)"), trial => trial.Forecast, 100, Palette.Green);
        findings.Page.Figure(
            [refit, forecast], 2,
            $"Fitted on {Span(steps)}. "
            + $"The forecast error is that of the next {Span(Trials.HeldOutSteps)}, one step ahead, against one lag's.");

        Table table = new("Lags", "Refit error D1", "Forecast error") { Marked = lags - 1 };
        foreach (LagTrial trial in trials)
        {
            double error = trial.Forecast.Median;
            table.Add($"{trial.Lags}", Number(trial.Refit.Median), double.IsNaN(error) ? "-" : $"{error:0 %}");
        }

        findings.Table(table);
        int best = Trials.ChooseLags(trials);
        string caveat = best == lags ? "" : " A longer recording should confirm this first.";
        findings.Say($"The fewest lags that forecast within 10 % of the best: {best}.{caveat}");
    }

    private void ReportSettings(Findings findings, int window, int lags)
    {
        findings.Heading("Settings");
        findings.Page.Text("For the gateway's settings file. Then run survey with them, to choose the sensitivity.");
        int leastWarmUp = lags > _options.Lags ? Math.Min(window, new DetectorOptions().WarmUpSteps) : 0;
        int warmUp = Math.Max(_options.WarmUpSteps, leastWarmUp);
        findings.Code("[detector]\n"
            + $"step_seconds = {_options.StepSeconds:0.0##}\n"
            + $"window_steps = {window}\n"
            + $"warm_up_steps = {warmUp}\n"
            + $"lags = {lags}\n");
    }
}

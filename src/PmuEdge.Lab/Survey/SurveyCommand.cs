using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Lab.Study;
using PmuEdge.Settings;

namespace PmuEdge.Lab.Survey;

/// <summary>What a survey keeps of a disturbance: its first event.</summary>
internal readonly record struct SurveyedEvent(long Ns, string Label, double Score, EventTrigger Trigger);

/// <summary>
/// Gathers what the detector makes of a recording, at the set sensitivity and at others, and what the min-max detector does.
/// </summary>
internal sealed class SurveyCommand : ILineStudy
{
    /// <summary>The lower of the paper's two thresholds for its UpSet plots.</summary>
    public const double LowThreshold = 5;

    // Three years of the paper's rate of events. Later ones are counted, but not drawn or compared.
    private const int MaxEventsKept = 100_000;

    private static readonly double[] Thresholds = [LowThreshold, 6, 8, 10, 12, 15, 20, 30, 50];

    private readonly DetectorBank _bank;
    private readonly StepMaker _steps;

    private SurveyCommand(LineInfo line, GatewaySettings settings)
    {
        Options = settings.Detector;
        Timing = new Timing(line.FramesPerSecond, Options);
        Values = new Timeline(Timing.StepNs);
        Joint = new Timeline(Timing.StepNs);
        Conditional = new Timeline(Timing.StepNs);
        MinMax = new MinMaxDetector(Timing);
        IEnumerable<double> thresholds = Thresholds.Append(Options.StepLimit).Distinct().Order();
        Trials = [.. thresholds.Select(threshold => new ThresholdTrial(line, Options, settings.Tree, threshold))];
        _steps = new StepMaker(Timing, OnStep);
        _bank = new DetectorBank(Counting.EachOnce(Options), settings.Tree, OnEvent) { Scored = (_, score) => OnScore(score) };
        _bank.Configure([line]);
    }

    public DetectorOptions Options { get; }

    public Timing Timing { get; }

    public Timeline Values { get; }

    /// <summary>The Mahalanobis score, for every variable.</summary>
    public Timeline Joint { get; }

    public Timeline Conditional { get; }

    public MinMaxDetector MinMax { get; }

    public ThresholdTrial[] Trials { get; }

    public List<SurveyedEvent> Kept { get; } = [];

    public long Events { get; private set; }

    public long Steps { get; private set; }

    /// <summary>The steps in which an event could have been raised.</summary>
    public long WatchedSteps { get; private set; }

    public (long FromNs, long ToNs) Extent { get; private set; } = (long.MaxValue, 0);

    public long? FirstScoreNs { get; private set; }

    public static Command Create() => StudyCommand.Create(
        "survey", "Show a recording's scores and events, and the effect of the sensitivity.", "Survey of a recording",
        (line, settings) => new SurveyCommand(line, settings));

    public void Add(in LineSample sample)
    {
        _steps.Add(sample);
        _bank.Add(0, sample);
        foreach (ThresholdTrial trial in Trials)
        {
            trial.Add(sample);
        }
    }

    public void Report(Findings findings)
    {
        _steps.Flush();
        _bank.Flush();
        Array.ForEach(Trials, trial => trial.Flush());
        if (FirstScoreNs is null || WatchedSteps == 0)
        {
            throw new InputException(WhyUnscored());
        }

        new SurveyReport(this, findings).Write();
    }

    public void Dispose() => MinMax.Dispose();

    private string WhyUnscored()
    {
        if (Steps > 2 * Options.WarmUpSteps)
        {
            return "No step could be scored: the values are constant, or too broken by gaps to learn from. "
                + "Survey a recording of a live line.";
        }

        string needed = Findings.Span(Options.WarmUpSteps * Timing.StepSeconds);
        string usable = Findings.Span(Steps * Timing.StepSeconds);
        return $"The recording is too short to survey. Scoring starts after {needed} of usable data, and it has {usable}.";
    }

    private void OnStep(StepSummary step)
    {
        long ns = step.Index * Timing.StepNs;
        Steps++;
        WatchedSteps += _bank.Learning ? 0 : 1;
        Extent = (Math.Min(Extent.FromNs, ns), Math.Max(Extent.ToNs, ns + Timing.StepNs));
        LineVector known = step.Mean.Known;
        Values.Add(ns, LineVector.Select(known, step.Least, double.NaN), LineVector.Select(known, step.Most, double.NaN));
        MinMax.Add(step);
    }

    private void OnScore(StepScore score)
    {
        FirstScoreNs ??= score.TimeNs;
        LineVector conditional = new(score.Voltage, score.Current, score.Angle, score.Frequency);
        Joint.Add(score.TimeNs, score.Score, score.Score);
        Conditional.Add(score.TimeNs, conditional, conditional);
    }

    private void OnEvent(GridEvent found)
    {
        if (found.FollowUp is null && ++Events <= MaxEventsKept)
        {
            Kept.Add(new SurveyedEvent((found.Time - DateTime.UnixEpoch).Ticks * 100, found.Label, found.Score, found.Trigger));
        }
    }
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Lab.Study;

namespace PmuEdge.Lab.Survey;

/// <summary>
/// The real detector at the sensitivity that gives one threshold, with all its triggers and with the step trigger alone. Counting
/// one run's scores would not do, since the threshold decides what the model learns from.
/// </summary>
internal sealed class ThresholdTrial
{
    private readonly DetectorBank _bySteps;
    private readonly DetectorBank _byAll;
    private readonly Ring<StepScore> _recent;
    private readonly long _stepNs;

    public ThresholdTrial(LineInfo line, DetectorOptions options, DecisionTree tree, double threshold)
    {
        Threshold = threshold;
        _stepNs = new Timing(line.FramesPerSecond, options).StepNs;
        _recent = new Ring<StepScore>(4 * options.EventSteps);
        options = Counting.EachOnce(options) with { Sensitivity = options.Threshold / threshold };
        Sensitivity = options.Sensitivity;
        CanBeSet = !options.Problems().Any();
        _bySteps = new DetectorBank(Counting.EachOnce(Campaign.PaperMethod(options)), tree, Count)
        {
            Scored = (_, score) => _recent.Add(score),
        };
        _byAll = new DetectorBank(options with { FrameTrigger = true }, tree, found => Events += found.FollowUp is null ? 1 : 0);
        _bySteps.Configure([line]);
        _byAll.Configure([line]);
    }

    public double Threshold { get; }

    public double Sensitivity { get; }

    /// <summary>False if the settings would refuse so high a sensitivity.</summary>
    public bool CanBeSet { get; }

    public long StepEvents { get; private set; }

    public long Events { get; private set; }

    /// <summary>The step trigger's events, by which conditional scores crossed with the joint one, a bit each.</summary>
    public long[] Crossings { get; } = new long[1 << LineVector.Count];

    public void Add(in LineSample sample)
    {
        _bySteps.Add(0, sample);
        _byAll.Add(0, sample);
    }

    public void Flush()
    {
        _bySteps.Flush();
        _byAll.Flush();
    }

    private void Count(GridEvent found)
    {
        if (found.FollowUp is not null)
        {
            return;
        }

        StepEvents++;
        long onsetNs = (found.Time - DateTime.UnixEpoch).Ticks * 100;
        for (int age = _recent.Count - 1; age >= 0 && found.Trigger == EventTrigger.Step; age--)
        {
            StepScore score = _recent.Back(age);
            if (score.TimeNs > onsetNs - _stepNs && score.Score > Threshold)
            {
                Crossings[(new LineVector(score.Voltage, score.Current, score.Angle, score.Frequency) > Threshold).Bits]++;
                return;
            }
        }
    }
}

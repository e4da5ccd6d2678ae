using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Lab.Survey;

/// <summary>
/// The real detector at one threshold, with and without its frame trigger. Counting one run's scores would not do, since
/// the threshold decides what the model learns from.
/// </summary>
internal sealed class ThresholdTrial
{
    private readonly DetectorBank _bySteps;
    private readonly DetectorBank _byBoth;
    private readonly Ring<StepScore> _recent;
    private readonly long _stepNs;

    public ThresholdTrial(LineInfo line, DetectorOptions options, DecisionTree tree, double threshold)
    {
        Threshold = threshold;
        _stepNs = new Timing(line.FramesPerSecond, options).StepNs;
        _recent = new Ring<StepScore>(4 * options.EventSteps);
        options = options with { Threshold = threshold, FrameThreshold = options.FrameThreshold * threshold / options.Threshold };
        _bySteps = new DetectorBank(options with { FrameTrigger = false, DriftTrigger = false }, tree, Count)
        {
            Scored = (_, score) => _recent.Add(score),
        };
        _byBoth = new DetectorBank(options with { FrameTrigger = true }, tree, _ => Events++);
        _bySteps.Configure([line]);
        _byBoth.Configure([line]);
    }

    public double Threshold { get; }

    public long StepEvents { get; private set; }

    public long Events { get; private set; }

    /// <summary>The step trigger's events, by which conditional scores crossed with the joint one, a bit each.</summary>
    public long[] Crossings { get; } = new long[1 << LineVector.Count];

    public void Add(in LineSample sample)
    {
        _bySteps.Add(0, sample);
        _byBoth.Add(0, sample);
    }

    public void Flush()
    {
        _bySteps.Flush();
        _byBoth.Flush();
    }

    private void Count(GridEvent found)
    {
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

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
    private readonly long _eventNs;
    private long _lastCrossingNs;

    public ThresholdTrial(LineInfo line, DetectorOptions options, DecisionTree tree, double threshold)
    {
        (Threshold, _eventNs) = (threshold, new Timing(line.FramesPerSecond, options).EventNs);
        options = options with { Threshold = threshold, FrameThreshold = options.FrameThreshold * threshold / options.Threshold };
        _bySteps = new DetectorBank(options with { FrameTrigger = false }, tree, _ => StepEvents++) { Scored = (_, score) => Count(score) };
        _byBoth = new DetectorBank(options with { FrameTrigger = true }, tree, _ => Events++);
        _bySteps.Configure([line]);
        _byBoth.Configure([line]);
    }

    public double Threshold { get; }

    public long StepEvents { get; private set; }

    public long Events { get; private set; }

    /// <summary>How often the joint score crossed, by the set of conditional scores that crossed with it, a bit each.</summary>
    public long[] Crossings { get; } = new long[1 << Quad.Lanes];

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

    private void Count(StepScore score)
    {
        if (score.Score > Threshold && Math.Abs(score.TimeNs - _lastCrossingNs) >= _eventNs)
        {
            _lastCrossingNs = score.TimeNs;
            Crossings[(new Quad(score.Voltage, score.Current, score.Angle, score.Frequency) > Threshold).Bits]++;
        }
    }
}

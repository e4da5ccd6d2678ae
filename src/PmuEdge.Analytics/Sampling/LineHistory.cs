using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Records;

namespace PmuEdge.Analytics.Sampling;

/// <summary>What a line has lately done: seconds of frames, a minute of steps, and ten minutes of 5 s means.</summary>
internal sealed class LineHistory(Timing timing, DetectorOptions options, LineTape tape)
{
    public const long BlockNs = 5 * Timing.SecondNs;

    private LineVector _sum, _count;
    private long _blockEndNs;

    public Ring<LineFrame> Frames { get; } = new(timing.FramesKept);

    /// <summary>At least as many frames, with their phases.</summary>
    public LineTape Tape { get; } = tape;

    /// <summary>The sound steps, and those of a record.</summary>
    public Ring<StepSummary> Steps { get; } = new(Math.Max(Recovery.RelearnStepsFor(options), 2 * options.EventSteps));

    public Ring<LineFrame> StepMeans { get; } = new(128);

    public Ring<LineFrame> BlockMeans { get; } = new(128);

    public void AddMean(LineVector mean, long endNs)
    {
        StepMeans.Add(new LineFrame(endNs - (timing.StepNs / 2), mean, TimeQuality.Unknown));
        if (endNs > _blockEndNs)
        {
            if (_count.Largest() > 0)
            {
                BlockMeans.Add(new LineFrame(_blockEndNs - (BlockNs / 2), _sum / _count, TimeQuality.Unknown));
            }

            _blockEndNs = endNs - timing.StepNs + BlockNs;
            _sum = _count = 0;
        }

        _sum += mean.Or(0);
        _count += mean.Known & 1;
    }

    /// <summary>Drops all that is found by its time, since the clock has been set back.</summary>
    public void ForgetTimes()
    {
        Frames.KeepNewest(0);
        Tape.Clear();
        StepMeans.KeepNewest(0);
        BlockMeans.KeepNewest(0);
        _sum = _count = _blockEndNs = 0;
    }

    /// <summary>Whether the variable that fired is near the range that it covered in the seconds before.</summary>
    public bool Brackets(in Trigger trigger, double seconds)
    {
        int variable = trigger.Variable, age = Math.Min(trigger.Steps, 1);
        double value = age == 0 ? Frames.Back(0).Value[variable] : Steps.Back(0).Mean[variable];
        double least = double.MaxValue, most = double.MinValue;
        int end = (int)Math.Min(age + Math.Max(4, seconds / timing.StepSeconds), Steps.Count);
        for (int i = age; i < end; i++)
        {
            least = Math.Min(least, Steps.Back(i).Least[variable]);
            most = Math.Max(most, Steps.Back(i).Most[variable]);
        }

        return Math.Abs(value - ((least + most) / 2)) < 0.75 * (most - least);
    }
}

using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>What fired, and in which variable most of all.</summary>
/// <param name="Steps">How many of the newest steps hold the move that fired.</param>
/// <param name="Move">The size of a drift, with its sign.</param>
internal readonly record struct Trigger(
    EventTrigger Kind, int Variable, double Score, double Threshold, int Steps = 0, double Move = 0);

/// <summary>Looks back from a trigger for the frame at which the disturbance began.</summary>
internal static class OnsetFinder
{
    private const double ClearDeviations = 5;

    /// <summary>The start of the newest frame's step, for when the frames cannot tell more.</summary>
    public static long StepStart(Ring<LineFrame> frames, Timing timing, long earliestNs) =>
        Math.Max(frames.Back(0).TimeNs - (frames.Back(0).TimeNs % timing.StepNs), earliestNs);

    /// <param name="earliestNs">The end of the last gap or event.</param>
    public static long Find(Ring<LineFrame> frames, Trigger trigger, Timing timing, long earliestNs, in Noise noise)
    {
        long searchNs = Math.Max(3, trigger.Steps + 1) * timing.StepNs;
        int variable = trigger.Variable;
        int last = frames.Count - 1;
        int floor = Math.Min(frames.IndexAt(earliestNs), last);
        int from = Math.Max(frames.IndexAt(frames[last].TimeNs - searchNs), Math.Min(floor + 2, last));
        int calm = Math.Max(frames.IndexAt(frames[from].TimeNs - (2 * Timing.SecondNs)), floor);
        int near = Math.Max(frames.IndexAt(frames[from].TimeNs - (Timing.SecondNs / 2)), floor);
        double level = Spread(frames, variable, near, from).Mean;
        double local = Spread(frames, variable, calm, from).Deviation;

        int furthest = last;
        for (int i = from; i < last; i++)
        {
            furthest = Distance(i) > Distance(furthest) ? i : furthest;
        }

        // The first sign that cannot be noise. A frame trigger is such a sign itself.
        double usual = Math.Max(double.Hypot(noise.Frame[variable], noise.Step[variable] * 1.5), local);
        double clearShare = trigger.Kind == EventTrigger.Drift ? 0.5 : 0.05;
        double clear = Math.Max(ClearDeviations * usual, Distance(furthest) * clearShare);
        if (trigger.Kind == EventTrigger.Step && !(Distance(furthest) > clear))
        {
            // The variable has only broken its usual relation to another.
            return StepStart(frames, timing, earliestNs);
        }

        int first = trigger.Kind == EventTrigger.Frame ? last : furthest;
        for (int i = from; i < first; i++)
        {
            if (Distance(i) > clear && Distance(i + 1) > clear / 2)
            {
                first = i;
            }
        }

        // What fires the frame trigger is steep. Further back than that, a line would fit the ambient's own swings.
        long steepNs = Math.Max(Timing.SecondNs * 3 / 10, 3 * (frames[last].TimeNs - frames[first].TimeNs));
        long riseNs = Math.Min(searchNs * 2 / 3, trigger.Kind == EventTrigger.Frame ? steepNs : long.MaxValue);
        int start = trigger.Kind == EventTrigger.Drift ? calm : Math.Max(frames.IndexAt(frames[first].TimeNs - riseNs), floor);
        return frames[Math.Max(Bend(frames, variable, start, first), from)].TimeNs;

        double Distance(int i) => Math.Abs(frames[i].Value[variable] - level);
    }

    /// <summary>
    /// The first frame after the bend of the flat-then-straight line that best fits the frames up to <paramref name="last"/>.
    /// </summary>
    private static int Bend(Ring<LineFrame> frames, int variable, int first, int last)
    {
        (double mean, _) = Spread(frames, variable, first, last + 1);
        double count = last - first + 1, tail = 0, product = 0, best = 0;
        int bend = last;
        for (int i = last, length = 1; i > first; i--, length++)
        {
            double value = frames[i].Value[variable] - mean;
            tail += double.IsNaN(value) ? 0 : value;
            product += tail;
            double sum = length * (length + 1) / 2.0;
            double squares = sum * ((2 * length) + 1) / 3;
            double explained = product * product / (squares - (sum * sum / count));
            if (explained > best)
            {
                (best, bend) = (explained, i);
            }
        }

        return bend;
    }

    private static (double Mean, double Deviation) Spread(Ring<LineFrame> frames, int variable, int from, int to)
    {
        double count = 0, mean = 0, squares = 0;
        for (int i = from; i < to; i++)
        {
            double value = frames[i].Value[variable];
            double delta = value - mean;
            if (!double.IsNaN(value))
            {
                mean += delta / ++count;
                squares += delta * (value - mean);
            }
        }

        return count == 0 ? (double.NaN, 0) : (mean, Math.Sqrt(squares / count));
    }
}

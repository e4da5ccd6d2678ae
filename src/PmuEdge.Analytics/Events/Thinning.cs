using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Events;

internal static class Thinning
{
    /// <summary>One variable from one time until another, in at most so many points. Null if it has no value there.</summary>
    public static Waveform? Waveform(
        Ring<LineFrame> frames, int variable, (long From, long Origin, long Until) ns, int points, Func<double, double> round)
    {
        int first = frames.IndexAt(ns.From), end = frames.IndexAt(ns.Until);
        int[] known = [.. Enumerable.Range(first, end - first).Where(i => !double.IsNaN(frames[i].Value[variable]))];
        double[] time = [.. known.Select(i => Timing.Seconds(frames[i].TimeNs - ns.Origin))];
        return Waveform(time, [.. known.Select(i => frames[i].Value[variable])], points, round);
    }

    public static Waveform? Waveform(double[] time, double[] value, int points, Func<double, double> round)
    {
        if (value.Length == 0)
        {
            return null;
        }

        int[] kept = Keep(time, value, points);
        return new Waveform([.. kept.Select(i => Math.Round(time[i], 3))], [.. kept.Select(i => round(value[i]))]);
    }

    /// <summary>
    /// The indices of at most <paramref name="budget"/> points that draw the curve best: its ends and extremes,
    /// then always the point furthest from the line drawn so far.
    /// </summary>
    public static int[] Keep(double[] time, double[] value, int budget)
    {
        bool[] kept = new bool[value.Length];
        kept[0] = kept[^1] = kept[Array.IndexOf(value, value.Min())] = kept[Array.IndexOf(value, value.Max())] = true;
        PriorityQueue<(int From, int Split, int To), double> spans = new();
        int[] seeds = Kept();
        for (int i = 1; i < seeds.Length; i++)
        {
            Offer(seeds[i - 1], seeds[i]);
        }

        for (int count = seeds.Length; count < budget && spans.TryDequeue(out (int From, int Split, int To) span, out _); count++)
        {
            kept[span.Split] = true;
            Offer(span.From, span.Split);
            Offer(span.Split, span.To);
        }

        return Kept();

        int[] Kept() => [.. Enumerable.Range(0, kept.Length).Where(i => kept[i])];

        void Offer(int from, int to)
        {
            int split = 0;
            double furthest = 0;
            for (int i = from + 1; i < to; i++)
            {
                double along = (time[i] - time[from]) / (time[to] - time[from]);
                double distance = Math.Abs(value[i] - double.Lerp(value[from], value[to], along));
                if (distance > furthest)
                {
                    split = i;
                    furthest = distance;
                }
            }

            if (furthest > 0)
            {
                spans.Enqueue((from, split, to), -furthest);
            }
        }
    }
}

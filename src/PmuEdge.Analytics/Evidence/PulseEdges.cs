namespace PmuEdge.Analytics.Evidence;

/// <summary>
/// Where a move that comes and goes begins and ends. A PMU's filter blurs each edge evenly, so the true one is half way up it.
/// </summary>
/// <param name="First">The first frame beyond the level, like <paramref name="Last"/> the last.</param>
/// <param name="Seconds">NaN if it has not ended, or frames are missing at an edge.</param>
/// <param name="IsAbrupt">Both edges are as steep as a breaker makes them.</param>
internal readonly record struct PulseEdges(int First, int Last, double Seconds, bool IsAbrupt)
{
    private const double MostFramesAcrossEdge = 2.5, AbruptShare = 0.45;

    /// <param name="move">At each frame; positive within the pulse.</param>
    /// <param name="peak">A frame at its height.</param>
    /// <param name="level">It lasts while it is beyond this.</param>
    public static PulseEdges Of(EventFrames frames, double[] move, int peak, double level)
    {
        int first = Reach(-1), last = Reach(1);
        (double start, double rise) = Edge(first, -1);
        (double end, double fall) = Edge(last, 1);
        double height = move[first..(last + 1)].Aggregate(double.MaxNumber);
        return new PulseEdges(first, last, end - start, Math.Min(rise, fall) >= AbruptShare * height);

        int Reach(int direction)
        {
            int at = peak;
            for (int next = at + direction; next >= 0 && next < move.Length && !(move[next] < level); next += direction)
            {
                at = double.IsNaN(move[next]) ? at : next;
            }

            return at;
        }

        (double Seconds, double Step) Edge(int inside, int outward)
        {
            int outside = inside + (outward * frames.EdgeFrames);
            if (outside < 0 || outside >= move.Length)
            {
                return (double.NaN, 0);
            }

            int at = Enumerable.Range(0, frames.EdgeFrames + 1).Select(back => Math.Clamp(inside - (outward * back), first, last))
                .MaxBy(i => move[i]);
            double low = double.MinNumber(move[outside], level), step = move[at] - low, middle = low + (step / 2);
            while (at + outward != outside && move[at + outward] >= middle)
            {
                at += outward;
            }

            (double from, double to) = (frames.Seconds[at], frames.Seconds[at + outward]);
            double along = Math.Clamp((move[at] - middle) / (move[at] - move[at + outward]), 0, 1);
            return (Math.Abs(to - from) * frames.Rate > MostFramesAcrossEdge ? double.NaN : double.Lerp(from, to, along), step);
        }
    }

    /// <summary>The frame of the largest move from one frame until another.</summary>
    public static int PeakOf(double[] move, int from, int until) =>
        Enumerable.Range(from, Math.Min(until, move.Length) - from).MaxBy(i => move[i]);
}

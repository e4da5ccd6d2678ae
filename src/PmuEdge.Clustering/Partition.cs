namespace PmuEdge.Clustering;

/// <summary>
/// Divides points into as many groups as they call for, by no chance and whatever their order. They are first gathered into a few
/// hundred small cells, so the time grows only in step with their number. Cells are merged until all are clearly apart, and a group
/// is then cut again wherever it has a gap.
/// </summary>
internal static class Partition
{
    public const int MostGroups = 20;
    private const int MostCells = 300, Settlings = 3, LeastSide = 8;
    private const float CellRadius = 0.1f, Apart = 0.55f, StrayApart = 0.9f, LeastGap = 0.15f;

    // Ward's 1 lets a large group swallow a rare kind; at 0, strays use up all the groups.
    private const double SizeWeight = 0.6;

    // The distance between two sides of a cut, in their deviations. Cutting an even spread in half gives 3.5.
    private const double ClearGap = 7;

    /// <returns>Each group's indices into <paramref name="points"/>, the largest group first.</returns>
    public static List<int[]> Of(float[][] points)
    {
        if (points.Length == 0)
        {
            return [];
        }

        int[] order = [.. Enumerable.Range(0, points.Length)];
        Array.Sort(order, (one, other) => points[one].AsSpan().SequenceCompareTo(points[other]));
        List<float[]> centres = Merge([.. Cells(points, order).Select(cell => (Mean(points, cell), cell.Length))], points.Length);
        List<int[]> groups = [];
        for (int round = 0; round < Settlings; round++)
        {
            groups = [.. order.GroupBy(i => Nearest(centres, points[i]), (_, members) => members.ToArray())];
            centres = groups.ConvertAll(group => Mean(points, group));
        }

        List<Cut> cuts = groups.ConvertAll(group => BestCut(points, group));
        while (cuts.Count < MostGroups && cuts.MaxBy(cut => cut.Worth) is { Worth: > 0 } best)
        {
            cuts.Remove(best);
            cuts.AddRange(BestCut(points, best.Members[..best.At]), BestCut(points, best.Members[best.At..]));
        }

        return [.. cuts.Select(cut => cut.Members).OrderByDescending(group => group.Length)];
    }

    public static float[] Mean(float[][] points, int[] members) =>
        [.. Enumerable.Range(0, points[0].Length).Select(axis => (float)members.Average(i => (double)points[i][axis]))];

    private static int Nearest(List<float[]> centres, float[] point) =>
        Enumerable.Range(0, centres.Count).MinBy(i => Trait.SquaredDistance(centres[i], point));

    /// <summary>Each new cell begins at the point that is furthest from all before, so that a rare kind gets one.</summary>
    private static IEnumerable<int[]> Cells(float[][] points, int[] order)
    {
        int[] cellOf = new int[points.Length];
        float[] distances = Array.ConvertAll(points, _ => float.MaxValue);
        for (int cell = 0, furthest = order[0]; cell < MostCells && distances[furthest] > CellRadius * CellRadius; cell++)
        {
            float[] first = points[furthest];
            float largest = -1;
            foreach (int i in order)
            {
                float distance = Trait.SquaredDistance(points[i], first);
                (distances[i], cellOf[i]) = distance < distances[i] ? (distance, cell) : (distances[i], cellOf[i]);
                (largest, furthest) = distances[i] > largest ? (distances[i], i) : (largest, furthest);
            }
        }

        return order.GroupBy(i => cellOf[i], (_, members) => members.ToArray());
    }

    private static List<float[]> Merge(List<(float[] Centre, int Count)> groups, int total)
    {
        int strays = Math.Clamp(total / 250, 3, 10);
        while (true)
        {
            (double Cost, int One, int Other) best = (double.MaxValue, -1, -1);
            for (int one = 0; one < groups.Count; one++)
            {
                for (int other = 0; other < one; other++)
                {
                    double n = groups[one].Count, m = groups[other].Count;
                    float distance = Trait.Distance(groups[one].Centre, groups[other].Centre);
                    if (groups.Count > MostGroups || distance < (Math.Min(n, m) < strays ? StrayApart : Apart))
                    {
                        double cost = distance * distance * Math.Pow(n * m / (n + m), SizeWeight);
                        best = cost < best.Cost ? (cost, one, other) : best;
                    }
                }
            }

            if (best.One < 0)
            {
                return groups.ConvertAll(group => group.Centre);
            }

            ((float[] from, int few), (float[] to, int many)) = (groups[best.One], groups[best.Other]);
            groups[best.Other] = ([.. to.Zip(from, (a, b) => float.Lerp(a, b, (float)few / (few + many)))], few + many);
            groups.RemoveAt(best.One);
        }
    }

    private static Cut BestCut(float[][] points, int[] members)
    {
        Cut best = new(members, 0, 0);
        for (int axis = 0; axis < points[0].Length; axis++)
        {
            int[] sorted = [.. members.OrderBy(i => points[i][axis])];
            double sum = sorted.Sum(i => (double)points[i][axis]), squares = sorted.Sum(i => Math.Pow(points[i][axis], 2));
            double lowSum = 0, lowSquares = 0;
            for (int low = 1, high = sorted.Length - 1; high >= LeastSide; low++, high--)
            {
                double value = points[sorted[low - 1]][axis];
                (lowSum, lowSquares) = (lowSum + value, lowSquares + (value * value));
                double lowMean = lowSum / low, highMean = (sum - lowSum) / high, gap = highMean - lowMean;
                double variance = ((lowSquares / low) - (lowMean * lowMean) + ((squares - lowSquares) / high) - (highMean * highMean)) / 2;
                double worth = gap * gap * low * high / sorted.Length;
                bool isClear = gap > LeastGap && gap * gap > ClearGap * ClearGap * variance && points[sorted[low]][axis] > value;
                best = low >= LeastSide && isClear && worth > best.Worth ? new Cut(sorted, low, worth) : best;
            }
        }

        return best;
    }

    /// <param name="Worth">The spread that cutting before <paramref name="At"/> takes away; 0 where there is no clear gap.</param>
    private sealed record Cut(int[] Members, int At, double Worth);
}

using PmuEdge.Analytics.Events;

namespace PmuEdge.Lab.Train;

/// <summary>
/// Grows a binary classification tree (CART: Breiman and others, 1984), looking ahead. The best split of the moment halves
/// the events into up and down, and must then learn oscillation, frequency and load over again in each half, from few events
/// and with differing limits. So the most promising splits are each grown out and pruned, and the one that ends best is taken.
/// </summary>
/// <param name="leastLeaf">The fewest examples in a leaf.</param>
/// <param name="leafPrice">The errors that a leaf must save to count for its split when looking ahead.</param>
internal sealed class Cart(Example[] examples, int classes, int leastLeaf, double leafPrice)
{
    private const int MostDepth = 11, SplitsTried = 8, ManyExamples = 500;

    // Added to a split's own entropy, so that splitting off a handful of events does not rank first.
    private const double SplitCost = 0.02;

    private readonly double[][] _columns = [.. Enumerable.Range(0, examples[0].Values.Length)
        .Select(feature => Array.ConvertAll(examples, example => example.Values[feature]))];

    private readonly int[] _classes = Array.ConvertAll(examples, example => example.Class);
    private readonly double[] _timesLog = [.. Enumerable.Range(0, examples.Length + 1).Select(TimesLog)];

    public GrownNode Grow() => Grow(Array.ConvertAll(_columns, SortedIndices), 0, lookAhead: true);

    private static double TimesLog(int count) => count > 0 ? count * Math.Log(count) : 0;

    private static int[] SortedIndices(double[] column) => [.. Enumerable.Range(0, column.Length).OrderBy(i => column[i])];

    /// <summary>
    /// The number with the fewest digits from <paramref name="low"/> up to below <paramref name="high"/>, for easy reading.
    /// </summary>
    private static double PlainLimit(double low, double high)
    {
        double middle = (low + high) / 2;
        return Enumerable.Range(0, 12)
            .Select(decimals => Math.Round(middle, decimals) + 0.0)
            .FirstOrDefault(limit => limit >= low && limit < high, low);
    }

    /// <param name="sorted">For each feature, this node's examples in the order of its values.</param>
    private GrownNode Grow(int[][] sorted, int depth, bool lookAhead)
    {
        int[] counts = new int[classes];
        Array.ForEach(sorted[0], i => counts[_classes[i]]++);
        GrownNode leaf = new(counts);
        if (depth == MostDepth || leaf.Errors <= (lookAhead ? 0 : leafPrice))
        {
            return leaf;
        }

        Split[] splits = [.. sorted.Select((order, feature) => BestSplit(order, feature, counts)).OfType<Split>()
            .OrderByDescending(split => Math.Round(split.Ratio, 9)).Take(lookAhead && leaf.Errors > leafPrice ? SplitsTried : 1)];
        return splits.Length switch
        {
            0 => leaf,
            1 => Divide(splits[0], lookAhead),
            _ => Divide(splits.MinBy(CostGrownOut)!, lookAhead),
        };

        double CostGrownOut(Split split) => Divide(split, further: false).Prune(leafPrice).Cost(leafPrice);

        GrownNode Divide(Split split, bool further)
        {
            double[] column = _columns[split.Feature];
            return new GrownNode(counts, split.Feature, split.Limit, Side(over: false), Side(over: true));

            GrownNode Side(bool over)
            {
                int[][] own = Array.ConvertAll(sorted, order => Array.FindAll(order, i => (column[i] > split.Limit) == over));
                return Grow(own, depth + 1, further);
            }
        }
    }

    /// <summary>By Quinlan's gain ratio, which favours a split that keeps each class together.</summary>
    private Split? BestSplit(int[] order, int feature, int[] counts)
    {
        double[] column = _columns[feature], timesLog = _timesLog;
        int[] left = new int[classes];
        int total = order.Length, bestAt = 0;
        double pure = counts.Sum(count => timesLog[count]);
        double entropy = timesLog[total] - pure;
        double best = double.NegativeInfinity;
        for (int taken = 1; taken <= total - leastLeaf; taken++)
        {
            int kind = _classes[order[taken - 1]];
            int here = left[kind]++;
            int there = counts[kind] - here;
            pure += timesLog[here + 1] - timesLog[here] + timesLog[there - 1] - timesLog[there];
            double sides = timesLog[taken] + timesLog[total - taken];
            double ratio = (entropy - (sides - pure)) / (timesLog[total] - sides + (SplitCost * total));
            if (ratio > best && taken >= leastLeaf && column[order[taken - 1]] < column[order[taken]])
            {
                (best, bestAt) = (ratio, taken);
            }
        }

        if (bestAt == 0)
        {
            return null;
        }

        // Among many examples, a third digit would only fit the few that lie near the limit.
        double limit = PlainLimit(column[order[bestAt - 1]], column[order[bestAt]]);
        double plainer = Rounding.Significant(limit, 2);
        bool stillSplits = plainer >= column[order[0]] && plainer < column[order[^1]];
        return new Split(feature, total >= ManyExamples && stillSplits ? plainer : limit, best);
    }

    private sealed record Split(int Feature, double Limit, double Ratio);
}

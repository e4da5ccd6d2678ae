using PmuEdge.Analytics.Labels;

namespace PmuEdge.Lab.Train;

/// <param name="Values">The features, in the order of the trainer's list.</param>
/// <param name="Class">An index into the trainer's labels.</param>
internal sealed record Example(double[] Values, int Class);

/// <summary>A grown tree, which can be cut back to any price per leaf.</summary>
/// <param name="Counts">The examples of each class that came this way.</param>
internal sealed record Branch(int[] Counts, int Feature = 0, double Limit = 0, Branch? AtMost = null, Branch? Over = null)
{
    public int Class => Array.IndexOf(Counts, Counts.Max());

    public int Leaves => AtMost is null || Over is null ? 1 : AtMost.Leaves + Over.Leaves;

    public int Errors => AtMost is null || Over is null ? Counts.Sum() - Counts.Max() : AtMost.Errors + Over.Errors;

    /// <summary>The subtree with the least errors plus <paramref name="price"/> for each leaf (cost-complexity pruning).</summary>
    public Branch Prune(double price)
    {
        Branch leaf = new(Counts), kept = AtMost is null || Over is null ? leaf : this with { AtMost = AtMost.Prune(price), Over = Over.Prune(price) };
        return kept.Errors + (price * kept.Leaves) < leaf.Errors + price ? kept : leaf;
    }

    public int Classify(double[] values) => AtMost is null || Over is null ? Class : (values[Feature] > Limit ? Over : AtMost).Classify(values);

    /// <remarks>A leaf's confidence counts one event for it and one against, so that a leaf of three events does not claim certainty.</remarks>
    public TreeNode ToNode(IReadOnlyList<Feature> features, IReadOnlyList<string> labels) => AtMost is null || Over is null
        ? new TreeNode(labels[Class], Math.Round((Counts.Max() + 1.0) / (Counts.Sum() + 2), 3), Counts.Sum())
        : new TreeNode(null, null, Counts.Sum(), features[Feature].Name, Limit, AtMost.ToNode(features, labels), Over.ToNode(features, labels));
}

/// <summary>Grows a classification tree by the split that most lowers entropy (Breiman and others, 1984).</summary>
internal sealed class Cart(int classes, int leastLeaf)
{
    private const int MostDepth = 9;

    public Branch Grow(Example[] examples) => Grow(examples, 0);

    /// <summary>The number with the fewest digits from <paramref name="low"/> up to below <paramref name="high"/>, for the operator's sake.</summary>
    private static double PlainLimit(double low, double high)
    {
        double middle = (low + high) / 2;
        return Enumerable.Range(0, 12).Select(decimals => Math.Round(middle, decimals) + 0.0).FirstOrDefault(limit => limit >= low && limit < high, low);
    }

    private static double Weighted(double count) => count > 0 ? count * Math.Log(count) : 0;

    private Branch Grow(Example[] examples, int depth)
    {
        int[] counts = new int[classes];
        Array.ForEach(examples, example => counts[example.Class]++);
        if (depth == MostDepth || counts.Max() == examples.Length)
        {
            return new Branch(counts);
        }

        double[] weighted = [.. Enumerable.Range(0, examples.Length + 1).Select(count => Weighted(count))];
        (int feature, double limit, double entropy) = Enumerable.Range(0, examples[0].Values.Length)
            .Select(feature => BestSplit(examples, feature, counts, weighted)).MinBy(split => Math.Round(split.Entropy, 6));
        return double.IsInfinity(entropy) ? new Branch(counts) : new Branch(
            counts, feature, limit,
            Grow(Array.FindAll(examples, example => example.Values[feature] <= limit), depth + 1),
            Grow(Array.FindAll(examples, example => example.Values[feature] > limit), depth + 1));
    }

    private (int Feature, double Limit, double Entropy) BestSplit(Example[] examples, int feature, int[] counts, double[] weighted)
    {
        double[] values = Array.ConvertAll(examples, example => example.Values[feature]);
        int[] kinds = Array.ConvertAll(examples, example => example.Class), left = new int[classes];
        Array.Sort(values, kinds);
        double pure = counts.Sum(count => weighted[count]), best = double.PositiveInfinity;
        int bestAt = 0;
        for (int taken = 1; taken <= values.Length - leastLeaf; taken++)
        {
            int kind = kinds[taken - 1], here = left[kind]++, there = counts[kind] - here;
            pure += weighted[here + 1] - weighted[here] + weighted[there - 1] - weighted[there];
            double entropy = weighted[taken] + weighted[values.Length - taken] - pure;
            if (taken >= leastLeaf && values[taken - 1] < values[taken] && entropy < best)
            {
                (best, bestAt) = (entropy, taken);
            }
        }

        return (feature, bestAt == 0 ? 0 : PlainLimit(values[bestAt - 1], values[bestAt]), best);
    }
}

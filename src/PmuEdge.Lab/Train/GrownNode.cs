using PmuEdge.Analytics.Labels;

namespace PmuEdge.Lab.Train;

/// <param name="Values">The features, in the order of the trainer's list.</param>
/// <param name="Class">An index into the trainer's labels.</param>
internal sealed record Example(double[] Values, int Class);

/// <summary>A grown tree, which can be cut back to any price per leaf.</summary>
/// <param name="Counts">The examples of each class that came this way.</param>
internal sealed record GrownNode(int[] Counts, int Feature = 0, double Limit = 0, GrownNode? AtMost = null, GrownNode? Over = null)
{
    public int Class => Array.IndexOf(Counts, Counts.Max());

    public int Leaves => AtMost is null || Over is null ? 1 : AtMost.Leaves + Over.Leaves;

    public int Errors => AtMost is null || Over is null ? Counts.Sum() - Counts.Max() : AtMost.Errors + Over.Errors;

    public double Cost(double price) => Errors + (price * Leaves);

    /// <summary>The subtree with the least errors plus <paramref name="price"/> for each leaf (cost-complexity pruning).</summary>
    public GrownNode Prune(double price)
    {
        GrownNode leaf = new(Counts), kept = AtMost is null || Over is null ? leaf : this with { AtMost = AtMost.Prune(price), Over = Over.Prune(price) };
        return kept.Cost(price) < leaf.Cost(price) ? kept : leaf;
    }

    public int Classify(double[] values) => AtMost is null || Over is null ? Class : (values[Feature] > Limit ? Over : AtMost).Classify(values);

    /// <remarks>A leaf's confidence counts one event for it and one against, so that a leaf of three events does not claim certainty.</remarks>
    public TreeNode ToNode(IReadOnlyList<Feature> features, IReadOnlyList<string> labels) => AtMost is null || Over is null
        ? new TreeNode(labels[Class], Math.Round((Counts.Max() + 1.0) / (Counts.Sum() + 2), 3), Counts.Sum())
        : new TreeNode(null, null, Counts.Sum(), features[Feature].Name, Limit, AtMost.ToNode(features, labels), Over.ToNode(features, labels));
}

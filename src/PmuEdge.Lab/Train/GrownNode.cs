using System.Diagnostics.CodeAnalysis;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Lab.Train;

/// <param name="Values">The features, in the order of the trainer's list.</param>
/// <param name="Class">An index into the trainer's labels.</param>
/// <param name="Index">Its place among the events.</param>
internal sealed record Example(double[] Values, int Class, int Index);

/// <summary>A grown tree, which can be cut back to any price per leaf.</summary>
/// <param name="Counts">The examples of each class that came this way.</param>
internal sealed record GrownNode(
    int[] Counts, int Feature = 0, double Limit = 0, GrownNode? AtMost = null, GrownNode? Over = null)
{
    public int Class => Array.IndexOf(Counts, Counts.Max());

    public int Leaves => IsLeaf ? 1 : AtMost.Leaves + Over.Leaves;

    public int Errors => IsLeaf ? Counts.Sum() - Counts.Max() : AtMost.Errors + Over.Errors;

    [MemberNotNullWhen(false, nameof(AtMost), nameof(Over))]
    private bool IsLeaf => AtMost is null || Over is null;

    public double Cost(double price) => Errors + (price * Leaves);

    /// <summary>Cost-complexity pruning: the subtree with the least errors plus <paramref name="price"/> a leaf.</summary>
    public GrownNode Prune(double price)
    {
        GrownNode leaf = new(Counts);
        GrownNode kept = IsLeaf ? leaf : this with { AtMost = AtMost.Prune(price), Over = Over.Prune(price) };
        return kept.Cost(price) < leaf.Cost(price) ? kept : leaf;
    }

    public int Classify(double[] values) => IsLeaf ? Class : (values[Feature] > Limit ? Over : AtMost).Classify(values);

    public TreeNode ToNode(IReadOnlyList<Feature> features, IReadOnlyList<string> labels)
    {
        int events = Counts.Sum();
        if (IsLeaf)
        {
            // One event is counted for the leaf and one against, so that a leaf of three events does not claim certainty.
            return new TreeNode(labels[Class], Math.Round((Counts.Max() + 1.0) / (events + 2), 3), events);
        }

        return new TreeNode(
            null, null, events, features[Feature].Name, Limit, AtMost.ToNode(features, labels), Over.ToNode(features, labels));
    }
}

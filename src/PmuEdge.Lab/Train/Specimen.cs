using PmuEdge.Analytics;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Lab.Train;

/// <summary>A marked or a generated event, and what the tree in use makes of it.</summary>
/// <param name="Leaf">Where it ends in that tree.</param>
internal sealed record Specimen(GridEvent Event, TreeNode Leaf)
{
    public IReadOnlyDictionary<string, double> Features => Event.Features!;

    /// <summary>The mark; of a generated event, its true label.</summary>
    public string Label => Event.Label;

    public string Now => Leaf.Label!;

    public bool IsSevere { get; } = Assessment.IsSevere(Event with { Label = Leaf.Label! });

    public static Specimen[] Of(IEnumerable<GridEvent> events, DecisionTree tree) =>
        [.. events.Select(item => new Specimen(item, LeafOf(tree.Root, item.Features!)))];

    public static TreeNode LeafOf(TreeNode node, IReadOnlyDictionary<string, double> features) =>
        node is { AtMost: { } low, Over: { } high } ? LeafOf(features[node.Feature!] > node.Limit ? high : low, features) : node;
}

using System.Text;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Lab.Train;

internal static class TreeText
{
    /// <summary>The tree as nested conditions in words, a line for each branch.</summary>
    public static string Of(DecisionTree tree)
    {
        StringBuilder text = new();
        Write(text, tree.Root, "every event", 0);
        return text.ToString();
    }

    private static void Write(StringBuilder text, TreeNode node, string condition, int depth)
    {
        text.Append(string.Concat(Enumerable.Repeat("| ", Math.Max(0, depth - 1)))).Append(condition);
        if (node is { AtMost: not null, Over: not null, Limit: double limit })
        {
            text.AppendLine(":");
            Write(text, node.AtMost, "if " + DecisionTree.FeatureOf(node).Condition(limit, over: false), depth + 1);
            Write(text, node.Over, "if " + DecisionTree.FeatureOf(node).Condition(limit, over: true), depth + 1);
        }
        else
        {
            FormattableString leaf = $" => {node.Label} (confidence {node.Confidence:0.00}, {node.Events} events)";
            text.AppendLine(FormattableString.Invariant(leaf));
        }
    }
}

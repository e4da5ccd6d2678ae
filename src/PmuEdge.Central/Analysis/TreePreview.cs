using System.Text.Json;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Analysis;

/// <param name="Old">The label that the gateway gave.</param>
/// <param name="Alarms">Those of the events whose severity is alarm.</param>
/// <param name="Example">The latest one's number.</param>
internal sealed record Relabelling(string Old, string New, int Events, int Alarms, long Example);

/// <summary>How a tree would have labelled the latest events of the gateways that it is signed for, and the latest marked ones.</summary>
/// <param name="Lacking">Events that are left out, for want of a feature that the tree asks about.</param>
/// <param name="OldRight">Of the marked ones, those whose old label is the operator's.</param>
internal sealed record TreePreview(
    int Events, int Changed, int Lacking, int Marked, int OldRight, int NewRight, IReadOnlyList<Relabelling> Labels)
{
    public const int MostEvents = 1000, MostMarked = 500;

    public static TreePreview Of(DecisionTree tree, EventStore store, string[]? gateways)
    {
        List<(StoredEvent Stored, string New, bool IsAlarm)> judged = [];
        int lacking = 0;
        IEnumerable<StoredEvent> sample =
            store.Sudden(gateways, marked: false, MostEvents).Concat(store.Sudden(gateways, marked: true, MostMarked));
        foreach (StoredEvent stored in sample.DistinctBy(one => one.Number))
        {
            using JsonDocument document = JsonDocument.Parse(stored.Json);
            JsonElement json = document.RootElement;
            if (json.Texts("why").Any(FixedRules.Gave))
            {
                continue;
            }

            if (Label(tree.Root, json) is { } label)
            {
                // As a gateway would overrule it.
                bool overruled = Assessment.Dismisses(label) && json.Text("severity") is "warning" or "alarm";
                label = overruled ? Label(DecisionTree.Default.Root, json) ?? stored.Label : label;
                judged.Add((stored, label, json.Text("severity") == "alarm"));
            }
            else
            {
                lacking++;
            }
        }

        IEnumerable<Relabelling> pairs = judged.GroupBy(one => (one.Stored.Label, one.New)).Select(same => new Relabelling(
            same.Key.Label, same.Key.New, same.Count(), same.Count(one => one.IsAlarm), same.Max(one => one.Stored.Number)));
        return new TreePreview(
            judged.Count, judged.Count(one => one.New != one.Stored.Label), lacking, judged.Count(one => one.Stored.Mark is not null),
            judged.Count(one => Agrees(one.Stored.Mark, one.Stored.Label)), judged.Count(one => Agrees(one.Stored.Mark, one.New)),
            [.. pairs.OrderBy(pair => pair.Old == pair.New).ThenByDescending(pair => pair.Events).ThenBy(pair => pair.Old)]);
    }

    private static bool Agrees(Mark? mark, string label) => mark is not null && EventLabel.Plain(mark.Label) == EventLabel.Plain(label);

    private static string? Label(TreeNode node, JsonElement found) => node is { AtMost: { } atMost, Over: { } over }
        ? found.Field("features").Number(node.Feature!) is double value ? Label(value > node.Limit ? over : atMost, found) : null
        : node.Label;
}

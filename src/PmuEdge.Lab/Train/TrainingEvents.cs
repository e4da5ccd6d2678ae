using PmuEdge.Analytics;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;

namespace PmuEdge.Lab.Train;

/// <summary>What a tree learns from and is tried on: marked events from files, and generated ones.</summary>
internal static class TrainingEvents
{
    private const int TrialSites = 20;

    // Events are gathered with a tree that decides nothing, so that a new default tree does not depend on the old one.
    private static readonly DecisionTree Undecided = DecisionTree.Create(new TreeNode("event", 0), "nothing");

    // No --seed gives these sites.
    private static readonly Lazy<List<GridEvent>> Unseen = new(() => Brisk(new Campaign(Campaign.LargestSeed + 1, TrialSites)));

    /// <summary>The events on which two trees are compared.</summary>
    public static IReadOnlyList<GridEvent> Trial => Unseen.Value;

    /// <summary>An event that was labelled twice counts once, with its later label.</summary>
    public static List<LabelledLine> Marked(string[] files, IReadOnlyList<Feature> features, DecisionTree current, TextWriter log)
    {
        Spellings spellings = new(current.Root.Labels());
        Feature[] needed = [.. features.Union(FeaturesOf(current.Root))];
        List<LabelledLine> lines = [.. files.SelectMany(file => EventLines.ReadLabelled(file, needed, spellings, log))
            .Index()
            .GroupBy(pair => Identity(pair.Item.Event, pair.Index), (_, same) => same.Last().Item)];
        int outages = lines.RemoveAll(line => IsFixed(line.Event.Label) || line.Event.Why!.Any(FixedRules.Gave));
        if (outages > 0)
        {
            log.WriteLine($"Interruptions and restorations are left out ({outages}): "
                + "fixed rules label them, and no tree can rename them.");
        }

        int severe = lines.RemoveAll(line => Assessment.Dismisses(line.Event.Label) && Specimen.Of([line.Event], current)[0].IsSevere);
        if (severe > 0)
        {
            log.WriteLine($"Severe events that are marked as false alarms are left out ({severe}): no tree may call them that.");
        }

        return lines;
    }

    public static List<GridEvent> Generated(Campaign campaign, DetectorOptions options) =>
    [
        .. campaign.Run(options, Undecided).Outcomes
            .Where(outcome => outcome.Event is { Truncated: false, Features: not null } found && !IsFixed(found.Label))
            .Where(outcome => !IsFixed(outcome.Truth.Label))
            .Select(outcome => outcome.Event! with { Label = outcome.Truth.Label }),
    ];

    /// <summary>With little quiet between the events, which takes a third of the time.</summary>
    public static List<GridEvent> Brisk(Campaign campaign) =>
        Generated(campaign with { SpacingSeconds = 15 }, new DetectorOptions { DampingTrigger = false, StormGuard = false });

    public static IEnumerable<Feature> FeaturesOf(TreeNode node) =>
        node is { AtMost: { } low, Over: { } high } ? [DecisionTree.FeatureOf(node), .. FeaturesOf(low), .. FeaturesOf(high)] : [];

    // Events without an id are all taken to be different.
    private static (string, string, int, string) Identity(GridEvent item, int index) =>
        (item.Gateway, item.Id, item.Id == "" ? index : 0, string.Join(',', item.Features!.Values));

    // These are given by rule before the tree is asked.
    private static bool IsFixed(string label) => label is EventLabel.Interruption or EventLabel.Restoration;
}

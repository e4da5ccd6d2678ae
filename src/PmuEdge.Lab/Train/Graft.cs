using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Lab.Train;

/// <param name="Label">What the leaf should give it.</param>
/// <param name="IsNear">False for a mark that ends at another leaf, and only shows how widely its kind spreads.</param>
internal sealed record GraftRow(Specimen Specimen, string Label, double Weight, bool IsMark, bool IsNear = true);

/// <summary>
/// Grows a few decisions in place of one leaf, which take the marked kinds out of it and leave the rest. A plain CART would stop
/// at the first limit that fits, halfway to the nearest other event. From twenty marks that is too bold, so limits here lie a
/// margin outside the marks, and more are added that fence the marks in from other sides.
/// </summary>
/// <param name="units">For each feature, the size above which its values are compared by ratio.</param>
/// <param name="all">The marks to learn from, and the generated events that end at the leaf.</param>
internal sealed class Graft(TreeNode leaf, IReadOnlyDictionary<string, double> units, GraftRow[] all)
{
    private const int LeastMarks = 3, FencedBy = 4;

    // In nats. A limit that is free to fall between any two marks gains more by chance.
    private const double LeastGain = 2, LeastFreeGain = 7;

    // Margins, as logarithms: the least; and what is added for a size in noise, which differs from site to site.
    private const double LeastMargin = 0.25, SiteMargin = 0.5, FenceMargins = 1.5;

    // The share of the leaf's other events that a fence must keep out. One that is out already counts for a part.
    private const double LeastFenced = 0.12, OutAlready = 0.4;

    public TreeNode Grow(int depthLeft) => Grow(all, [], depthLeft);

    private static double Entropy(IEnumerable<double> weights) => TimesLog(weights.Sum()) - weights.Sum(TimesLog);

    private static double TimesLog(double weight) => weight > 1e-9 ? weight * Math.Log(weight) : 0;

    private static double Between(double one, double other) =>
        Rounding.Significant((one + other) / 2, 3) is var plain && plain >= Math.Min(one, other) && plain < Math.Max(one, other)
            ? plain
            : Math.Min(one, other);

    private static bool IsInNoise(string feature) => feature.EndsWith("_size", StringComparison.Ordinal)
        || feature.StartsWith("score_", StringComparison.Ordinal) || feature == Feature.FrequencyLead;

    private TreeNode Grow(GraftRow[] rows, Bound[] path, int depthLeft)
    {
        GraftRow[][] kinds = [.. rows.Where(row => row.Label != leaf.Label).GroupBy(row => row.Label, (_, same) => same.ToArray())
            .Where(kind => kind.Length >= LeastMarks).OrderByDescending(kind => kind.Length)];
        if (kinds.Length == 0)
        {
            return leaf;
        }

        GraftRow[] most = kinds[0];
        bool wins = most.Length >= 2 * (rows.Count(row => row.IsMark) - most.Length);
        bool fences = wins && path.Length < FencedBy;
        if (depthLeft > 0 && (BestSplit(rows, kinds) ?? (fences ? BestFence(most, path) : null)) is { } side)
        {
            TreeNode low = Branch(side with { IsOver = false }), high = Branch(side with { IsOver = true });
            return low == leaf && high == leaf ? leaf : new TreeNode(null, null, leaf.Events, side.Feature, side.Limit, low, high);
        }

        bool hides = Assessment.Dismisses(most[0].Label) && rows.Any(row => row.Specimen.IsSevere);
        bool endsHere = most.Any(row => row.IsNear);
        double confidence = Math.Round((most.Length + 1) / (rows.Sum(row => row.Weight) + 2), 3);
        return wins && !hides && endsHere ? new TreeNode(most[0].Label, confidence, most.Length) : leaf;

        TreeNode Branch(Bound way) => Grow(Array.FindAll(rows, way.Holds), [.. path, way], depthLeft - 1);
    }

    private Bound? BestSplit(GraftRow[] rows, GraftRow[][] kinds)
    {
        Dictionary<string, double> whole = rows.AggregateBy(row => row.Label, 0.0, (sum, row) => sum + row.Weight).ToDictionary();
        (double Gain, Bound? Bound) best = (0, null);
        foreach (string feature in units.Keys)
        {
            GraftRow[] sorted = [.. rows.OrderBy(row => row.Specimen.Features[feature])];
            Dictionary<string, double> low = whole.Keys.ToDictionary(label => label, _ => 0.0);
            int taken = 0;
            foreach ((double limit, double least) in Candidates(sorted, kinds, feature).OrderBy(one => one.Limit))
            {
                for (; taken < sorted.Length && sorted[taken].Specimen.Features[feature] <= limit; taken++)
                {
                    low[sorted[taken].Label] += sorted[taken].Weight;
                }

                double left = Entropy(low.Values) + Entropy(whole.Select(pair => pair.Value - low[pair.Key]));
                double gain = (Entropy(whole.Values) - left - least) * (IsInNoise(feature) ? 0.8 : 1);
                best = gain > best.Gain + 1e-9 ? (gain, new Bound(feature, limit, false)) : best;
            }
        }

        return best.Bound;
    }

    /// <summary>The limits worth trying, each with what it must gain.</summary>
    private IEnumerable<(double Limit, double Least)> Candidates(GraftRow[] sorted, GraftRow[][] kinds, string feature)
    {
        // A few marks may be wrong, so a limit may leave up to a tenth of them outside.
        IEnumerable<(double, double)> outside =
            from kind in kinds
            from strays in new[] { 0, kind.Length / 20, kind.Length / 10 }.Distinct()
            from side in Around(kind, feature, strays, margins: 1)
            select (side.Limit, LeastGain);
        bool dismisses = kinds.Any(kind => Assessment.Dismisses(kind[0].Label));
        (string Label, double Value)[] firm = [.. sorted.Where(row => row.IsMark || (dismisses && row.Specimen.IsSevere))
            .Select(row => (row.Label, row.Specimen.Features[feature]))];
        return outside.Concat(firm.Zip(firm.Skip(1))
            .Where(pair => pair.First.Label != pair.Second.Label && pair.First.Value < pair.Second.Value)
            .Select(pair => (Between(pair.First.Value, pair.Second.Value), LeastFreeGain)));
    }

    private Bound? BestFence(GraftRow[] kind, Bound[] path)
    {
        (GraftRow Row, double Weight)[] others = [.. all.Where(row => row.Label == leaf.Label)
            .Select(row => (row, row.Weight * Math.Pow(OutAlready, path.Count(side => !side.Holds(row)))))];
        double least = LeastFenced * others.Sum(other => other.Row.Weight);
        IEnumerable<Bound> best =
            from feature in units.Keys
            from strays in new[] { 0, kind.Length / 16 }.Distinct()
            from side in Around(kind, feature, strays, FenceMargins)
            where !path.Any(earlier => (earlier.Feature, earlier.IsOver) == (side.Feature, side.IsOver))
            let outside = Array.FindAll(others, other => !side.Holds(other.Row))
            let worth = outside.Sum(other => other.Weight) * (IsInNoise(feature) ? 0.3 : 1) * (kind.All(side.Holds) ? 1 : 0.5)

            // One that costs a mark, or holds at one site only, must keep out events that no other does.
            where (IsInNoise(feature) || !kind.All(side.Holds) ? worth : outside.Sum(other => other.Row.Weight)) > least
            orderby worth descending
            select side;
        return best.FirstOrDefault();
    }

    /// <summary>Below and above a kind's marks. The fewer they are, the further beyond them the next may lie.</summary>
    private Bound[] Around(GraftRow[] kind, string feature, int strays, double margins)
    {
        double unit = units[feature];
        double[] values = [.. kind.Select(row => Math.Asinh(row.Specimen.Features[feature] / unit)).Order()];
        double low = values[strays], high = values[^(strays + 1)];
        double beyond = LeastMargin + (IsInNoise(feature) ? SiteMargin : 0) + ((high - low) * 6 / values.Length);

        // It is better to report a false alarm than to dismiss a real event.
        double margin = margins * (Assessment.Dismisses(kind[0].Label) ? Math.Min(beyond, 2 * LeastMargin) : beyond);
        return [.. new[] { At(low - margin, over: true), At(high + margin, over: false) }.Where(side => double.IsFinite(side.Limit))];

        Bound At(double place, bool over) => new(feature, Rounding.Significant(unit * Math.Sinh(place), 2), over);
    }

    private sealed record Bound(string Feature, double Limit, bool IsOver)
    {
        public bool Holds(GraftRow row) => (row.Specimen.Features[Feature] > Limit) == IsOver;
    }
}

using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Train;

/// <param name="HeldOut">Each mark as labelled by a tree that had not seen it.</param>
/// <param name="Untaught">For each label that the marks could not teach, why not.</param>
internal sealed record Refinement(TreeNode Root, string[] HeldOut, string[] Untaught);

/// <summary>Keeps every decision of the tree in use, and adds to the leaves at which marks disagree with it.</summary>
/// <param name="generated">Stand for the events that nobody has marked, whose labels should stay.</param>
internal sealed class Refiner(TreeNode current, IReadOnlyList<Feature> features, Specimen[] generated, int mostLeaves)
{
    public const int Folds = 5, LeastMarks = 5, EnoughMarks = 20;
    private const int MostAdded = 8;
    private const double LeastRecall = 0.6, NearChance = 0.25;

    /// <summary>Whether there are enough corrections of any one label to try.</summary>
    public static bool MayTeach(Specimen[] marks) =>
        marks.Where(mark => mark.Label != mark.Now).CountBy(mark => mark.Label).Any(pair => pair.Value >= LeastMarks);

    public Refinement Refine(Specimen[] marks, int seed)
    {
        Specimen[] corrections = Array.FindAll(marks, mark => mark.Label != mark.Now);
        Dictionary<string, int> counts = corrections.CountBy(mark => mark.Label).ToDictionary();
        HashSet<string> taught = [.. counts.Where(pair => pair.Value >= LeastMarks).Select(pair => pair.Key)];
        List<string> untaught = [.. counts.Where(pair => pair.Value < LeastMarks).Select(pair =>
            $"{pair.Key} was not taught: only {pair.Value} of its marks differ from the tree. Mark {EnoughMarks} or so.")];
        SeededRandom random = new(seed, stream: 6);
        int[] order = [.. Enumerable.Range(0, marks.Length)
            .OrderBy(i => marks[i].Label, StringComparer.Ordinal).ThenBy(_ => random.Unit())];
        while (true)
        {
            string[] heldOut = new string[marks.Length];
            Parallel.For(0, Folds, fold =>
            {
                TreeNode tree = Grow([.. order.Where((_, at) => at % Folds != fold).Select(i => marks[i])], taught);
                foreach (int i in order.Where((_, at) => at % Folds == fold))
                {
                    heldOut[i] = Specimen.LeafOf(tree, marks[i].Features).Label!;
                }
            });
            int Right(string label) => marks.Where((mark, i) => mark.Label == label && mark.Now != label && heldOut[i] == label).Count();
            string[] failed = [.. taught.Where(label => Right(label) < LeastRecall * counts[label]).Order(StringComparer.Ordinal)];
            if (failed.Length == 0)
            {
                return new Refinement(Grow(marks, taught), heldOut, [.. untaught]);
            }

            taught.ExceptWith(failed);
            untaught.AddRange(failed.Select(label =>
                $"{label} was not taught: of {counts[label]} corrections, only {Right(label)} came out right when held out. "
                + Cause(label)));
        }

        bool IsTooDeep(Specimen mark) => DepthOf(mark) >= DecisionTree.MostDepth - 1;

        string Cause(string label) => 3 * corrections.Count(mark => mark.Label == label && IsTooDeep(mark)) > counts[label]
            ? "The tree has no room left there: refine the built-in one instead, with all your marks."
            : "They are unlike each other, or other marks of the same shape contradict them. Check them, or mark more.";
    }

    private int DepthOf(Specimen mark)
    {
        int depth = 0;
        for (TreeNode node = current; node is { AtMost: { } low, Over: { } high }; depth++)
        {
            node = mark.Features[node.Feature!] > node.Limit ? high : low;
        }

        return depth;
    }

    private TreeNode Grow(Specimen[] marks, HashSet<string> taught)
    {
        Dictionary<string, double> units = features.ToDictionary(feature => feature.Name, feature => UnitOf(feature.Name, marks));
        ILookup<string, Specimen> corrections =
            marks.Where(mark => mark.Label != mark.Now && taught.Contains(mark.Label)).ToLookup(mark => mark.Label);

        // The next event of a kind may fall just across one of the tree's limits.
        ILookup<object, Specimen> near = corrections.SelectMany(kind => kind)
            .SelectMany(mark => current.Chances(mark.Features)
                .Where(way => way.Chance > NearChance || ReferenceEquals(way.Leaf, mark.Leaf)).Select(way => (way.Leaf, Mark: mark)))
            .ToLookup(pair => (object)pair.Leaf, pair => pair.Mark, ReferenceEqualityComparer.Instance);
        for (int added = MostAdded; ; added--)
        {
            TreeNode root = Extend(current, 0, added);
            if (root.Leaves <= mostLeaves || added == 0)
            {
                return root;
            }
        }

        TreeNode Extend(TreeNode node, int depth, int added) => node switch
        {
            { AtMost: { } low, Over: { } high } =>
                node with { AtMost = Extend(low, depth + 1, added), Over = Extend(high, depth + 1, added) },
            _ when depth == DecisionTree.MostDepth || added == 0 || !near.Contains(node) => node,
            _ => new Graft(node, units, RowsOf(node)).Grow(Math.Min(added, DecisionTree.MostDepth - depth)),
        };

        GraftRow[] RowsOf(TreeNode leaf)
        {
            HashSet<Specimen> here = new(near[leaf].Where(mark => mark.Label != leaf.Label), ReferenceEqualityComparer.Instance);
            GraftRow[] moved = [.. near[leaf].Where(here.Contains).GroupBy(mark => mark.Label)
                .SelectMany(kind => kind.Count() >= EnoughMarks ? kind : corrections[kind.Key])
                .Select(mark => new GraftRow(mark, mark.Label, 1, IsMark: true, here.Contains(mark)))];
            IEnumerable<GraftRow> kept = marks.Where(mark => ReferenceEquals(mark.Leaf, leaf) && !here.Contains(mark))
                .Select(mark => new GraftRow(mark, leaf.Label!, 1, IsMark: true));

            // Together they weigh as much as the marks, however many there are. A severe one is never outweighed.
            Specimen[] others = Array.FindAll(generated, one => ReferenceEquals(one.Leaf, leaf));
            double weight = Math.Max(moved.Length, EnoughMarks) / (double)Math.Max(others.Length, EnoughMarks);
            bool dismisses = moved.Any(row => Assessment.Dismisses(row.Label));
            return [.. moved, .. kept, .. others.Select(one =>
                new GraftRow(one, leaf.Label!, dismisses && one.IsSevere ? Math.Max(2, weight) : weight, IsMark: false))];
        }
    }

    private double UnitOf(string feature, Specimen[] marks)
    {
        double[] sizes = [.. (generated.Length > 0 ? generated : marks).Select(one => Math.Abs(one.Features[feature]))
            .Where(size => size > 0).DefaultIfEmpty(1).Order()];
        return sizes[sizes.Length / 2] / 4;
    }
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Train;

/// <summary>The accuracy, by cross-validation, of the tree that one price per leaf leaves.</summary>
internal sealed record PruningStep(int Leaves, double Accuracy);

/// <param name="Confusion">Each event as labelled by a tree that had not seen it.</param>
/// <param name="HeldOut">Those labels, in the events' order.</param>
internal sealed record Training(DecisionTree Tree, Confusion Confusion, string[] HeldOut, IReadOnlyList<PruningStep> Pruning, int Folds);

/// <summary>Grows a tree, and lets 10-fold cross-validation say how far to prune it.</summary>
internal static class Trainer
{
    private const int MostFolds = 10;

    // With fewer events than this, cross-validation is too rough to justify giving up a class.
    private const int EnoughToPrune = 100;

    /// <param name="events">Each with its true label and all of <paramref name="features"/>.</param>
    public static Training Train(
        IReadOnlyList<GridEvent> events, IReadOnlyList<Feature> features, int mostLeaves, int seed, string trainedOn)
    {
        List<string> labels = [.. events.Select(item => item.Label).Distinct().Order(StringComparer.Ordinal)];
        SeededRandom random = new(seed, stream: 6);

        // Shuffled within each class, so that every fold gets its share of each.
        Example[] examples = [.. events.Select(ToExample).OrderBy(example => example.Class).ThenBy(_ => random.Unit())];
        GrownNode whole = Grow(examples);
        int folds = Math.Min(MostFolds, examples.Length);
        GrownNode[] partial = [.. Enumerable.Range(0, folds).AsParallel().AsOrdered().Select(GrowWithout)];

        List<(GrownNode Tree, int[] Guesses, int Errors)> tried = [];
        for (double price = 0.5; tried.Count == 0 || tried[^1].Tree.Leaves > 1; price *= 1.15)
        {
            GrownNode pruned = whole.Prune(price);
            if (tried.Count == 0 || pruned.Leaves < tried[^1].Tree.Leaves)
            {
                GrownNode[] foldTrees = Array.ConvertAll(partial, tree => tree.Prune(price * (folds - 1) / folds));
                int[] guesses = [.. examples.Select((example, i) => foldTrees[i % folds].Classify(example.Values))];
                tried.Add((pruned, guesses, guesses.Where((guess, i) => guess != examples[i].Class).Count()));
            }
        }

        // The smallest tree within one standard error of the best that fits on a page.
        int fewest = tried.Where(step => step.Tree.Leaves <= mostLeaves).Min(step => step.Errors);
        double allowed = fewest + Math.Sqrt(fewest * (1 - ((double)fewest / examples.Length)));
        (GrownNode chosen, int[] heldOut, _) = examples.Length < EnoughToPrune
            ? tried.First(step => step.Tree.Leaves <= mostLeaves)
            : tried.Last(step => step.Errors <= allowed);
        return new Training(
            DecisionTree.Create(chosen.ToNode(features, labels), trainedOn),
            new Confusion(examples.Select((example, i) => (labels[example.Class], labels[heldOut[i]]))),
            [.. examples.Index().OrderBy(pair => pair.Item.Index).Select(pair => labels[heldOut[pair.Index]])],
            [.. tried.Select(step => new PruningStep(step.Tree.Leaves, 1 - ((double)step.Errors / examples.Length)))],
            folds);

        Example ToExample(GridEvent item, int index) =>
            new([.. features.Select(feature => item.Features![feature.Name])], labels.IndexOf(item.Label), index);

        GrownNode GrowWithout(int fold) => Grow([.. examples.Where((_, i) => i % folds != fold)]);

        GrownNode Grow(Example[] some)
        {
            int leastLeaf = Math.Max(1, some.Length / 600);
            double leafPrice = Math.Max(0.5, some.Length / 600.0);
            return new Cart(some, labels.Count, leastLeaf, leafPrice).Grow();
        }
    }
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;

namespace PmuEdge.Lab.Train;

/// <summary>A tree that is not yet written.</summary>
/// <param name="Source">What it learned from, in words.</param>
/// <param name="HeldOut">Each mark as labelled by a tree that had not seen it.</param>
/// <param name="Training">Null for a refined tree.</param>
internal sealed record NewTree(DecisionTree Tree, string Source, string[] HeldOut, string[] Caveats, Training? Training);

/// <summary>What there is to learn from, and the two ways to learn it.</summary>
internal sealed class Lesson(
    DecisionTree current, Specimen[] marks, List<GridEvent> generated, IReadOnlyList<Feature> features, Campaign campaign)
{
    private string Source => string.Join(" and ", new[]
    {
        marks.Length > 0 ? $"{marks.Length} events with supplied labels" : null,
        generated.Count > 0 ? $"{generated.Count} generated events from {campaign.Sites} sites, seed {campaign.Seed}" : null,
    }.OfType<string>());

    public NewTree Refine(int mostLeaves)
    {
        // Every severe event at hand bounds the false alarms. That is a rule to be kept, not a figure to be measured.
        bool dismisses = Refiner.MayTeach(Array.FindAll(marks, mark => Assessment.Dismisses(mark.Label)));
        IEnumerable<Specimen> severe = Specimen.Of(dismisses ? TrainingEvents.Trial : [], current).Where(one => one.IsSevere);
        Refinement refined = new Refiner(current.Root, features, [.. Specimen.Of(generated, current), .. severe], mostLeaves)
            .Refine(marks, campaign.Seed);
        string source = $"tree {current.Version}, refined with {Source}";
        const string Same = "The marks change nothing: this is the tree in use.";
        return refined.Root == current.Root
            ? new NewTree(current, source, [.. marks.Select(mark => mark.Now)], [.. refined.Untaught, Same], null)
            : new NewTree(DecisionTree.Create(refined.Root, source), source, refined.HeldOut, refined.Untaught, null);
    }

    public NewTree Grow(int mostLeaves)
    {
        List<GridEvent> events = [.. marks.Select(mark => mark.Event), .. generated];
        Training training = Trainer.Train(events, features, mostLeaves, campaign.Seed, Source);
        string[] caveats = Caveats(events, training.Tree, campaign.Sites);
        return new NewTree(training.Tree, Source, training.HeldOut[..marks.Length], caveats, training);
    }

    private static string[] Caveats(List<GridEvent> events, DecisionTree tree, int sites)
    {
        string[] lost = [.. events.Select(item => item.Label).Except(tree.Root.Labels())];
        string[] few = [.. events.CountBy(item => item.Label)
            .Where(pair => pair.Value < Refiner.EnoughMarks)
            .Select(pair => $"{pair.Key} ({pair.Value})")];
        List<string> caveats = [];
        if (lost.Length > 0)
        {
            string cure = sites > 0
                ? ", which may be generated events of the same shape. Label more, or train with fewer --sites."
                : ". Label more of them.";
            caveats.Add($"This tree never gives these labels: {string.Join(", ", lost)}. "
                + $"It could not tell them from others{cure}");
        }

        if (few.Length > 0)
        {
            string cure = sites > 0 ? "." : ". For the built-in labels, --sites adds generated events.";
            caveats.Add($"These labels have under {Refiner.EnoughMarks} events: {string.Join(", ", few)}. "
                + $"A tree knows only what it was shown, so label more{cure}");
        }

        return [.. caveats];
    }
}

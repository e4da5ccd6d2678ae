using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Lab.Reports;

namespace PmuEdge.Lab.Train;

/// <summary>A new tree beside the one in use: what changes, and what of that is reason not to use it.</summary>
internal sealed class Comparison
{
    // A label is lost when it keeps under a fifth of its events. A new one may take no more than a large label has.
    private const double LeastKept = 0.2, MostTaken = 0.16;

    // False alarms may take this share of a label's events that stand well clear of the noise.
    private const double MostDismissed = 0.15, PlainSize = 30;

    // Fewer events than this show nothing.
    private const int Several = 5;

    private readonly (Specimen Specimen, string Next)[] _marks, _generated;
    private readonly string[] _gone;

    /// <param name="heldOut">For each mark, its label by a new tree that had not seen it.</param>
    /// <param name="generated">Of sites that the new tree did not learn its labels from.</param>
    public Comparison(DecisionTree current, DecisionTree next, Specimen[] marks, string[] heldOut, Specimen[] generated)
    {
        _marks = [.. marks.Zip(heldOut)];
        _generated = [.. generated.Select(one => (one, Specimen.LeafOf(next.Root, one.Features).Label!))];
        _gone = [.. current.Root.Labels().Select(EventLabel.Plain).Except(next.Root.Labels().Select(EventLabel.Plain))];
    }

    public Table Marks()
    {
        Table table = new("marked as", "marks", "right now", "right with the new tree", "else given");
        foreach (IGrouping<string, (Specimen Specimen, string Next)> kind in _marks.GroupBy(one => one.Specimen.Label).OrderBy(Name))
        {
            table.Add(
                kind.Key, $"{kind.Count()}", $"{kind.Count(one => one.Specimen.Now == kind.Key)}",
                $"{kind.Count(one => one.Next == kind.Key)}", Others(kind));
        }

        return table;
    }

    public Table Generated()
    {
        Table table = new("label now", "generated events", "keep it", "the rest become");
        foreach (IGrouping<string, (Specimen Specimen, string Next)> kind in _generated.GroupBy(one => one.Specimen.Now).OrderBy(Name))
        {
            table.Add(kind.Key, $"{kind.Count()}", Confusion.Percent(kind.Count(one => one.Next == kind.Key), kind.Count()), Others(kind));
        }

        return table;
    }

    /// <summary>Each a sentence's end, after "it".</summary>
    public List<string> Objections()
    {
        List<string> objections = [];
        (Specimen Specimen, string Next)[] confirmed = Array.FindAll(_marks, one => one.Specimen.Label == one.Specimen.Now);
        string[] lost = [.. _gone.Concat(Losers(_generated)).Concat(Losers(confirmed)).DistinctBy(EventLabel.Plain)];
        if (lost.Length > 0)
        {
            objections.Add($"loses the label{(lost.Length > 1 ? "s" : "")} {string.Join(", ", lost)}");
        }

        objections.AddRange(_generated.Where(one => one.Next != one.Specimen.Now).CountBy(one => one.Next)
            .Where(pair => pair.Value > MostTaken * _generated.Length)
            .Select(pair => $"renames {Confusion.Percent(pair.Value, _generated.Length)} of all events to {pair.Key}"));
        int hidden = _generated.Concat(_marks).Count(one => one.Specimen.IsSevere && IsDismissed(one));
        if (hidden > 0)
        {
            objections.Add($"hides severe events: it calls {hidden} of them false alarms");
        }

        string[] dismissed = [.. _generated.Where(one => IsPlain(one.Specimen)).GroupBy(one => one.Specimen.Now)
            .Where(kind => kind.Count() >= Several && kind.Count(IsDismissed) > MostDismissed * kind.Count()).Select(kind => kind.Key)];
        if (dismissed.Length > 0)
        {
            objections.Add($"takes events well clear of the noise for false alarms: {string.Join(", ", dismissed)}");
        }

        int right = _marks.Count(one => one.Next == one.Specimen.Label);
        if (right < confirmed.Length - (Math.Sqrt(confirmed.Length) / 2))
        {
            objections.Add($"is right on {right} marks that it had not seen, where the tree in use is right on {confirmed.Length}");
        }

        return objections;
    }

    private static string Name<T>(IGrouping<string, T> kind) => kind.Key;

    private static bool IsDismissed((Specimen Specimen, string Next) one) =>
        Assessment.Dismisses(one.Next) && !Assessment.Dismisses(one.Specimen.Now);

    private static bool IsPlain(Specimen one) => Feature.Sizes.Any(size => one.Features[size.Name] >= PlainSize);

    private static IEnumerable<string> Losers((Specimen Specimen, string Next)[] events) => events.GroupBy(one => one.Specimen.Now)
        .Where(kind => kind.Count() >= Several && kind.Count(one => one.Next == kind.Key) < LeastKept * kind.Count())
        .Select(kind => kind.Key);

    private static string Others(IGrouping<string, (Specimen Specimen, string Next)> kind) => string.Join(", ", kind
        .Where(one => one.Next != kind.Key).CountBy(one => one.Next).OrderByDescending(pair => pair.Value).Take(4)
        .Select(pair => $"{pair.Key} ({pair.Value})"));
}

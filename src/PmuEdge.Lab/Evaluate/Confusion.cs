using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Reports;

namespace PmuEdge.Lab.Evaluate;

/// <summary>How often each true label was given each label.</summary>
internal sealed class Confusion
{
    private readonly Dictionary<(string True, string Given), int> _counts;
    private readonly string[] _labels;

    public Confusion(IEnumerable<(string True, string Given)> pairs)
    {
        _counts = pairs.CountBy(pair => pair).ToDictionary();
        HashSet<string> seen = [.. _counts.Keys.SelectMany(pair => (string[])[pair.True, pair.Given])];
        _labels = [.. EventLabel.All.Concat(seen.Order(StringComparer.Ordinal)).Distinct().Where(seen.Contains)];
    }

    public int Total => _counts.Values.Sum();

    public int Right => _labels.Sum(label => Count(label, label));

    public static string Percent(double part, double whole) =>
        whole == 0 ? "-" : FormattableString.Invariant($"{100 * part / whole:0.0} %");

    public Table ToTable()
    {
        Table table = new(["true \\ given", .. _labels, "right"]);
        foreach (string label in _labels)
        {
            IEnumerable<string> counts = _labels.Select(given => $"{Count(label, given)}");
            table.Add([label, .. counts, Percent(Count(label, label), RowTotal(label))]);
        }

        return table;
    }

    /// <summary>How dark a cell of the table is drawn: its share of its row.</summary>
    public double Shade(int row, int column)
    {
        bool isCount = column >= 1 && column <= _labels.Length;
        return isCount ? Count(_labels[row], _labels[column - 1]) / Math.Max(1.0, RowTotal(_labels[row])) : 0;
    }

    private int Count(string label, string given) => _counts.GetValueOrDefault((label, given));

    private int RowTotal(string label) => _labels.Sum(given => Count(label, given));
}

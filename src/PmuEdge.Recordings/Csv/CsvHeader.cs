using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>A table's column names, and the phasors that they spell.</summary>
internal sealed class CsvHeader
{
    private const int MaxNamesListed = 40;

    public CsvHeader(IEnumerable<string> names)
    {
        Columns = [.. names.Select((name, index) => ColumnName.Parse(index, name))];
        ILookup<bool, PhasorColumns> known = PhasorPairs.Find(Columns).ToLookup(phasor => phasor.First.Quantity != Quantity.Unknown);
        Unsorted = [.. known[false]];

        // A PMU's only phasor is a voltage, and so is that of a bus.
        IEnumerable<PhasorColumns> voltages = known[true].Any(phasor => !phasor.IsCurrent) ? []
            : Unsorted.Where(phasor => Unsorted.Count == 1 || phasor.First.Has("bus", "busbar"));
        Phasors = [.. known[true], .. voltages];
    }

    public ColumnName[] Columns { get; }

    public IReadOnlyList<PhasorColumns> Phasors { get; }

    /// <summary>The pairs whose names do not say whether they are a voltage or a current.</summary>
    public IReadOnlyList<PhasorColumns> Unsorted { get; }

    /// <summary>The names, for a message.</summary>
    public string Listing => Columns.All(column => column.Text.Length == 0) ? $"It has {Columns.Length} columns and no header."
        : $"Its columns are {string.Join(", ", Columns.Take(MaxNamesListed).Select(column => $"{column.Index + 1} '{column.Text}'"))}"
            + (Columns.Length > MaxNamesListed ? $" and {Columns.Length - MaxNamesListed} more." : ".");

    /// <summary>How much of a line these names describe. Names that repeat say less than names that do not.</summary>
    private int Merit => Worth(current: false) + Worth(current: true) + (Columns.Any(column => column.IsFrequency) ? 2 : 0)
        + (Unsorted.Count > 0 ? 1 : 0) + (Phasors.Count > 0 && Phasors.DistinctBy(phasor => phasor.Name).Count() == Phasors.Count ? 1 : 0);

    /// <summary>Picks the names from the rows above the data, which may also hold titles, groups, units and descriptions.</summary>
    public static CsvHeader From(IReadOnlyList<string[]> rowsAbove, int width)
    {
        string[][] rows = [.. rowsAbove.Select(row => row.Concat(Enumerable.Repeat("", width)).Take(width).Select(cell => cell.Trim('\'')).ToArray())];
        string[]? units = rows.Skip(1).Reverse().Where(IsUnits).MaxBy(row => row.Where(ColumnName.IsUnit).Distinct().Count());
        rows = [.. rows.Where(row => row != units)];

        // Of equals the first is taken: one row before two, a full row before a title, and then the lowest.
        IEnumerable<IEnumerable<string>> single = rows.Reverse().OrderByDescending(row => Math.Min(row.Count(cell => cell.Length > 0), width - 1));
        IEnumerable<IEnumerable<string>> grouped = rows.Zip(rows.Skip(1), (groups, names) => Spread(groups).Zip(names, (g, n) => $"{g} {n}"));
        return single.Concat(grouped.Reverse()).Select(names => new CsvHeader(units is null ? names : names.Zip(units, WithUnit)))
            .MaxBy(header => header.Merit) ?? new CsvHeader(Enumerable.Repeat("", width));

        // A dash does not take away a unit that the name gives.
        static string WithUnit(string name, string unit) =>
            ColumnName.IsUnit(unit) && (unit != "-" || ColumnName.Parse(0, name).Unit == "") ? $"{name} [{unit.Trim('[', ']', '(', ')')}]" : name;
    }

    /// <summary>The column that an option names, by its name or by its number from 1.</summary>
    public ColumnName Find(string typed, string flag)
    {
        ColumnName[] found = [.. Columns.Where(column => column.Text == typed)];
        found = found.Length > 0 ? found
            : int.TryParse(typed, out int number) && number >= 1 && number <= Columns.Length ? [Columns[number - 1]]
            : [.. Columns.Where(column => typed.Length > 0 && ColumnName.Key(typed) is var key
                && (ColumnName.Key(column.Text) == key || ColumnName.Key(column.Text.Split('[', '(')[0]) == key))];
        return found.Length == 1 ? found[0] : throw new InputException(
            $"{flag} names '{typed}', and the table has {(found.Length == 0 ? "no such column" : "several; give the number of one")}. {Listing}");
    }

    private static bool IsUnits(string[] row) => row.Count(ColumnName.IsUnit) is int units and > 0 && units * 2 >= row.Skip(1).Count(cell => cell.Length > 0)
        && row.Any(cell => ColumnName.IsUnit(cell) && cell is not ("V" or "A" or "VA" or "-" or "S"));

    /// <summary>A merged cell is saved as its text and then empty cells.</summary>
    private static IEnumerable<string> Spread(string[] groups)
    {
        string last = "";
        return [.. groups.Select(group => last = group.Length > 0 ? group : last)];
    }

    private int Worth(bool current) =>
        Phasors.Where(phasor => phasor.IsCurrent == current).Select(phasor => (phasor.Second is null ? 2 : 4) * (current ? 1 : 2)).DefaultIfEmpty().Max();
}

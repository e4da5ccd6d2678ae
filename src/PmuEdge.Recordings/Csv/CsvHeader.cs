using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>A table's column names, and the phasors that they spell.</summary>
internal sealed class CsvHeader
{
    private const int MaxNamesListed = 40;

    public CsvHeader(IEnumerable<string> names)
    {
        Columns = [.. names.Select((name, index) => ColumnName.Parse(index, name))];
        ILookup<bool, PhasorColumns> known =
            PhasorPairs.Find(Columns).ToLookup(phasor => phasor.First.Quantity != Quantity.Unknown);
        OfUnknownQuantity = [.. known[false]];

        // A PMU's only phasor is a voltage, and so is that of a bus.
        IEnumerable<PhasorColumns> voltages = known[true].Any(phasor => !phasor.IsCurrent) ? []
            : OfUnknownQuantity.Where(phasor => OfUnknownQuantity.Count == 1 || phasor.First.Has("bus", "busbar"));
        Phasors = [.. known[true], .. voltages];
    }

    public ColumnName[] Columns { get; }

    public IReadOnlyList<PhasorColumns> Phasors { get; }

    /// <summary>The pairs whose names do not say whether they are a voltage or a current.</summary>
    public IReadOnlyList<PhasorColumns> OfUnknownQuantity { get; }

    /// <summary>The names, for a message.</summary>
    public string Listing
    {
        get
        {
            if (Columns.All(column => column.Text.Length == 0))
            {
                return $"It has {Columns.Length} columns and no header.";
            }

            IEnumerable<string> listed = Columns.Take(MaxNamesListed).Select(column => $"{column.Index + 1} '{column.Text}'");
            string more = Columns.Length > MaxNamesListed ? $" and {Columns.Length - MaxNamesListed} more" : "";
            return $"Its columns are {string.Join(", ", listed)}{more}.";
        }
    }

    /// <summary>How much of a line these names describe. Names that repeat say less than names that do not.</summary>
    private int Completeness =>
        PhasorPoints(current: false)
        + PhasorPoints(current: true)
        + (Columns.Any(column => column.IsFrequency) ? 2 : 0)
        + (OfUnknownQuantity.Count > 0 ? 1 : 0)
        + (Phasors.Count > 0 && Phasors.DistinctBy(phasor => phasor.Name).Count() == Phasors.Count ? 1 : 0);

    /// <summary>Picks the names from the rows above the data, which may also hold titles, groups, units and descriptions.</summary>
    public static CsvHeader From(IReadOnlyList<string[]> rowsAbove, int width)
    {
        string[][] rows = [.. rowsAbove.Select(ToWidth)];
        string[]? units = rows.Skip(1).Reverse().Where(IsUnits).MaxBy(row => row.Where(ColumnName.IsUnit).Distinct().Count());
        rows = [.. rows.Where(row => row != units)];

        // Of equals the first is taken: one row before two, a full row before a title, and then the lowest.
        IEnumerable<IEnumerable<string>> single = rows.Reverse().OrderByDescending(Fullness);
        IEnumerable<IEnumerable<string>> grouped = rows.Zip(rows.Skip(1), UnderGroups).Reverse();
        return single.Concat(grouped)
            .Select(names => new CsvHeader(units is null ? names : names.Zip(units, WithUnit)))
            .MaxBy(header => header.Completeness) ?? new CsvHeader(Enumerable.Repeat("", width));

        string[] ToWidth(string[] row) =>
            [.. row.Concat(Enumerable.Repeat("", width)).Take(width).Select(cell => cell.Trim('\''))];

        int Fullness(string[] row) => Math.Min(row.Count(cell => cell.Length > 0), width - 1);

        static IEnumerable<string> UnderGroups(string[] groups, string[] names) =>
            Spread(groups).Zip(names, (group, name) => $"{group} {name}");

        // A dash does not take away a unit that the name gives.
        static string WithUnit(string name, string unit)
        {
            bool applies = ColumnName.IsUnit(unit) && (unit != "-" || ColumnName.Parse(0, name).Unit == "");
            return applies ? $"{name} [{unit.Trim('[', ']', '(', ')')}]" : name;
        }
    }

    /// <summary>The column that an option names, by its name or by its number from 1.</summary>
    public ColumnName Find(string typed, string flag)
    {
        ColumnName[] found = Matching(typed);
        if (found.Length != 1)
        {
            string problem = found.Length == 0 ? "no such column" : "several; give the number of one";
            throw new InputException($"{flag} names '{typed}', and the table has {problem}. {Listing}");
        }

        return found[0];
    }

    private static bool IsUnits(string[] row)
    {
        int units = row.Count(ColumnName.IsUnit);
        int filled = row.Skip(1).Count(cell => cell.Length > 0);
        return units * 2 >= filled && row.Any(cell => ColumnName.IsUnit(cell) && cell is not ("V" or "A" or "VA" or "-" or "S"));
    }

    /// <summary>A merged cell is saved as its text and then empty cells.</summary>
    private static IEnumerable<string> Spread(string[] groups)
    {
        string last = "";
        return [.. groups.Select(group => last = group.Length > 0 ? group : last)];
    }

    /// <summary>By the exact name; else by number; else by the name's letters and digits, with or without its unit.</summary>
    private ColumnName[] Matching(string typed)
    {
        ColumnName[] exact = [.. Columns.Where(column => column.Text == typed)];
        if (exact.Length > 0 || typed.Length == 0)
        {
            return exact;
        }

        if (int.TryParse(typed, out int number) && number >= 1 && number <= Columns.Length)
        {
            return [Columns[number - 1]];
        }

        string key = ColumnName.Key(typed);
        bool HasKey(string name) => ColumnName.Key(name) == key;
        return [.. Columns.Where(column => HasKey(column.Text) || HasKey(column.Text.Split('[', '(')[0]))];
    }

    private int PhasorPoints(bool current) => Phasors
        .Where(phasor => phasor.IsCurrent == current)
        .Select(phasor => (phasor.Second is null ? 2 : 4) * (current ? 1 : 2))
        .DefaultIfEmpty()
        .Max();
}

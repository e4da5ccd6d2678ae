using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>A phasor in a table: its magnitude with or without an angle, or its real and imaginary parts.</summary>
internal sealed record PhasorColumns(ColumnName First, ColumnName? Second, bool IsCurrent)
{
    public string Name => First.Stem.Length > 0 ? First.Stem : First.Text.Length > 0 ? First.Text : First.ToString();

    public bool IsRectangular => First.Part == PhasorPart.Real;

    public override string ToString() => Second is null ? $"{First}" : $"{First} with {Second}";
}

/// <summary>A table's column names, and the phasors that they spell.</summary>
internal sealed class CsvHeader
{
    private const int MaxNamesListed = 40;

    public CsvHeader(IEnumerable<string> names)
    {
        Columns = [.. names.Select((name, index) => ColumnName.Parse(index, name))];
        Phasors = Pair(MarkByLetter(Columns));
    }

    public ColumnName[] Columns { get; }

    public IReadOnlyList<PhasorColumns> Phasors { get; }

    /// <summary>The names, for a message.</summary>
    public string Listing => Columns.All(column => column.Text.Length == 0) ? $"It has {Columns.Length} columns and no header."
        : $"Its columns are {string.Join(", ", Columns.Take(MaxNamesListed).Select(column => $"{column.Index + 1} '{column.Text}'"))}"
            + (Columns.Length > MaxNamesListed ? $" and {Columns.Length - MaxNamesListed} more." : ".");

    /// <summary>How much of a line these names describe. Names that repeat say less than names that do not.</summary>
    private int Merit => Worth(current: false) + Worth(current: true) + (Columns.Any(column => column.IsFrequency) ? 2 : 0)
        + (Phasors.Count > 0 && Phasors.DistinctBy(phasor => phasor.Name).Count() == Phasors.Count ? 1 : 0);

    /// <summary>Picks the names from the rows above the data, which may also hold titles, groups, units and descriptions.</summary>
    public static CsvHeader From(IReadOnlyList<string[]> rowsAbove, int width)
    {
        string[][] rows = [.. rowsAbove.Select(row => row.Concat(Enumerable.Repeat("", width)).Take(width).ToArray())];
        string[]? units = rows.Skip(1).LastOrDefault(IsUnits);
        rows = [.. rows.Where(row => row != units)];

        // Of equals the first is taken: one row before two, a full row before a title, and then the lowest.
        IEnumerable<IEnumerable<string>> single = rows.Reverse().OrderByDescending(row => Math.Min(row.Count(cell => cell.Length > 0), width - 1));
        IEnumerable<IEnumerable<string>> grouped = rows.Zip(rows.Skip(1), (groups, names) => Spread(groups).Zip(names, (g, n) => $"{g} {n}"));
        return single.Concat(grouped.Reverse()).Select(names => new CsvHeader(units is null ? names : names.Zip(units, WithUnit)))
            .MaxBy(header => header.Merit) ?? new CsvHeader(Enumerable.Repeat("", width));

        static string WithUnit(string name, string unit) => ColumnName.IsUnit(unit) ? $"{name} [{unit.Trim('[', ']', '(', ')')}]" : name;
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

    /// <summary>Two names that differ only in M and A are a magnitude and its angle: VPM and VPA, Vm and Va, PM1:V and PA1:VH.</summary>
    private static ColumnName[] MarkByLetter(ColumnName[] columns)
    {
        ColumnName[] marked = [.. columns];
        ILookup<string, ColumnName> angles = columns.Where(column => column.Part == PhasorPart.Unmarked || column.Unit is "deg" or "rad")
            .ToLookup(column => column.Stem is [.., ':', _, 'H'] ? column.Stem[..^1] : column.Stem, StringComparer.OrdinalIgnoreCase);
        foreach (ColumnName column in columns.Where(column => column.Part == PhasorPart.Unmarked))
        {
            string stem = column.Stem;
            for (int at = stem.Length - 1; at >= 0; at--)
            {
                if (stem[at] is 'M' or 'm'
                    && angles[$"{stem[..at]}A{stem[(at + 1)..]}"].FirstOrDefault(other => ReferenceEquals(marked[other.Index], other)) is { } angle)
                {
                    marked[column.Index] = column.As(PhasorPart.Magnitude, stem.Remove(at, 1));
                    marked[angle.Index] = angle.As(PhasorPart.Angle, stem.Remove(at, 1));
                    break;
                }
            }
        }

        return marked;
    }

    private static List<PhasorColumns> Pair(ColumnName[] columns)
    {
        ColumnName[] firsts = [.. columns.Where(column => column.Quantity != Quantity.Unknown && !column.IsFrequency && !column.IsStatus
            && column.Part is PhasorPart.Unmarked or PhasorPart.Magnitude or PhasorPart.Real)];
        ColumnName[] seconds = [.. columns.Where(column => column.Part is PhasorPart.Angle or PhasorPart.Imaginary)];
        ILookup<string, ColumnName> byStem = seconds.ToLookup(column => ColumnName.Key(column.Stem));
        Dictionary<int, ColumnName> partners = [];
        HashSet<int> taken = [];
        foreach (ColumnName first in firsts)
        {
            Match(first, byStem[ColumnName.Key(first.Stem)]);
        }

        // Then the looser pairs, such as "Current_A" with "Current_Angle" beside it, or "Voltage" with the only "Angle".
        foreach (ColumnName first in firsts.Where(first => !partners.ContainsKey(first.Index)))
        {
            bool alone = firsts.Count(other => other.Quantity == first.Quantity) == 1;
            Match(first, seconds.Where(second => second.Stem.Length == 0
                ? second.Index == first.Index + 1 || firsts.Length == 1
                : second.Quantity == first.Quantity && (alone || second.Index == first.Index + 1) && Begins(first.Stem, second.Stem)));
        }

        // A bare name such as "Voltage" counts only where nothing is more clearly a phasor.
        PhasorColumns[] all = [.. firsts.Select(first => new PhasorColumns(first, partners.GetValueOrDefault(first.Index), first.Quantity == Quantity.Current))];
        HashSet<bool> paired = [.. all.Where(phasor => phasor.Second is not null).Select(phasor => phasor.IsCurrent)];
        return [.. all.Where(phasor => phasor.Second is not null
            || phasor.First.Part == PhasorPart.Magnitude || (phasor.First.Part == PhasorPart.Unmarked && !paired.Contains(phasor.IsCurrent)))];

        void Match(ColumnName first, IEnumerable<ColumnName> candidates)
        {
            PhasorPart wanted = first.Part == PhasorPart.Real ? PhasorPart.Imaginary : PhasorPart.Angle;
            if (candidates.FirstOrDefault(second => second.Part == wanted && taken.Add(second.Index)) is { } partner)
            {
                partners[first.Index] = partner;
            }
        }

        static bool Begins(string one, string other) =>
            one.StartsWith(other, StringComparison.OrdinalIgnoreCase) || other.StartsWith(one, StringComparison.OrdinalIgnoreCase);
    }

    private int Worth(bool current) =>
        Phasors.Where(phasor => phasor.IsCurrent == current).Select(phasor => (phasor.Second is null ? 2 : 4) * (current ? 1 : 2)).DefaultIfEmpty().Max();
}

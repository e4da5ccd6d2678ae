using PmuEdge.Analytics;
using PmuEdge.Recordings.Lines;

namespace PmuEdge.Recordings.Csv;

/// <summary>The columns behind one line.</summary>
/// <param name="Voltage">One phasor, or phases A, B and C.</param>
/// <param name="Current">As the voltage, or empty.</param>
/// <param name="SharesFrequency">Whether the table has other terminals, of which the frequency may have been measured on any.</param>
internal sealed record LineColumns(
    string Name, PhasorColumns[] Voltage, PhasorColumns[] Current, ColumnName? Frequency, ColumnName? Status, bool SharesFrequency)
{
    public IEnumerable<PhasorColumns> Phasors => Voltage.Concat(Current);

    /// <summary>The columns that hold measurements.</summary>
    public IEnumerable<ColumnName> Measured => Phasors.SelectMany(phasor => new[] { phasor.First, phasor.Second }).Append(Frequency).OfType<ColumnName>();

    /// <summary>Options outrank the spec, which outranks the names.</summary>
    /// <param name="stationInNames">Whether a station is told by its name in the columns' names, as against a column of its own.</param>
    public static LineColumns Choose(CsvHeader header, CsvOptions options, LineSpec spec, bool stationInNames)
    {
        PhasorColumns[] all = [.. header.Phasors];
        PhasorColumns[] atStation = [.. all.Where(phasor => stationInNames && spec.Station is not null
            && ColumnName.Key(phasor.First.Text).Contains(ColumnName.Key(spec.Station), StringComparison.Ordinal))];
        PhasorColumns[] offered = atStation.Length > 0 ? atStation : all;
        if (options.Voltage.Count == 0 && offered.All(phasor => phasor.IsCurrent))
        {
            throw new InputException($"No column is known by its name as a voltage. Name the magnitude and the angle with --voltage-columns. {header.Listing}");
        }

        PhasorColumns[] voltage = options.Voltage.Count > 0 ? Named(header, options.Voltage, "--voltage-columns", current: false)
            : Pick(offered, new LineSpec { Voltage = spec.Voltage, Current = [CsvOptions.None] }, line => line.Voltage);

        // Of several bays, the voltage's own is the one whose names share the most with it.
        string[] kin = [.. voltage.Select(phasor => Pieces(phasor.Name)).Aggregate((some, others) => [.. some.Intersect(others)])];
        PhasorColumns[] currents = [.. offered.Where(phasor => phasor.IsCurrent)];
        currents = spec.Current.Count > 0 ? currents : Nearest(currents, phasor => phasor.Name, kin);
        PhasorColumns[] current = options.Current is [CsvOptions.None] ? []
            : options.Current.Count > 0 ? Named(header, options.Current, "--current-columns", current: true)
            : Pick([voltage[0], .. currents], new LineSpec { Current = spec.Current }, line => line.Current);

        ColumnName? Single(string? typed, string flag, Func<ColumnName, bool> fits) => typed == CsvOptions.None ? null
            : typed is not null ? header.Find(typed, flag)
            : Nearest([.. header.Columns.Where(fits)], column => column.Text, Pieces(voltage[0].Name)).FirstOrDefault();

        string name = string.Join('+', voltage.Select(phasor => phasor.Name)) + (current.Length > 0 ? "/" : "") + string.Join('+', current.Select(phasor => phasor.Name));
        return new LineColumns(
            spec.Name ?? name,
            voltage,
            current,
            Single(options.Frequency, "--frequency-column", column => column.IsFrequency),
            Single(options.Status, "--status-column", column => column.IsStatus),
            SharesFrequency: all.Count(phasor => !phasor.IsCurrent) >= 2 * voltage.Length && header.Columns.Count(column => column.IsFrequency) == 1);
    }

    private static PhasorColumns[] Pick(PhasorColumns[] offered, LineSpec spec, Func<ChosenLine, int[]> part)
    {
        // A user may as well give a phasor by its magnitude's column.
        string[] Stems(IReadOnlyList<string> names) =>
            [.. names.Select(typed => Array.Find(offered, phasor => PhasorNames.Same(phasor.First.Text, typed))?.Name ?? typed)];

        StationPhasors station = new("", [.. offered.Select(phasor => new NamedPhasor(phasor.Name, phasor.IsCurrent))]);
        ChosenLine line = LineChooser.Choose([station], [new LineSpec { Voltage = Stems(spec.Voltage), Current = Stems(spec.Current) }])[0];
        return [.. part(line).Select(index => offered[index])];
    }

    private static PhasorColumns[] Named(CsvHeader header, IReadOnlyList<string> names, string flag, bool current)
    {
        if (names.Count is not (1 or 2 or 3 or 6))
        {
            throw new InputException($"{flag} takes a magnitude and an angle, or three such pairs for phases A, B and C. The angles may be left out.");
        }

        return [.. names.Select(name => header.Find(name, flag)).Chunk(names.Count % 2 == 0 ? 2 : 1).Select(pair =>
            header.Phasors.FirstOrDefault(phasor => phasor.First.Index == pair[0].Index && (pair.Length == 1 || phasor.Second?.Index == pair[1].Index))
                is { } known
            ? known with { IsCurrent = current }
            : new PhasorColumns(pair[0], pair.ElementAtOrDefault(1), current))];
    }

    private static string[] Pieces(string name) => name.ToUpperInvariant().Split([' ', '_', '-', ':', '.', '/', '!'], StringSplitOptions.RemoveEmptyEntries);

    private static T[] Nearest<T>(T[] items, Func<T, string> name, string[] pieces) =>
        items.GroupBy(item => pieces.Intersect(Pieces(name(item))).Count()).MaxBy(group => group.Key)?.ToArray() ?? [];
}

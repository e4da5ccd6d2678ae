using PmuEdge.Analytics;
using PmuEdge.Lines;

namespace PmuEdge.Recordings.Csv;

/// <summary>The columns behind one line.</summary>
/// <param name="Voltage">One phasor, or phases A, B and C; or none, for a frequency alone.</param>
/// <param name="Current">As the voltage.</param>
/// <param name="SharesFrequency">Whether the table has other terminals, of which the frequency may have been measured on any.</param>
internal sealed record LineColumns(
    string Name, PhasorColumns[] Voltage, PhasorColumns[] Current, ColumnName? Frequency, ColumnName? Status, bool SharesFrequency)
{
    public IEnumerable<PhasorColumns> Phasors => Voltage.Concat(Current);

    /// <summary>The columns that hold measurements.</summary>
    public IEnumerable<ColumnName> Measured => Phasors.SelectMany(phasor => new[] { phasor.First, phasor.Second }).Append(Frequency).OfType<ColumnName>();

    /// <summary>Options outrank the spec, which outranks the names.</summary>
    /// <param name="stationInNames">Whether a station is told by its name in the columns' names, as against a column of its own.</param>
    public static LineColumns Choose(CsvTable table, CsvOptions options, LineSpec spec, bool stationInNames)
    {
        CsvHeader header = table.Header;
        if (options.Voltage is [CsvOptions.None] || (options.Voltage.Count == 0 && HoldsOnlyFrequency(header)))
        {
            return FrequencyAlone(table, options, spec);
        }

        PhasorColumns[] voltages = [.. header.Phasors.Where(phasor => !phasor.IsCurrent)];
        PhasorColumns[] offered = Preferring([.. header.Phasors], phasor => stationInNames && spec.Station is not null && phasor.First.IsAt(spec.Station));
        PhasorColumns[] voltage = options.Voltage.Count > 0 ? Named(header, options.Voltage, "--voltage-columns", current: false)
            : ChooseVoltage(table, offered, spec);

        // Of several bays, the voltage's own is the one whose names share the most with it.
        string[] kin = [.. voltage.Select(phasor => Pieces(phasor.Name)).Aggregate((some, others) => [.. some.Intersect(others)])];
        bool IsOwn(string name) => !voltages.Any(other => SharedStart(other.Name, name) > voltage.Max(own => SharedStart(own.Name, name)));
        PhasorColumns[] currents = [.. offered.Where(phasor => phasor.IsCurrent)];
        currents = spec.Current.Count > 0 ? currents : [.. Nearest(currents, phasor => Pieces(phasor.Name), kin).Where(phasor => IsOwn(phasor.Name))];
        PhasorColumns[] current = options.Current is [CsvOptions.None] ? []
            : options.Current.Count > 0 ? Named(header, options.Current, "--current-columns", current: true)
            : Pick([voltage[0], .. currents], new LineSpec { Current = spec.Current }, line => line.Current);

        ColumnName[] Columns(string? typed, string flag, Func<ColumnName, bool> fits) => typed == CsvOptions.None ? []
            : typed is not null ? [header.Find(typed, flag)]
            : [.. Nearest([.. header.Columns.Where(fits)], column => Pieces(column.Text), Pieces(voltage[0].Name)).Where(column => IsOwn(column.Text))];

        string name = string.Join('+', voltage.Select(phasor => phasor.Name))
            + (current.Length > 0 ? "/" : "") + string.Join('+', current.Select(phasor => phasor.Name));
        return new LineColumns(
            spec.Name ?? name,
            voltage,
            current,
            BestFrequency(table, Columns(options.Frequency, "--frequency-column", column => column.IsFrequency), voltage[0].First),
            Columns(options.Status, "--status-column", column => column.IsStatus).FirstOrDefault(),
            SharesFrequency: voltages.Length >= 2 * voltage.Length && header.Columns.Count(column => column.IsFrequency) == 1);
    }

    private static bool HoldsOnlyFrequency(CsvHeader header) => header.Columns.Any(column => column.IsFrequency) && header.Columns.All(
        column =>
            column.IsFrequency || column.IsStatus || column.Part == PhasorPart.Angle || column.Has("rocof", "df", "dfdt") || ClockFinder.HoldsTime(column));

    private static LineColumns FrequencyAlone(CsvTable table, CsvOptions options, LineSpec spec)
    {
        CsvHeader header = table.Header;
        ColumnName frequency =
            (options.Frequency is { } typed ? header.Find(typed, "--frequency-column") : Array.Find(header.Columns, column => column.IsFrequency))
            ?? throw new InputException($"A line with no voltage needs a frequency. Name it with --frequency-column. {header.Listing}");
        ColumnName? status = options.Status is null ? Array.Find(header.Columns, column => column.IsStatus)
            : options.Status == CsvOptions.None ? null
            : header.Find(options.Status, "--status-column");
        return new LineColumns(spec.Name ?? (frequency.Text.Length > 0 ? frequency.Text : $"{frequency}"), [], [], frequency, status, SharesFrequency: false);
    }

    private static PhasorColumns[] ChooseVoltage(CsvTable table, PhasorColumns[] offered, LineSpec spec)
    {
        PhasorColumns[] voltages = [.. offered.Where(phasor => !phasor.IsCurrent)];
        if (voltages.Length == 0)
        {
            string example = table.Header.Unsorted is [{ Second: { } angle } first, ..] ? $", as in --voltage-columns {first.First.Index + 1},{angle.Index + 1}" : " with --voltage-columns";
            string alone = table.Header.Columns.Any(column => column.IsFrequency) ? "; or give none, to watch the frequency alone" : "";
            throw new InputException($"No column is known by its name as a voltage. Name the magnitude and the angle{example}{alone}. {table.Header.Listing}");
        }

        // In an export of many PMUs, the first may be out of service.
        offered = spec.Voltage.Count > 0 ? offered : Preferring(voltages, phasor => table.Values(phasor.First).Any(value => phasor.IsRectangular ? value != 0 : value > 0));
        return Pick(offered, new LineSpec { Voltage = spec.Voltage, Current = [CsvOptions.None] }, line => line.Voltage);
    }

    /// <summary>One that holds a frequency, of the voltage's own channel, and not a rougher or slower copy of another.</summary>
    private static ColumnName? BestFrequency(CsvTable table, ColumnName[] columns, ColumnName voltage)
    {
        if (columns.Length < 2)
        {
            return columns.FirstOrDefault();
        }

        int Detail(ColumnName column) => table.Values(column).Where(value => value is (> 40 and < 70) or (> 40_000 and < 70_000)).Distinct().Count();
        columns = Nearest(Preferring(columns, column => Detail(column) > 0), column => column.Words, voltage.Words);
        int most = columns.Max(Detail);
        return columns.First(column => 4 * Detail(column) >= most);
    }

    private static T[] Preferring<T>(T[] items, Func<T, bool> preferred) => items.Where(preferred).ToArray() is { Length: > 0 } some ? some : items;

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
            header.Phasors.Concat(header.Unsorted)
                .FirstOrDefault(phasor => phasor.First.Index == pair[0].Index && (pair.Length == 1 || phasor.Second?.Index == pair[1].Index))
                is { } known
            ? known with { IsCurrent = current }
            : new PhasorColumns(pair[0], pair.ElementAtOrDefault(1), current))];
    }

    private static string[] Pieces(string name) => name.ToUpperInvariant().Split([' ', '_', '-', ':', '.', '/', '!'], StringSplitOptions.RemoveEmptyEntries);

    /// <summary>How many pieces two names start with. A station's name comes first, and a phase is no station.</summary>
    private static int SharedStart(string one, string other) =>
        Pieces(one).Zip(Pieces(other))
            .TakeWhile(pair => pair.First == pair.Second && pair.First is not ("PHASE" or "A" or "B" or "C" or "L1" or "L2" or "L3")).Count();

    private static T[] Nearest<T>(T[] items, Func<T, string[]> pieces, string[] wanted) =>
        items.GroupBy(item => wanted.Intersect(pieces(item)).Count()).MaxBy(group => group.Key)?.ToArray() ?? [];
}

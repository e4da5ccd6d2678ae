using PmuEdge.Analytics;
using PmuEdge.Lines;

namespace PmuEdge.Recordings.Csv;

/// <summary>The columns behind one line.</summary>
/// <param name="Voltage">One phasor, or phases A, B and C; or none, for a current or a frequency alone.</param>
/// <param name="Current">As the voltage.</param>
/// <param name="SharesFrequency">Whether the table has other terminals, of which the frequency may have been measured on any.</param>
internal sealed record LineColumns(
    string Name,
    PhasorColumns[] Voltage,
    PhasorColumns[] Current,
    ColumnName? Frequency,
    ColumnName? Status,
    bool SharesFrequency)
{
    /// <summary>Phases A, B and C, whether the line's voltage is made from them or stands beside them; or empty.</summary>
    public PhasorColumns[] VoltagePhases { get; init; } = [];

    public PhasorColumns[] CurrentPhases { get; init; } = [];

    public IEnumerable<PhasorColumns> Phasors => Voltage.Concat(Current);

    /// <summary>The columns that hold measurements.</summary>
    public IEnumerable<ColumnName> Measured =>
        Phasors.SelectMany(phasor => new[] { phasor.First, phasor.Second }).Append(Frequency).OfType<ColumnName>();

    /// <summary>Options outrank the spec, which outranks the names.</summary>
    /// <param name="stationInNames">Whether a station is told by its name in the columns' names, as against a column of its own.</param>
    public static LineColumns Choose(CsvTable table, CsvOptions options, LineSpec spec, bool stationInNames)
    {
        CsvHeader header = table.Header;
        if (options.Voltage is [CsvOptions.None] || (options.Voltage.Count == 0 && HoldsNoVoltage(header)))
        {
            return WithoutVoltage(table, options, spec);
        }

        PhasorColumns[] voltages = [.. header.Phasors.Where(phasor => !phasor.IsCurrent)];
        bool IsAtStation(PhasorColumns phasor) => stationInNames && spec.Station is not null && phasor.First.IsAt(spec.Station);
        PhasorColumns[] offered = Preferring([.. header.Phasors], IsAtStation);
        PhasorColumns[] voltage = options.Voltage.Count > 0 ? Named(header, options.Voltage, "--voltage-columns", current: false)
            : ChooseVoltage(table, offered, spec);

        // Of several bays, the voltage's own is the one whose names share the most with it.
        string[] shared = voltage.Select(phasor => Pieces(phasor.Name)).Aggregate((some, others) => [.. some.Intersect(others)]);
        bool IsOwn(string name)
        {
            int withOwn = voltage.Max(own => SharedStart(own.Name, name));
            return voltages.All(other => SharedStart(other.Name, name) <= withOwn);
        }

        PhasorColumns[] currents = [.. offered.Where(phasor => phasor.IsCurrent)];
        if (spec.Current.Count == 0)
        {
            currents = [.. Nearest(currents, phasor => Pieces(phasor.Name), shared).Where(phasor => IsOwn(phasor.Name))];
        }

        PhasorColumns[] current = options.Current switch
        {
            [CsvOptions.None] => [],
            [] => Pick([voltage[0], .. currents], new LineSpec { Current = spec.Current }, line => line.Current),
            _ => Named(header, options.Current, "--current-columns", current: true),
        };

        ColumnName[] Columns(string? typed, string flag, Func<ColumnName, bool> fits)
        {
            if (typed is not null)
            {
                return typed == CsvOptions.None ? [] : [header.Find(typed, flag)];
            }

            ColumnName[] fitting = [.. header.Columns.Where(fits)];
            ColumnName[] nearest = Nearest(fitting, column => Pieces(column.Text), Pieces(voltage[0].Name));
            return [.. nearest.Where(column => IsOwn(column.Text))];
        }

        string name = string.Join('+', voltage.Select(phasor => phasor.Name))
            + (current.Length > 0 ? "/" : "") + string.Join('+', current.Select(phasor => phasor.Name));
        ColumnName[] frequencies = Columns(options.Frequency, "--frequency-column", column => column.IsFrequency);
        return new LineColumns(
            spec.Name ?? name,
            voltage,
            current,
            BestFrequency(table, frequencies, voltage[0].First),
            Columns(options.Status, "--status-column", column => column.IsStatus).FirstOrDefault(),
            SharesFrequency: voltages.Length >= 2 * voltage.Length && header.Columns.Count(column => column.IsFrequency) == 1)
        {
            VoltagePhases = PhasesOf(voltage, header),
            CurrentPhases = PhasesOf(current, header),
        };
    }

    private static PhasorColumns[] PhasesOf(PhasorColumns[] chosen, CsvHeader header)
    {
        PhasorColumns[] all = [.. header.Phasors.Union(chosen)];
        NamedPhasor[] named = [.. all.Select(phasor => new NamedPhasor(phasor.Name, phasor.IsCurrent))];
        return [.. PhaseFinder.Of(named, [.. chosen.Select(phasor => Array.IndexOf(all, phasor))]).Select(index => all[index])];
    }

    /// <summary>Whether every column is known, and none is a voltage. One that is not known might be.</summary>
    private static bool HoldsNoVoltage(CsvHeader header) =>
        (header.Columns.Any(column => column.IsFrequency) || header.Phasors.Count > 0)
        && header.Phasors.All(phasor => phasor.IsCurrent)
        && header.Columns.All(column => GoesWithFrequency(column) || column.Quantity == Quantity.Current);

    private static bool GoesWithFrequency(ColumnName column) =>
        column.IsFrequency || column.IsStatus || column.Part == PhasorPart.Angle
        || column.Has("rocof", "df", "dfdt") || ClockFinder.HoldsTime(column);

    private static LineColumns WithoutVoltage(CsvTable table, CsvOptions options, LineSpec spec)
    {
        CsvHeader header = table.Header;
        ColumnName? frequency = options.Frequency switch
        {
            null => Array.Find(header.Columns, column => column.IsFrequency),
            CsvOptions.None => null,
            _ => header.Find(options.Frequency, "--frequency-column"),
        };

        // With a frequency, "no voltage" asks for that alone.
        PhasorColumns[] currents = [.. header.Phasors.Where(phasor => phasor.IsCurrent)];
        PhasorColumns[] current = options.Current switch
        {
            [CsvOptions.None] => [],
            [] when currents.Length == 0 || (frequency is not null && options.Voltage.Count > 0) => [],
            [] => Pick([currents[0] with { IsCurrent = false }, .. currents], new() { Current = spec.Current }, line => line.Current),
            _ => Named(header, options.Current, "--current-columns", current: true),
        };
        if (frequency is null && current.Length == 0)
        {
            throw new InputException("A line with no voltage needs a frequency or a current. "
                + $"Name it with --frequency-column or --current-columns. {header.Listing}");
        }

        ColumnName? status = options.Status switch
        {
            null => Array.Find(header.Columns, column => column.IsStatus),
            CsvOptions.None => null,
            _ => header.Find(options.Status, "--status-column"),
        };
        string name = current.Length > 0 ? string.Join('+', current.Select(phasor => phasor.Name))
            : frequency!.Text.Length > 0 ? frequency.Text : $"{frequency}";
        return new LineColumns(spec.Name ?? name, Voltage: [], current, frequency, status, SharesFrequency: false)
        {
            CurrentPhases = PhasesOf(current, header),
        };
    }

    private static PhasorColumns[] ChooseVoltage(CsvTable table, PhasorColumns[] offered, LineSpec spec)
    {
        PhasorColumns[] voltages = [.. offered.Where(phasor => !phasor.IsCurrent)];
        if (voltages.Length == 0)
        {
            throw NoVoltage(table.Header);
        }

        // In an export of many PMUs, the first may be out of service.
        bool IsInService(PhasorColumns phasor) =>
            table.Values(phasor.First).Any(value => phasor.IsRectangular ? value != 0 : value > 0);
        offered = spec.Voltage.Count > 0 ? offered
            : Preferring(Preferring(voltages, IsInService), phasor => !phasor.First.Has(Vocabulary.Control));
        return Pick(offered, new LineSpec { Voltage = spec.Voltage, Current = [CsvOptions.None] }, line => line.Voltage);
    }

    private static InputException NoVoltage(CsvHeader header)
    {
        string example = header.OfUnknownQuantity is [{ Second: { } angle } first, ..]
            ? $", as in --voltage-columns {first.First.Index + 1},{angle.Index + 1}"
            : " with --voltage-columns";
        string alone = header.Columns.Any(column => column.IsFrequency) ? "; or give none, to watch the frequency alone"
            : header.Phasors.Count > 0 ? "; or give none, to watch the current alone" : "";
        return new InputException(
            $"No column is known by its name as a voltage. Name the magnitude and the angle{example}{alone}. {header.Listing}");
    }

    /// <summary>One that holds a frequency, of the voltage's own channel, and not a rougher or slower copy of another.</summary>
    private static ColumnName? BestFrequency(CsvTable table, ColumnName[] columns, ColumnName voltage)
    {
        if (columns.Length < 2)
        {
            return columns.FirstOrDefault();
        }

        static bool IsGridFrequency(double value) => value is (> 40 and < 70) or (> 40_000 and < 70_000);
        int Detail(ColumnName column) => table.Values(column).Where(IsGridFrequency).Distinct().Count();
        columns = Nearest(Preferring(columns, column => Detail(column) > 0), column => column.Words, voltage.Words);
        int most = columns.Max(Detail);
        return columns.First(column => 4 * Detail(column) >= most);
    }

    private static T[] Preferring<T>(T[] items, Func<T, bool> preferred) =>
        items.Where(preferred).ToArray() is { Length: > 0 } some ? some : items;

    private static PhasorColumns[] Pick(PhasorColumns[] offered, LineSpec spec, Func<ChosenLine, int[]> part)
    {
        // A user may as well give a phasor by its magnitude's column.
        string[] Stems(IReadOnlyList<string> names) =>
            [.. names.Select(typed => Array.Find(offered, phasor => PhasorNames.Same(phasor.First.Text, typed))?.Name ?? typed)];

        StationPhasors station = new("", [.. offered.Select(phasor => new NamedPhasor(phasor.Name, phasor.IsCurrent))]);
        LineSpec byStems = new() { Voltage = Stems(spec.Voltage), Current = Stems(spec.Current) };
        ChosenLine line = LineChooser.Choose([station], byStems);
        return [.. part(line).Select(index => offered[index])];
    }

    private static PhasorColumns[] Named(CsvHeader header, IReadOnlyList<string> names, string flag, bool current)
    {
        if (names.Count is not (1 or 2 or 3 or 6))
        {
            throw new InputException($"{flag} takes a magnitude and an angle, or three such pairs for phases A, B and C. "
                + "The angles may be left out.");
        }

        int columnsEach = names.Count % 2 == 0 ? 2 : 1;
        IEnumerable<ColumnName[]> pairs = names.Select(name => header.Find(name, flag)).Chunk(columnsEach);
        return [.. pairs.Select(pair => PhasorIn(header, pair[0], pair.ElementAtOrDefault(1), current))];
    }

    /// <summary>The phasor that the header has in these columns, if it has one, since that knows its angle and its form.</summary>
    private static PhasorColumns PhasorIn(CsvHeader header, ColumnName first, ColumnName? second, bool current)
    {
        PhasorColumns? known = header.Phasors.Concat(header.OfUnknownQuantity).FirstOrDefault(
            phasor => phasor.First.Index == first.Index && (second is null || phasor.Second?.Index == second.Index));
        return known is null ? new PhasorColumns(first, second, current) : known with { IsCurrent = current };
    }

    private static string[] Pieces(string name) =>
        name.ToUpperInvariant().Split([' ', '_', '-', ':', '.', '/', '!'], StringSplitOptions.RemoveEmptyEntries);

    /// <summary>How many pieces two names start with. A station's name comes first, and a phase is no station.</summary>
    private static int SharedStart(string one, string other) =>
        Pieces(one).Zip(Pieces(other)).TakeWhile(pair => pair.First == pair.Second && !IsPhase(pair.First)).Count();

    private static bool IsPhase(string piece) => piece is "PHASE" or "A" or "B" or "C" or "L1" or "L2" or "L3";

    private static T[] Nearest<T>(T[] items, Func<T, string[]> pieces, string[] wanted) =>
        items.GroupBy(item => wanted.Intersect(pieces(item)).Count()).MaxBy(group => group.Key)?.ToArray() ?? [];
}

using nietras.SeparatedValues;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>Finds the columns that hold the time, and their form, from their names and their first cells.</summary>
internal sealed class ClockFinder(CsvTable table, CsvOptions options, char mark)
{
    private const long Second = StampText.Second;
    private static readonly DateTime DefaultStart = new(2000, 1, 1, 0, 0, 0, DateTimeKind.Utc);
    private static readonly string[] TimeStems =
        ["time", "date", "stamp", "epoch", "zeit", "datum", "fecha", "hora", "heure", "temp", "时间", "время", "дата"];

    private static readonly string[][] PartNames =
    [
        ["year", "yyyy"], ["month", "mon"], ["day", "dd"],
        ["hour", "hours", "hr", "hh"], ["minute", "minutes", "min"], ["second", "seconds", "sec", "ss"],
    ];

    // These name the time at which a computer took a frame in, which is late by an uneven amount.
    private static readonly string[] ArrivalWords =
    [
        "arrival", "received", "recv", "receive", "rx", "capture", "pc", "host", "system", "sys", "server", "log", "logged",
        "insert", "created", "export", "local",
    ];

    private static readonly double[] TimeBases = [1, 1e3, 1e6, 1e7, 16_777_215, 1e9];

    private enum Kind
    {
        Whole,
        Date,
        Clock,
        Elapsed,
    }

    public CsvClock Find()
    {
        ColumnName[] named = options.Time is [CsvOptions.None]
            ? []
            : [.. options.Time.Select(name => table.Header.Find(name, "--time-columns"))];
        if (options.Time.Count == 0 && FromParts() is { } parts)
        {
            return parts;
        }

        ColumnName[] candidates = options.Time.Count > 0 ? named : [.. table.Header.Columns.Where(column => IsTimeName(column)
            || (column.Part == PhasorPart.Unmarked && column.Quantity == Quantity.Unknown && !column.IsFrequency))];

        // The PMU's own stamp is better than a time of arrival, and the finest of several is best.
        List<Found> found =
        [
            .. candidates
                .Where(column => !IsFraction(column) || candidates.Length == 1)
                .Select(column => Examine(column, named.Length > 0 || IsTimeName(column)))
                .OfType<Found>()
                .OrderBy(column => Rank(column.Name))
                .ThenByDescending(column => table.Cells(column.Name).Distinct().Count()),
        ];
        Found[] chosen = Choose(found);
        if (chosen.Length == 0 && !(options.Time is [CsvOptions.None] && options.FramesPerSecond is not null))
        {
            throw NoStamps(candidates.FirstOrDefault(column => named.Length > 0 || IsTimeName(column)));
        }

        List<StampColumn> columns = [.. chosen.Select(column => column.Read(chosen.Length == 1))];
        ColumnName? fraction = (named.Length > 0 ? named : table.Header.Columns.Where(IsFraction))
            .FirstOrDefault(column => chosen.All(other => other.Name != column));
        if (fraction is not null && columns.Count > 0 && HasWholeSeconds(columns[^1]))
        {
            columns.Add(Fraction(fraction));
        }

        return Make(columns, dated: chosen is [{ Kind: Kind.Whole or Kind.Date }, ..]);
    }

    public static bool IsTimeName(ColumnName column) =>
        column.Has("t", "ts", "soc", "utc", "unix", "ticks", "elapsed") || column.Words is ["data"] or ["x", "value"]
        || (column.Words.Length == 1 && column.Unit == "s")
        || column.Words.Any(word => !word.StartsWith("temper", StringComparison.Ordinal) && word != "temp"
            && TimeStems.Any(stem => word.Contains(stem, StringComparison.Ordinal)));

    /// <summary>Whether a column is named as a stamp, or as a piece of one.</summary>
    public static bool HoldsTime(ColumnName column) =>
        IsTimeName(column) || IsFraction(column)
        || (column.Words is [string only] && PartNames.Any(names => names.Contains(only)));

    private static bool IsFraction(ColumnName column) => column.Has("fracsec", "frac", "fraction", "fos", "subsec", "convnum")
        || (column.Words.Length == 1 && column.Unit is "ms" or "us" or "ns");

    /// <summary>A whole stamp; else a clock, with its date if there is one; else nothing.</summary>
    private static Found[] Choose(List<Found> bestFirst)
    {
        Found? Best(Kind kind) => bestFirst.Find(column => column.Kind == kind);

        if (Best(Kind.Whole) is { } whole)
        {
            return [whole];
        }

        if ((Best(Kind.Clock) ?? Best(Kind.Elapsed)) is not { } clock)
        {
            return [];
        }

        return Best(Kind.Date) is { } date ? [date, clock] : [clock];
    }

    private static (double NsPerUnit, long Origin, string Form) Scale(TimeUnit unit) => unit switch
    {
        TimeUnit.S => (Second, 0, "seconds"),
        TimeUnit.Ms => (1e6, 0, "milliseconds"),
        TimeUnit.Us => (1e3, 0, "microseconds"),
        TimeUnit.Ns => (1, 0, "nanoseconds"),
        TimeUnit.Excel => (StampText.Day, 25_569, "Excel days"),
        TimeUnit.Matlab => (StampText.Day, 719_529, "MATLAB days"),
        TimeUnit.Ticks => (100, DateTime.UnixEpoch.Ticks, ".NET ticks"),
        _ => (Second, 2_082_844_800, "LabVIEW seconds"),
    };

    private static TimeUnit? Declared(ColumnName column) =>
        column.Unit switch { "s" => TimeUnit.S, "ms" => TimeUnit.Ms, "us" => TimeUnit.Us, "ns" => TimeUnit.Ns, _ => null };

    /// <summary>Lower is better.</summary>
    private int Rank(ColumnName column)
    {
        if (column.Has("soc") && table.Header.Columns.Any(IsFraction))
        {
            return 0;
        }

        return column.Has(ArrivalWords) ? 2 : 1;
    }

    private Found? FirstNamedAsTime(Kind kind) => table.Header.Columns
        .Where(IsTimeName)
        .Select(column => Examine(column, isTime: true))
        .FirstOrDefault(found => found?.Kind == kind);

    /// <summary>A clock whose hour, minute and second each have a column, after a date in one column or three.</summary>
    private CsvClock? FromParts()
    {
        ColumnName? Part(string name) => table.Header.Columns.FirstOrDefault(
            column => column.Words is [string only] && PartNames.First(names => names[0] == name).Contains(only));
        if (Part("hour") is not { } hour || Part("minute") is not { } minute || Part("second") is not { } second)
        {
            return null;
        }

        StampColumn? date = Part("year") is { } year && Part("month") is { } month && Part("day") is { } day
            ? new SplitDate(year.Index, month.Index, day.Index)
            : FirstNamedAsTime(Kind.Date)?.Read(false);
        if (date is null && FirstNamedAsTime(Kind.Whole) is not null)
        {
            return null;
        }

        List<StampColumn> columns =
        [
            .. date is null ? [] : (StampColumn[])[date], new NumberStamp(hour.Index, "hours", mark, 3600 * Second),
            new NumberStamp(minute.Index, "minutes", mark, 60 * Second), new NumberStamp(second.Index, "seconds", mark, Second),
        ];
        if (table.Header.Columns.FirstOrDefault(IsFraction) is { } fraction && HasWholeSeconds(columns[^1]))
        {
            columns.Add(Fraction(fraction));
        }

        return Make(columns, dated: date is not null);
    }

    private bool HasWholeSeconds(StampColumn column)
    {
        using SepReader reader = table.Open(last: false);
        while (reader.MoveNext() && reader.Current.RowIndex < table.Sample.Count)
        {
            if (reader.Current.ColCount >= table.Width && column.TryRead(reader.Current, out long ns) && ns % Second != 0)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>How far the stamps are ahead of UTC where they do not say so themselves, and the same in words.</summary>
    private (long Ns, string Said) FindZone(List<StampColumn> columns)
    {
        foreach (TextStamp column in columns.OfType<TextStamp>())
        {
            string cell = table.Cells(table.Header.Columns[column.Index]).First(StampText.IsStamp);
            StampZone zone = StampText.TryParse(cell, column.Order, out Stamp stamp) ? stamp.Zone : StampZone.None;
            if (zone == StampZone.Known || (zone == StampZone.Unknown && options.UtcOffset is null))
            {
                return zone == StampZone.Known ? (0, "") : throw new InputException(
                    $"The zone in '{cell}' is unknown, or stands for several. Give its offset, as in --utc-offset -06:00.");
            }
        }

        // Unix time is UTC, whatever its column is called.
        string[] names =
        [
            .. columns
                .Where(column => column is not NumberStamp { Origin: 0 })
                .Select(column => table.Header.Columns[column.Index].Text),
        ];
        (long Ns, StampZone Zone) named = names.Select(ZoneText.InName).FirstOrDefault(found => found.Zone != StampZone.None);
        long? offsetNs = options.UtcOffset?.Ticks * 100 ?? (named.Zone == StampZone.Known ? named.Ns : null);
        return offsetNs switch
        {
            long ns and not 0 => (ns, $", taken as UTC{(ns < 0 ? '-' : '+')}{new TimeSpan(Math.Abs(ns) / 100):hh\\:mm}"),
            null when named.Zone == StampZone.Unknown =>
                (0, ", taken as UTC although the name speaks of another zone; --utc-offset gives its offset"),
            _ => (0, names.Length > 0 ? ", taken as UTC" : ""),
        };
    }

    private CsvClock Make(List<StampColumn> columns, bool dated)
    {
        DateTime start = options.Start ?? DefaultStart;
        if (columns is [TextStamp { HasDate: false } clock, ..]
            && StampText.TryParse(table.Sample[0][clock.Index], default, out Stamp stamp))
        {
            start = start.AddTicks(-(start.Ticks % Math.Max(stamp.CycleNs / 100, 1)));
        }

        string description = columns.Count == 0 ? "by counting rows"
            : "from " + string.Join(" and ", columns.Select(column => $"{table.Header.Columns[column.Index]} ({column.Form})"));
        (long offsetNs, string zone) = dated || options.UtcOffset is not null ? FindZone(columns) : (0, "");
        description += dated ? zone : $", counted from {start:yyyy-MM-dd'T'HH:mm:ss}Z"
            + (options.Start is null ? " since the stamps hold no date; --start-time gives the true one" : "");
        long startNs = dated ? 0 : (start - DateTime.UnixEpoch).Ticks * 100;
        return new CsvClock([.. columns], startNs - offsetNs, Second / (options.FramesPerSecond ?? 1), description);
    }

    private Found? Examine(ColumnName column, bool isTime)
    {
        string[] cells = table.Cells(column);
        string[] few = [.. cells.Where((_, i) => i % ((cells.Length / 16) + 1) == 0)];
        if (few.Count(StampText.IsStamp) * 2 > few.Length && (isTime || !few.All(Numbers.IsNumber)))
        {
            return ExamineText(column, [.. cells.Where(StampText.IsStamp)]);
        }

        bool mostlyNumbers = few.Count(Numbers.IsNumber) * 2 > few.Length;
        double[] values = mostlyNumbers ? [.. FiniteNumbers(cells)] : [];

        // A data frame's index comes first, or is the one column with no name.
        bool isIndex = column.Index == 0 || table.Header.Columns.All(other => other.Text.Length == 0 == (other == column));
        return values.Length > 0 && (isTime || (isIndex && values[0] >= 1e8)) ? ExamineNumbers(column, values) : null;
    }

    private IEnumerable<double> FiniteNumbers(string[] cells) =>
        cells.Select(cell => Numbers.Read(cell, mark)).Where(double.IsFinite);

    private Found ExamineText(ColumnName column, string[] cells)
    {
        static Stamp Parse(string cell) => Enum.GetValues<DateOrder>()
            .Select(order => StampText.TryParse(cell, order, out Stamp stamp) ? stamp : default)
            .First(stamp => stamp != default);

        Stamp first = Parse(cells[0]);

        // A spreadsheet writes midnight after a date that stands alone.
        bool midnight = first.HasDate && first.Ns % StampText.Day == 0 && cells.All(cell => Parse(cell).Ns % StampText.Day == 0);
        Kind kind = first switch
        {
            { HasDate: false } => Kind.Clock,
            { HasClock: true } when !midnight => Kind.Whole,
            _ => Kind.Date,
        };
        return new Found(column, kind, alone =>
        {
            (DateOrder order, string said) = first.HasDate ? FindOrder(cells) : default;
            string form = kind switch { Kind.Clock => "time of day", Kind.Date => $"date{said}", _ => $"date and time{said}" };
            bool rollsOver = alone && kind == Kind.Clock;
            return new TextStamp(column.Index, form, order, first.HasDate, HasClock: kind != Kind.Date, rollsOver);
        });
    }

    private (DateOrder Order, string Said) FindOrder(string[] cells)
    {
        long? Read(string cell, DateOrder order) => StampText.TryParse(cell, order, out Stamp stamp) ? stamp.Ns : null;

        // A year of two digits in front is too rare to count, unless it is asked for. Only day-first dates are written with points.
        DateOrder[] orders = options.DateOrder is { } given ? [given] : [DateOrder.Dmy, DateOrder.Mdy];
        orders = [.. orders.Where(order => cells.All(cell => Read(cell, order) is not null))];
        if (orders.Length == 0)
        {
            throw new InputException(
                $"Dates such as '{cells[0]}' do not all fit one order. Give it with --date-order dmy, mdy or ymd.");
        }

        if (orders.Length == 2 && cells.All(cell => Read(cell, orders[0]) == Read(cell, orders[1])))
        {
            bool yearFirst = cells[0] is [_, _, _, >= '0' and <= '9', ..] and not ([_, < '0', ..] or [_, _, < '0', ..]);
            return (yearFirst ? DateOrder.Ymd : DateOrder.Dmy, "");
        }

        bool withPoints = cells[0] is [_, '.', ..] or [_, _, '.', ..];
        if (orders.Length == 2 && !withPoints)
        {
            throw new InputException(
                $"The date in '{cells[0]}' may have its day or its month first. Say which with --date-order dmy or mdy.");
        }

        string leading = orders[0] switch { DateOrder.Dmy => "day", DateOrder.Mdy => "month", _ => "year" };
        return (orders[0], $", {leading} first");
    }

    private Found? ExamineNumbers(ColumnName column, double[] values)
    {
        double[] steps = [.. values.Zip(values.Skip(1), (a, b) => b - a).Where(step => step != 0).Order()];
        double step = steps.Length == 0 ? 0 : Math.Abs(steps[steps.Length / 2]);
        double size = values.Order().ElementAt(values.Length / 2);
        bool inDays = Declared(column) is null && (step < 8e-4 || (step == 1 && column.Has("date")));

        // Each range is 1973 to 2065 or less, in its unit, and they do not overlap.
        TimeUnit? unit = options.TimeUnit ?? size switch
        {
            >= 6.22e17 and < 6.6e17 when Declared(column) is null => TimeUnit.Ticks,
            >= 1e17 and < 3e18 => TimeUnit.Ns,
            >= 1e14 and < 3e15 => TimeUnit.Us,
            >= 1e11 and < 3e12 => TimeUnit.Ms,
            >= 3e9 and < 4.3e9 => TimeUnit.LabView,
            >= 1e8 and < 3e9 => TimeUnit.S,
            >= 720_000 and < 754_000 when inDays => TimeUnit.Matlab,
            (>= 26_000 and < 60_000) or (> 0 and < 1) when inDays && (size > 1 || step > 0) => TimeUnit.Excel,
            _ => Declared(column) ?? (step < 1 && step > 0 ? TimeUnit.S : null),
        };
        if (unit is null)
        {
            return null;
        }

        (double nsPerUnit, long origin, string form) = Scale(unit.Value);
        bool tooSmallForADate = (size - origin) * nsPerUnit < 1e17;
        if (tooSmallForADate)
        {
            return AsNumber(unit == TimeUnit.Excel ? Kind.Clock : Kind.Elapsed, from: 0);
        }

        bool wholeDays = nsPerUnit == StampText.Day && values.All(double.IsInteger);
        return AsNumber(wholeDays ? Kind.Date : Kind.Whole, origin);

        Found AsNumber(Kind kind, long from) =>
            new(column, kind, _ => new NumberStamp(column.Index, form, mark, nsPerUnit, from));
    }

    /// <summary>The part of a second: in its named unit, in counts of a TIME_BASE, or as the frame's number.</summary>
    private NumberStamp Fraction(ColumnName column)
    {
        double perSecond = CountsPerSecond(column);
        return new NumberStamp(column.Index, $"1/{perSecond} s", mark, Second / perSecond);
    }

    private double CountsPerSecond(ColumnName column)
    {
        if (Declared(column) is { } unit && IsFraction(column))
        {
            return Second / Scale(unit).NsPerUnit;
        }

        double[] values = [.. FiniteNumbers(table.Cells(column)).Distinct().Order()];
        double most = values.LastOrDefault();
        bool numbersFrames = values.Length > 2 && most - values[0] == values.Length - 1 && most <= 240;
        if (numbersFrames)
        {
            return values.Length;
        }

        double timeBase = TimeBases.FirstOrDefault(counts => most < counts && most >= 0.75 * counts);
        return timeBase > 0 ? timeBase : throw new InputException(
            $"{column} reaches {most}, which is no known fraction of a second. "
            + "Leave it out by naming only the seconds with --time-columns.");
    }

    private InputException NoStamps(ColumnName? suspect)
    {
        string cause = suspect is null
            ? "No column holds time stamps."
            : $"{suspect} holds '{table.Cells(suspect).FirstOrDefault()}', which is not a stamp of a known form.";
        return new InputException(
            $"{cause} Name the column with --time-columns and a number's unit with --time-unit, "
            + $"or count rows with --time-columns none and --frame-rate. {table.Header.Listing}");
    }

    /// <param name="Read">Makes the reader, given whether the column stands alone. It throws if the form is in doubt.</param>
    private sealed record Found(ColumnName Name, Kind Kind, Func<bool, StampColumn> Read);
}

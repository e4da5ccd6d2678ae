using System.CommandLine;
using System.Globalization;
using PmuEdge.Analytics;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.CommandLine;

/// <summary>The flags that describe a CSV file, for every command that reads a recording. docs/csv.md explains each.</summary>
internal sealed class CsvFlags
{
    public const string TimeForm = "a time from 1970 to 2105, such as 2024-03-01T12:00:00Z";
    public const string OffsetForm = "an offset from UTC, such as +01:00 or -06:00";

    private readonly Option<string> _station = Flag("--station", "NAME", "the PMU to read, in a table of several");
    private readonly Option<string> _time = Flag("--time-columns", "TIME|DATE,TIME", "the stamp's columns, by name or number");
    private readonly Option<string> _voltage =
        Flag("--voltage-columns", "MAG,ANGLE", "the voltage's columns; three pairs for three phases; or none");
    private readonly Option<string> _current = Flag("--current-columns", "MAG,ANGLE", "the current's columns, likewise, or none");
    private readonly Option<string> _frequency =
        Flag("--frequency-column", "NAME", "the frequency's column; none derives it from the angle");
    private readonly Option<string> _status = Flag("--status-column", "NAME", "the column of STAT words, or none");
    private readonly Option<string> _voltageUnit = Flag("--voltage-unit", "V|kV", "the unit of voltages");
    private readonly Option<string> _currentUnit = Flag("--current-unit", "A|kA", "the unit of currents");
    private readonly Option<string> _angleUnit = Flag("--angle-unit", "deg|rad", "the unit of angles");
    private readonly Option<string> _timeUnit =
        Flag("--time-unit", "UNIT", "the unit of numeric stamps: s, ms, us, ns, excel, matlab, ticks or labview");
    private readonly Option<string> _dateOrder = Flag("--date-order", "dmy|mdy|ymd", "the order of a date such as 01/02/2024");
    private readonly Option<string> _decimalMark =
        Flag("--decimal-mark", "point|comma", "the decimal mark of a number such as 1,234");
    private readonly Option<string> _start = Flag("--start-time", "TIME", "the UTC time from which stamps with no date count");
    private readonly Option<string> _offset = Flag("--utc-offset", "+HH:MM", "how far stamps that give no zone are ahead of UTC");
    private readonly Option<string> _rate = Flag("--frame-rate", "N", "frames per second");
    private readonly Option<string> _nominal =
        Flag("--nominal-hz", "50|60", "the grid's frequency, for one derived from the angle");

    public void AddTo(Command command)
    {
        Option[] all =
        [
            _station, _time, _voltage, _current, _frequency, _status, _voltageUnit, _currentUnit, _angleUnit,
            _timeUnit, _dateOrder, _decimalMark, _start, _offset, _rate, _nominal,
        ];
        Array.ForEach(all, command.Options.Add);
    }

    public CsvOptions Read(ParseResult parsed) => Read(parsed, new CsvOptions());

    /// <summary>The flags, laid over what the settings say.</summary>
    public CsvOptions Read(ParseResult parsed, CsvOptions settings) => settings with
    {
        Station = parsed.GetValue(_station) ?? settings.Station,
        Time = Names(parsed, _time) ?? settings.Time,
        Voltage = Names(parsed, _voltage) ?? settings.Voltage,
        Current = Names(parsed, _current) ?? settings.Current,
        Frequency = parsed.GetValue(_frequency) ?? settings.Frequency,
        Status = parsed.GetValue(_status) ?? settings.Status,
        VoltageUnit = Choice<VoltageUnit>(parsed, _voltageUnit) ?? settings.VoltageUnit,
        CurrentUnit = Choice<CurrentUnit>(parsed, _currentUnit) ?? settings.CurrentUnit,
        AngleUnit = Choice<AngleUnit>(parsed, _angleUnit) ?? settings.AngleUnit,
        TimeUnit = Choice<TimeUnit>(parsed, _timeUnit) ?? settings.TimeUnit,
        DateOrder = Choice<DateOrder>(parsed, _dateOrder) ?? settings.DateOrder,
        DecimalMark = Choice<DecimalMark>(parsed, _decimalMark) ?? settings.DecimalMark,
        Start = Time(parsed, _start) ?? settings.Start,
        UtcOffset = parsed.GetValue(_offset) is { } offset
            ? ParseOffset(offset) ?? throw new InputException($"{_offset.Name} is '{offset}'. It must be {OffsetForm}.")
            : settings.UtcOffset,
        FramesPerSecond = Number(parsed, _rate, 0.1, 1000) ?? settings.FramesPerSecond,
        NominalHz = Number(parsed, _nominal, 10, 500) ?? settings.NominalHz,
    };

    public static DateTime? Time(ParseResult parsed, Option<string> flag) => parsed.GetValue(flag) is { } text
        ? ParseTime(text) ?? throw new InputException($"{flag.Name} is '{text}'. It must be {TimeForm}.")
        : null;

    /// <summary>Only ISO 8601 is taken, since other forms leave the day and the month in doubt. Anything else gives null.</summary>
    public static DateTime? ParseTime(string? text)
    {
        const DateTimeStyles Utc = DateTimeStyles.AssumeUniversal | DateTimeStyles.AdjustToUniversal;
        return text is [_, _, _, _, '-', ..] && DateTime.TryParse(text, CultureInfo.InvariantCulture, Utc, out DateTime time)
            && time.Year is >= 1970 and <= 2105
            ? time
            : null;
    }

    public static TimeSpan? ParseOffset(string? text)
    {
        string? signed = text is [>= '0' and <= '9', ..] ? $"+{text}" : text;
        bool known = ZoneText.TryParse(signed, out long ns, out StampZone zone) && zone == StampZone.Known;
        return known ? new TimeSpan(ns / 100) : null;
    }

    private static Option<string> Flag(string name, string value, string description) =>
        new(name) { HelpName = value, Description = $"CSV: {description}." };

    private static string[]? Names(ParseResult parsed, Option<string> flag) =>
        parsed.GetValue(flag)?.Split(',', StringSplitOptions.TrimEntries);

    private static T? Choice<T>(ParseResult parsed, Option<string> flag)
        where T : struct, Enum
    {
        if (parsed.GetValue(flag) is not { } text)
        {
            return null;
        }

        string[] names = Enum.GetNames<T>();
        if (!names.Contains(text, StringComparer.OrdinalIgnoreCase))
        {
            string choices = string.Join(", ", names).ToLowerInvariant();
            throw new InputException($"{flag.Name} is '{text}'. It must be one of {choices}.");
        }

        return Enum.Parse<T>(text, ignoreCase: true);
    }

    private static double? Number(ParseResult parsed, Option<string> flag, double least, double most)
    {
        if (parsed.GetValue(flag) is not { } text)
        {
            return null;
        }

        bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        return isNumber && value >= least && value <= most
            ? value
            : throw new InputException($"{flag.Name} is '{text}'. It must be a number from {least} to {most}.");
    }
}

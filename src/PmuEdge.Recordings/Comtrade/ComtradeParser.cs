using System.Globalization;
using System.Text;
using System.Text.Unicode;
using PmuEdge.Analytics;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>Reads a CFG of any revision, alone or at the head of a single-file record (CFF).</summary>
internal static class ComtradeParser
{
    private const int MaxBytes = RecordingStream.MaxPeek, HeadBytes = 2048;
    private const int MaxChannels = 10_000, MaxRates = 999;
    private const string Cure = "Correct that line, or export the record again.";

    private static readonly char[] Padding = [' ', '\t', '\u00A0', '\u001A', '\0', '"', '\uFEFF'];

    /// <summary>Whether the bytes open a CFG, whose second line counts the channels as in 8,6A,2D, or a CFF.</summary>
    public static bool IsComtrade(ReadOnlySpan<byte> head) =>
        IsSingleFile(head) || Lines(head[..Math.Min(head.Length, HeadBytes)]).Take(2).Any(line => Counts(line) is not null);

    public static bool IsSingleFile(ReadOnlySpan<byte> head) => Section(head.StartsWith("\uFEFF"u8) ? head[3..] : head) is not null;

    /// <summary>What a line such as "--- file type: DAT ASCII ---" opens: CFG, INF, HDR or DAT. Null for any other line.</summary>
    public static string? Section(ReadOnlySpan<byte> line)
    {
        line = line.TrimStart(" \t\r\n"u8);
        if (!line.StartsWith("--"u8))
        {
            return null;
        }

        string words = Encoding.Latin1.GetString(line[..Math.Min(line.Length, 40)]).Replace(" ", "", StringComparison.Ordinal);
        words = words.TrimStart('-').ToUpperInvariant();
        return words.StartsWith("FILETYPE:", StringComparison.Ordinal) && words.Length >= 12 ? words[9..12] : null;
    }

    /// <summary>Reads a CFG to its end, or a CFF up to its first row.</summary>
    /// <param name="order">In place of the revision's order of day and month.</param>
    /// <exception cref="InputException">It cannot be understood.</exception>
    public static ComtradeConfig Read(RecordingStream stream, DateOrder? order = null)
    {
        if (!IsSingleFile(stream.Peek(HeadBytes)))
        {
            ReadOnlySpan<byte> all = stream.Peek(MaxBytes);
            return all.Length < MaxBytes ? Parse(all, order) : throw TooLong();
        }

        using MemoryStream text = new();
        stream.Skip(stream.Peek(3).SequenceEqual("\uFEFF"u8) ? 3 : 0);
        for (string? section = null; section != "DAT";)
        {
            if (!ComtradeRows.TakeLine(stream, out ReadOnlySpan<byte> line))
            {
                throw new InputException("It has no DAT section, and so no samples. It may be cut short; copy it again.");
            }

            string? opened = Section(line);
            section = opened ?? section;
            if (section is null or "CFG")
            {
                // Headings stay as empty lines, so that messages number the lines as an editor does.
                text.Write(opened is null ? line : []);
                text.WriteByte((byte)'\n');
            }

            if (text.Length >= MaxBytes)
            {
                throw TooLong();
            }
        }

        return Parse(text.GetBuffer().AsSpan(0, (int)text.Length), order);
    }

    private static ComtradeConfig Parse(ReadOnlySpan<byte> bytes, DateOrder? order)
    {
        Line[] lines = Lines(bytes);

        // With neither a station nor a device, the first line of 1991 is as good as empty.
        int first = lines.Length > 0 && Counts(lines[0]) is not null ? 1 : 2;
        Line names = first == 2 && lines.Length > 0 ? lines[0] : new Line(1, []);
        if (lines.Length < first || Counts(lines[first - 1]) is not (int analogs, int digitals))
        {
            throw new InputException($"The second line of a COMTRADE CFG counts its channels, as in 8,6A,2D, and here does not. {Cure}");
        }

        int rest = first + analogs + digitals;
        int typeAt = Array.FindLastIndex(lines, line => DataType(line[0]) is not null && line.Fields.Length == 1);
        if (analogs + digitals > MaxChannels || rest > (typeAt < 0 ? lines.Length : typeAt))
        {
            throw lines[first - 1].Wrong(analogs + digitals > MaxChannels
                ? $"counts over {MaxChannels} channels"
                : $"counts {analogs + digitals} channels, and the CFG lists fewer or is cut short");
        }

        if (typeAt < 0)
        {
            throw new InputException("No line of the CFG names the data's type: ASCII, BINARY, BINARY32 or FLOAT32. "
                + "It may be cut short; copy it again.");
        }

        // A station's name may hold a comma that it should not.
        int year = names.Fields.Length >= 3 && int.TryParse(names.Fields[^1], out int given) ? given : 0;
        ComtradeConfig config = new(
            names[0], names[1], year >= 2013 ? 2013 : year >= 1997 ? 1999 : 1991,
            Array.ConvertAll(lines[first..(first + analogs)], Analog), Array.ConvertAll(lines[(first + analogs)..rest], Digital),
            DataType(lines[typeAt][0])!.Value);
        return WithClock(WithRates(config, lines[rest..typeAt]), lines[rest..typeAt], lines[(typeAt + 1)..], order);
    }

    private static ComtradeAnalog Analog(Line line)
    {
        if (line.Fields.Length is < 6 or > 13)
        {
            throw line.Wrong($"has {line.Fields.Length} fields, where an analog channel has 10 or 13"
                + (line.Fields.Length > 13 ? " and no comma in a name or a number" : ""));
        }

        double ratio = line[12] is "S" or "s" ? line.Number(10, "primary") / line.Number(11, "secondary") : 1;
        return ratio is > 0 and < double.PositiveInfinity
            ? new ComtradeAnalog(
                line[1], line[2], line[3], line[4], line.Number(5, "multiplier") * ratio, line.Number(6, "offset", 0) * ratio,
                TryNumber(line[9]) ?? double.NaN)
            : throw line.Wrong($"has secondary values, and a ratio of {line[10]} to {line[11]} that cannot make them primary");
    }

    /// <summary>That of 1991 has only an index, a name and the normal state.</summary>
    private static ComtradeDigital Digital(Line line) => line.Fields.Length switch
    {
        >= 10 => throw line.Wrong("is an analog channel, where the second line's count has a digital one"),
        3 when line[2] is "0" or "1" => new(line[1], "", ""),
        _ => new(line[1], line[2], line[3]),
    };

    /// <summary>The frequency, the count of rates and the rates are known by their shapes, since writers leave some out.</summary>
    private static ComtradeConfig WithRates(ComtradeConfig config, Line[] lines)
    {
        lines = [.. lines.Where(line => !line.IsTime)];
        if (Array.Find(lines, line => line.Fields.Length > 2) is { } channel)
        {
            throw channel.Wrong("is a channel beyond those that the second line counts");
        }

        Line[] lone = [.. lines.TakeWhile(line => line.Fields.Length == 1).Take(2)];
        ComtradeRate[] rates =
        [
            .. lines.Skip(lone.Length).Take(MaxRates).Select(line => line.Number(0, "rate", 0) is var rate and (0 or (> 1e-6 and < 1e9))
                ? new ComtradeRate(rate, (long)line.Number(1, "last sample", 0))
                : throw line.Wrong($"has a rate of {line[0]} samples a second")),
        ];
        return config with
        {
            NominalHz = lone.Length == 2 ? lone[0].Number(0, "grid's frequency") : 0,
            Rates = rates.All(rate => rate.PerSecond > 0) ? rates : [],
            RowCount = rates.Length > 0 ? rates[^1].LastRow : 0,
        };
    }

    private static ComtradeConfig WithClock(ComtradeConfig config, Line[] before, Line[] after, DateOrder? order)
    {
        Line[] times = [.. before.Where(line => line.IsTime).Take(2)];
        bool monthFirst = order is null ? config.Revision == 1991 : order == DateOrder.Mdy;
        long?[] ns = [.. times.Select(line => ComtradeClock.Time(line[0], line[1], monthFirst, order == DateOrder.Ymd)), null, null];
        if (times.Length > 0 && ns[0] is null && times[0][0].AsSpan().ContainsAnyInRange('1', '9'))
        {
            throw times[0].Wrong("is no time from 1970 to 2105, written as dd/mm/yyyy,hh:mm:ss.ssssss");
        }

        // The multiplier has one field, and the zones and the clock have two.
        bool multiplied = after is [{ Fields.Length: 1 }, ..];
        double multiplier = multiplied ? after[0].Number(0, "stamps' multiplier") : 1;

        // Stamps that count frames have a multiplier such as 33333, and would fall behind by what it lacks.
        double frames = Math.Round(1e6 / multiplier);
        multiplier = frames is >= 1 and <= 240 && Math.Abs((1e6 / frames) - multiplier) < 1 ? 1e6 / frames : multiplier;
        after = after[(multiplied ? 1 : 0)..];
        bool inNs = times.Length > 0 && times[0][1].Split('.') is [_, { Length: > 6 }];
        return config with
        {
            StartNs = ns[0],
            TriggerNs = ns[1],
            NsPerStamp = (multiplier > 0 ? multiplier : 1) * (inNs && config.Revision == 2013 ? 1 : 1000),
            UtcOffset = after.Length > 0 ? ComtradeClock.Offset(after[0][0]) : null,
            ClockQuality = after.Length > 1 && int.TryParse(after[1][0], NumberStyles.AllowHexSpecifier, null, out int code)
                ? code & 0xF
                : null,
        };
    }

    private static (int Analogs, int Digitals)? Counts(Line line) =>
        line.Fields is [[>= '0' and <= '9', ..], [.. string a, 'A' or 'a'], [.. string d, 'D' or 'd']]
        && int.TryParse(a, out int analogs) && int.TryParse(d, out int digitals) && (analogs | digitals) is >= 0 and < 1 << 24
            ? (analogs, digitals)
            : null;

    private static ComtradeDataType? DataType(string word) => word.ToUpperInvariant() switch
    {
        "ASCII" => ComtradeDataType.Ascii,
        "BINARY" => ComtradeDataType.Binary,
        "BINARY32" => ComtradeDataType.Binary32,
        "FLOAT32" => ComtradeDataType.Float32,
        _ => null,
    };

    /// <summary>Those that say something, less the empty fields at their ends.</summary>
    private static Line[] Lines(ReadOnlySpan<byte> bytes)
    {
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, ..] or [> 0, 0, > 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, > 0, 0, > 0, ..] => Encoding.BigEndianUnicode,
            _ => Utf8.IsValid(bytes) ? Encoding.UTF8 : Encoding.Latin1,
        };
        string text = encoding.GetString(bytes);
        List<Line> lines = [];
        int number = 0;
        foreach (string line in text.Split(text.Contains('\n', StringComparison.Ordinal) ? '\n' : '\r'))
        {
            string[] fields = Array.ConvertAll(line.TrimEnd('\r').Split(','), field => field.Trim(Padding));
            int count = Array.FindLastIndex(fields, field => field.Length > 0) + 1;
            number++;
            if (count > 0)
            {
                lines.Add(new Line(number, fields[..count]));
            }
        }

        return [.. lines];
    }

    private static double? TryNumber(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value) ? value : null;

    private static InputException TooLong() => new("Its CFG is over a megabyte long. Export fewer channels.");

    private sealed class Line(int number, string[] fields)
    {
        public string[] Fields => fields;

        public bool IsTime => fields.Length <= 2 && (this[0].Contains('/', StringComparison.Ordinal) || this[1].Split(':').Length > 1);

        public string this[int index] => index < fields.Length ? fields[index] : "";

        public double Number(int index, string what, double? blank = null) => (this[index].Length == 0 ? blank : TryNumber(this[index]))
            ?? throw Wrong($"has \"{this[index][..Math.Min(this[index].Length, 40)]}\" as its {what}, which is no number");

        public InputException Wrong(string how) => new($"Line {number} of the COMTRADE CFG {how}. {Cure}");
    }
}

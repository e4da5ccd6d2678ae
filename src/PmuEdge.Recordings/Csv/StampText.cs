namespace PmuEdge.Recordings.Csv;

/// <param name="Ns">Unix time if there is a date, else the time since midnight or since the hour.</param>
/// <param name="CycleNs">For a clock with no date, the day or hour after which it starts again; else 0.</param>
/// <param name="SecondsAt">Where the seconds stand in the text, or -1.</param>
internal readonly record struct Stamp(long Ns, bool HasDate, bool HasClock, long CycleNs, int SecondsAt);

/// <summary>Dates and times as text, to the nanosecond and with no allocation. DateTime.Parse offers neither, and guesses the order.</summary>
internal static class StampText
{
    public const long Second = 1_000_000_000;
    public const long Day = 86_400 * Second;

    private const long Hour = 3600 * Second;
    private const int UnixDayNumber = 719_162;
    private static readonly string[] Months = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    private static readonly string[] Fillers = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

    /// <param name="order">Counts only where the text does not show the order by a four-digit year in front or a month's name.</param>
    public static bool TryParse(ReadOnlySpan<char> cell, DateOrder order, out Stamp stamp)
    {
        stamp = default;
        ReadOnlySpan<char> text = Numbers.Unwrap(cell);
        int colon = text.IndexOf(':');
        if (colon < 0)
        {
            return TryParseCompact(text, order, out stamp);
        }

        int clockAt = text[..colon].LastIndexOfAnyExceptInRange('0', '9') + 1;
        bool hasDate = clockAt > 0;
        long dayNs = 0;
        if ((hasDate && !TryParseDate(text[..clockAt], order, out dayNs)) || !TryParseClock(text[clockAt..], hasDate, out stamp))
        {
            return false;
        }

        int secondsAt = stamp.SecondsAt < 0 ? -1 : cell.IndexOf(text) + clockAt + stamp.SecondsAt;
        stamp = new Stamp(dayNs + stamp.Ns, hasDate, true, hasDate ? 0 : stamp.CycleNs, secondsAt);
        return true;
    }

    public static bool IsStamp(string cell) =>
        TryParse(cell, DateOrder.Dmy, out _) || TryParse(cell, DateOrder.Mdy, out _) || TryParse(cell, DateOrder.Ymd, out _);

    /// <summary>Takes seconds and their fraction from the front of the text. A leap second runs on into the next minute.</summary>
    public static bool TakeSeconds(ref ReadOnlySpan<char> text, out long ns)
    {
        int digits = TakeDigits(ref text, out long seconds);
        ns = seconds * Second;
        if (text is ['.' or ',' or ':', >= '0' and <= '9', ..])
        {
            // After a colon come whole milliseconds, which are not always padded.
            bool counted = text[0] == ':';
            text = text[1..];
            int places = Math.Min(TakeDigits(ref text, out long fraction), 9);
            ReadOnlySpan<long> nsPerUnit = [0, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
            ns += fraction * nsPerUnit[counted ? Math.Max(places, 3) : places];
        }

        return digits is 1 or 2 && seconds <= 60;
    }

    /// <summary>Returns how many digits there were. The value is that of the first nine.</summary>
    private static int TakeDigits(ref ReadOnlySpan<char> text, out long value)
    {
        (int count, long sum) = (0, 0);
        for (; count < text.Length && char.IsAsciiDigit(text[count]); count++)
        {
            sum = count < 9 ? (sum * 10) + (text[count] - '0') : sum;
        }

        value = sum;
        text = text[count..];
        return count;
    }

    private static bool TakeWord(ref ReadOnlySpan<char> text, string word)
    {
        bool found = text.StartsWith(word, StringComparison.OrdinalIgnoreCase);
        text = found ? text[word.Length..].TrimStart() : text;
        return found;
    }

    /// <summary>A date alone, or 20240301T120000.5 with or without its T.</summary>
    private static bool TryParseCompact(ReadOnlySpan<char> text, DateOrder order, out Stamp stamp)
    {
        ReadOnlySpan<char> clock = text.Length < 14 ? [] : text[8] is 'T' or '_' or ' ' or '-' ? text[9..] : text[8..];
        bool hasClock = clock.Length >= 6 && !text[..8].ContainsAnyExceptInRange('0', '9') && !clock[..6].ContainsAnyExceptInRange('0', '9');
        bool good = TryParseDate(hasClock ? text[..8] : text, order, out long ns);
        if (good && hasClock)
        {
            ReadOnlySpan<char> hoursAndMinutes = clock[..4];
            clock = clock[4..];
            TakeDigits(ref hoursAndMinutes, out long both);
            good = TakeSeconds(ref clock, out long seconds) & TryParseZone(clock.TrimStart(), out long zone) && both < 2400 && both % 100 < 60;
            ns += (both / 100 * Hour) + (both % 100 * 60 * Second) + seconds - zone;
        }

        stamp = new Stamp(ns, true, hasClock, 0, -1);
        return good;
    }

    private static bool TryParseClock(ReadOnlySpan<char> text, bool hasDate, out Stamp stamp)
    {
        stamp = default;
        ReadOnlySpan<char> rest = text;
        if (TakeDigits(ref rest, out long hour) is not (1 or 2))
        {
            return false;
        }

        rest = rest[1..];
        if (!hasDate && rest is [_, _, '.' or ',', ..])
        {
            // Minutes and seconds, which is all that Excel keeps of a stamp with a fraction.
            int at = text.Length - rest.Length;
            bool good = TakeSeconds(ref rest, out long ns) && rest.IsEmpty && hour < 60;
            stamp = new Stamp((hour * 60 * Second) + ns, false, true, Hour, at);
            return good;
        }

        (long secondsNs, int secondsAt) = (0, -1);
        bool valid = TakeDigits(ref rest, out long minute) is 1 or 2;
        if (rest is [':', ..])
        {
            rest = rest[1..];
            secondsAt = text.Length - rest.Length;
            valid &= TakeSeconds(ref rest, out secondsNs);
        }

        rest = rest.TrimStart();
        hour = TakeWord(ref rest, "AM") ? hour % 12 : TakeWord(ref rest, "PM") ? (hour % 12) + 12 : hour;
        valid &= TryParseZone(rest, out long zoneNs);
        stamp = new Stamp((hour * Hour) + (minute * 60 * Second) + secondsNs - zoneNs, false, true, Day, secondsAt);
        return valid && hour < 24 && minute < 60;
    }

    /// <summary>A zone's abbreviation is not taken: CST and IST each stand for several.</summary>
    private static bool TryParseZone(ReadOnlySpan<char> text, out long offsetNs)
    {
        offsetNs = 0;
        _ = TakeWord(ref text, "Z") || TakeWord(ref text, "UTC") || TakeWord(ref text, "GMT");
        if (text is not ['+' or '-' or '−', ..])
        {
            return text.IsEmpty;
        }

        int sign = text[0] == '+' ? 1 : -1;
        text = text[1..];
        int digits = TakeDigits(ref text, out long hours);
        (hours, long minutes) = digits == 4 ? Math.DivRem(hours, 100) : (hours, 0);
        if (TakeWord(ref text, ":"))
        {
            TakeDigits(ref text, out minutes);
        }

        offsetNs = sign * ((hours * 60) + minutes) * 60 * Second;
        return digits > 0 && hours <= 14 && minutes < 60 && !text.ContainsAnyInRange('0', '9');
    }

    private static bool TryParseDate(ReadOnlySpan<char> text, DateOrder order, out long ns)
    {
        ns = 0;
        Span<long> parts = stackalloc long[3];
        (int count, int month) = (0, 0);
        while (!text.IsEmpty)
        {
            int letters = 0;
            while (letters < text.Length && char.IsAsciiLetter(text[letters]))
            {
                letters++;
            }

            if (char.IsAsciiDigit(text[0]))
            {
                if (count == parts.Length)
                {
                    return false;
                }

                TakeDigits(ref text, out parts[count++]);
                continue;
            }

            int named = letters >= 3 ? Find(Months, text) + 1 : 0;
            if (letters > 0 && named == 0 && text[..letters] is not ("T" or "t") && Find(Fillers, text) < 0)
            {
                return false;
            }

            month = named > 0 ? named : month;
            text = text[Math.Max(letters, 1)..];
        }

        (long y, long m, long d) = (count, month) switch
        {
            (1, 0) when parts[0] > 19_000_000 => (parts[0] / 10_000, parts[0] / 100 % 100, parts[0] % 100),
            (2, > 0) => parts[0] > 31 ? (parts[0], month, parts[1]) : (parts[1], month, parts[0]),
            (3, 0) when parts[0] > 99 || order == DateOrder.Ymd => (parts[0], parts[1], parts[2]),
            (3, 0) => order == DateOrder.Dmy ? (parts[2], parts[1], parts[0]) : (parts[2], parts[0], parts[1]),
            _ => (0, 0, 0),
        };
        y += y < 70 ? 2000 : y < 100 ? 1900 : 0;
        if (y is < 1970 or > 2105 || m is < 1 or > 12 || d < 1 || d > DateTime.DaysInMonth((int)y, (int)m))
        {
            return false;
        }

        ns = (new DateOnly((int)y, (int)m, (int)d).DayNumber - UnixDayNumber) * Day;
        return true;
    }

    private static int Find(string[] words, ReadOnlySpan<char> text)
    {
        int index = words.Length - 1;
        while (index >= 0 && !text.StartsWith(words[index], StringComparison.OrdinalIgnoreCase))
        {
            index--;
        }

        return index;
    }
}

using System.Runtime.CompilerServices;

namespace PmuEdge.Recordings.Csv;

/// <param name="Ns">Unix time if there is a date, else the time since midnight or since the hour.</param>
/// <param name="CycleNs">For a clock with no date, the day or hour after which it starts again; else 0.</param>
/// <param name="SecondsAt">Where the seconds stand in the text, or -1.</param>
internal readonly record struct Stamp(
    long Ns, bool HasDate, bool HasClock, long CycleNs, int SecondsAt, StampZone Zone = StampZone.None);

/// <summary>
/// Dates and times as text, to the nanosecond and with no allocation.
/// DateTime.Parse offers neither, and guesses the order.
/// </summary>
internal static class StampText
{
    public const long Second = 1_000_000_000;
    public const long Day = 86_400 * Second;

    private const long Hour = 3600 * Second;

    private static ReadOnlySpan<long> NsPerUnit => [0, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];

    /// <param name="order">Counts only where the text does not show the order by a four-digit year in front or a month's name.</param>
    public static bool TryParse(ReadOnlySpan<char> cell, DateOrder order, out Stamp stamp)
    {
        stamp = default;
        ReadOnlySpan<char> text = Numbers.Unwrap(cell);
        int colon = text.IndexOf(':');
        if (colon < 0)
        {
            return TryParseCompact(text, order, out stamp) || TryParseWithoutColons(cell, order, out stamp);
        }

        int clockAt = text[..colon].LastIndexOfAnyExceptInRange('0', '9') + 1;
        long dayNs = 0;

        // In Chinese, Japanese and Korean, the half of the day comes before the clock.
        ReadOnlySpan<char> date = text[..clockAt].TrimEnd();
        bool? afternoon = date switch
        {
            [.., '上', '午'] or [.., '午', '前'] or [.., '오', '전'] => false,
            [.., '下', '午'] or [.., '午', '後'] or [.., '오', '후'] => true,
            _ => null,
        };
        date = afternoon is null ? date : date[..^2];
        bool hasDate = !date.IsEmpty;
        bool dateRead = !hasDate || DateText.TryParse(date, order, out dayNs);
        if (!dateRead || !TryParseClock(text[clockAt..], hasDate, afternoon, out stamp))
        {
            return false;
        }

        int secondsAt = stamp.SecondsAt < 0 ? -1 : cell.IndexOf(text) + clockAt + stamp.SecondsAt;
        stamp = new Stamp(dayNs + stamp.Ns, hasDate, true, hasDate ? 0 : stamp.CycleNs, secondsAt, stamp.Zone);
        return true;
    }

    public static bool IsStamp(string cell) =>
        TryParse(cell, DateOrder.Dmy, out _) || TryParse(cell, DateOrder.Mdy, out _) || TryParse(cell, DateOrder.Ymd, out _);

    /// <summary>Takes seconds and their fraction from the front of the text. A leap second runs on into the next minute.</summary>
    public static bool TakeSeconds(ref ReadOnlySpan<char> text, out long ns)
    {
        ReadOnlySpan<char> rest = text;
        int digits = TakeDigits(ref rest, out long seconds);
        long fractionNs = 0;
        if (rest is ['.' or ',' or ':', >= '0' and <= '9', ..])
        {
            // After a colon come whole milliseconds, which are not always padded.
            bool counted = rest[0] == ':';
            rest = rest[1..];
            int places = Math.Min(TakeDigits(ref rest, out long fraction), 9);
            fractionNs = fraction * NsPerUnit[counted ? Math.Max(places, 3) : places];
        }

        text = rest;
        ns = (seconds * Second) + fractionNs;
        return digits is 1 or 2 && seconds <= 60;
    }

    /// <summary>Returns how many digits there were. The value is that of the first nine.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int TakeDigits(ref ReadOnlySpan<char> text, out long value)
    {
        int count = 0;
        long sum = 0;
        for (; count < text.Length && char.IsAsciiDigit(text[count]); count++)
        {
            sum = count < 9 ? (sum * 10) + (text[count] - '0') : sum;
        }

        value = sum;
        text = text[count..];
        return count;
    }

    public static bool TakeWord(ref ReadOnlySpan<char> text, string word)
    {
        bool found = text.StartsWith(word, StringComparison.OrdinalIgnoreCase);
        text = found ? text[word.Length..].TrimStart() : text;
        return found;
    }

    private static bool AreDigits(ReadOnlySpan<char> text) => !text.ContainsAnyExceptInRange('0', '9');

    /// <summary>A date alone, or 20240301T120000.5 with or without its T.</summary>
    private static bool TryParseCompact(ReadOnlySpan<char> text, DateOrder order, out Stamp stamp)
    {
        ReadOnlySpan<char> clock = text.Length < 14 ? [] : text[8] is 'T' or '_' or ' ' or '-' ? text[9..] : text[8..];
        bool hasClock = clock.Length >= 6 && AreDigits(text[..8]) && AreDigits(clock[..6]);
        StampZone kind = StampZone.None;
        bool good = DateText.TryParse(hasClock ? text[..8] : text, order, out long ns);
        if (good && hasClock)
        {
            ReadOnlySpan<char> hoursAndMinutes = clock[..4];
            clock = clock[4..];
            TakeDigits(ref hoursAndMinutes, out long both);
            (long hour, long minute) = Math.DivRem(both, 100);
            good = hour < 24 && minute < 60;
            good &= TakeCompactSeconds(ref clock, out long seconds);
            good &= ZoneText.TryParse(clock.TrimStart(), out long zone, out kind);
            ns += (hour * Hour) + (minute * 60 * Second) + seconds - zone;
        }

        stamp = new Stamp(ns, true, hasClock, 0, -1, kind);
        return good;
    }

    /// <summary>Milliseconds may follow with no mark, as in 20240301120000500.</summary>
    private static bool TakeCompactSeconds(ref ReadOnlySpan<char> text, out long ns)
    {
        if (text.Length != 5 || !AreDigits(text))
        {
            return TakeSeconds(ref text, out ns);
        }

        TakeDigits(ref text, out long milliseconds);
        ns = milliseconds * 1_000_000;
        return milliseconds < 61_000;
    }

    /// <summary>A date and then 12.00.00 or 12-00-00, as some locales and file names have it.</summary>
    private static bool TryParseWithoutColons(ReadOnlySpan<char> cell, DateOrder order, out Stamp stamp)
    {
        stamp = default;
        Span<char> text = stackalloc char[64];

        // A zone's name or AM may follow the clock.
        int at = cell[..(cell.LastIndexOfAnyInRange('0', '9') + 1)].LastIndexOfAny(' ', '_', 'T') + 1;
        at += cell[at..] is [_, >= '0' and <= '9', ..] ? 2 : 1;
        bool clockFollows = cell[Math.Min(at, cell.Length)..] is ['.' or '-', _, _, '.' or '-', _, _, ..];
        if (at < 8 || cell.Length > text.Length || !clockFollows)
        {
            return false;
        }

        cell.CopyTo(text);
        text[at] = text[at + 3] = ':';
        return TryParse(text[..cell.Length], order, out stamp);
    }

    private static bool TryParseClock(ReadOnlySpan<char> text, bool hasDate, bool? afternoon, out Stamp stamp)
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

        long secondsNs = 0;
        int secondsAt = -1;
        bool valid = TakeDigits(ref rest, out long minute) is 1 or 2;
        if (rest is [':', ..])
        {
            rest = rest[1..];
            secondsAt = text.Length - rest.Length;
            valid &= TakeSeconds(ref rest, out secondsNs);
        }

        rest = rest.TrimStart();
        afternoon = TakeAfternoon(ref rest) ?? afternoon;
        hour = afternoon is null ? hour : (hour % 12) + (afternoon.Value ? 12 : 0);
        valid &= ZoneText.TryParse(rest, out long zoneNs, out StampZone zone);
        stamp = new Stamp((hour * Hour) + (minute * 60 * Second) + secondsNs - zoneNs, false, true, Day, secondsAt, zone);
        return valid && hour < 24 && minute < 60;
    }

    /// <returns>True for PM, false for AM, and null if the text starts with neither.</returns>
    private static bool? TakeAfternoon(ref ReadOnlySpan<char> text)
    {
        if (TakeAnyWord(ref text, "AM", "a.m.", "a. m.", "a.\u00a0m."))
        {
            return false;
        }

        return TakeAnyWord(ref text, "PM", "p.m.", "p. m.", "p.\u00a0m.") ? true : null;
    }

    private static bool TakeAnyWord(ref ReadOnlySpan<char> text, params ReadOnlySpan<string> words)
    {
        foreach (string word in words)
        {
            if (TakeWord(ref text, word))
            {
                return true;
            }
        }

        return false;
    }
}

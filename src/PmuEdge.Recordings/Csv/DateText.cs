namespace PmuEdge.Recordings.Csv;

/// <summary>Dates as text, as Unix nanoseconds.</summary>
internal static class DateText
{
    private const int UnixDayNumber = 719_162;

    // How each month's name starts in English, German, Dutch, French, Spanish, Portuguese and Italian.
    private static readonly string[][] Months =
    [
        ["jan", "ene", "gen"], ["feb", "fev", "fév"], ["mar", "mär", "mrz", "mrt"], ["apr", "abr", "avr"],
        ["may", "mai", "mei", "mag"], ["jun", "juin", "giu"], ["jul", "juil", "lug"], ["aug", "ago", "aoû"],
        ["sep", "set"], ["oct", "okt", "out", "ott"], ["nov"], ["dec", "dez", "dic", "déc"],
    ];

    private static readonly string[] Weekdays = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

    /// <param name="order">Counts only where the text does not show the order by a four-digit year in front or a month's name.</param>
    public static bool TryParse(ReadOnlySpan<char> text, DateOrder order, out long ns)
    {
        ns = 0;
        Span<long> parts = stackalloc long[3];
        int count = 0;
        int month = 0;
        while (!text.IsEmpty)
        {
            if (char.IsAsciiDigit(text[0]))
            {
                if (count == parts.Length)
                {
                    return false;
                }

                StampText.TakeDigits(ref text, out parts[count++]);
                continue;
            }

            int letters = 0;
            while (letters < text.Length && char.IsLetter(text[letters]))
            {
                letters++;
            }

            int named = letters >= 3 ? MonthOf(text) : 0;
            if (letters > 0 && named == 0 && !IsSeparator(text[..letters]) && !StartsWithAny(text, Weekdays))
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
        return TryMake(y, m, d, out ns);
    }

    public static bool TryMake(long year, long month, long day, out long ns)
    {
        year += year switch { >= 0 and < 70 => 2000, >= 70 and < 100 => 1900, _ => 0 };
        bool valid = year is >= 1970 and <= 2105 && month is >= 1 and <= 12
            && day >= 1 && day <= DateTime.DaysInMonth((int)year, (int)month);
        ns = valid ? (new DateOnly((int)year, (int)month, (int)day).DayNumber - UnixDayNumber) * StampText.Day : 0;
        return valid;
    }

    private static bool IsSeparator(ReadOnlySpan<char> word) => word is "T" or "t" or "年" or "月" or "日" or "년" or "월" or "일";

    private static int MonthOf(ReadOnlySpan<char> text)
    {
        int month = Months.Length;
        while (month > 0 && !StartsWithAny(text, Months[month - 1]))
        {
            month--;
        }

        return month;
    }

    private static bool StartsWithAny(ReadOnlySpan<char> text, string[] words)
    {
        foreach (string word in words)
        {
            if (text.StartsWith(word, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }
}

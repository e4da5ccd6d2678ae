namespace PmuEdge.Recordings.Csv;

internal enum StampZone
{
    None,
    Known,

    /// <summary>A zone is named, but not so that its offset is sure: CST and IST each stand for several.</summary>
    Unknown,
}

/// <summary>Time zones as text: an offset, or an abbreviation that has one meaning.</summary>
internal static class ZoneText
{
    private const long Minute = 60 * StampText.Second;

    private static readonly Dictionary<string, int> Hours = new()
    {
        ["WET"] = 0,
        ["WEST"] = 1,
        ["CET"] = 1,
        ["MEZ"] = 1,
        ["CEST"] = 2,
        ["MESZ"] = 2,
        ["EET"] = 2,
        ["EEST"] = 3,
        ["JST"] = 9,
        ["KST"] = 9,
        ["AEST"] = 10,
        ["AEDT"] = 11,
        ["EDT"] = -4,
        ["EST"] = -5,
        ["CDT"] = -5,
        ["MDT"] = -6,
        ["MST"] = -7,
        ["PDT"] = -7,
        ["PST"] = -8,
    };

    private static readonly string[] Unsure =
    [
        "CST", "IST", "BST", "AST", "ET", "CT", "PT", "LT", "LOCAL",
        "AMERICA", "EUROPE", "ASIA", "AUSTRALIA", "AFRICA", "EASTERN", "CENTRAL", "MOUNTAIN", "PACIFIC",
    ];

    /// <param name="text">All that follows a clock. It may be empty.</param>
    public static bool TryParse(ReadOnlySpan<char> text, out long offsetNs, out StampZone zone)
    {
        offsetNs = 0;
        zone = text.IsEmpty ? StampZone.None : StampZone.Known;
        if (text.Length is >= 3 and <= 5 && !text.ContainsAnyExceptInRange('A', 'Z') && text is not ("UTC" or "GMT"))
        {
            bool known = Hours.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(text, out int hoursAhead);
            zone = known ? StampZone.Known : StampZone.Unknown;
            offsetNs = hoursAhead * 60 * Minute;
            return true;
        }

        _ = StampText.TakeWord(ref text, "Z") || StampText.TakeWord(ref text, "UTC") || StampText.TakeWord(ref text, "GMT");
        if (text is not ['+' or '-' or '−', ..])
        {
            return text.IsEmpty;
        }

        int sign = text[0] == '+' ? 1 : -1;
        text = text[1..];
        int digits = StampText.TakeDigits(ref text, out long hours);
        (hours, long minutes) = digits == 4 ? Math.DivRem(hours, 100) : (hours, 0);
        if (StampText.TakeWord(ref text, ":"))
        {
            StampText.TakeDigits(ref text, out minutes);
        }

        offsetNs = sign * ((hours * 60) + minutes) * Minute;
        return digits > 0 && hours <= 14 && minutes < 60 && !text.ContainsAnyInRange('0', '9');
    }

    /// <summary>The zone in a column's name, as in "Time (UTC-5)" or "time_cet".</summary>
    public static (long OffsetNs, StampZone Zone) InName(string name)
    {
        name = name.ToUpperInvariant();
        int at = Math.Max(name.IndexOf("UTC", StringComparison.Ordinal), name.IndexOf("GMT", StringComparison.Ordinal));
        if (at >= 0)
        {
            return TryParse(name[at..].Split(')', ']')[0], out long offsetNs, out _) ? (offsetNs, StampZone.Known) : default;
        }

        string[] words = name.Split([' ', '_', '-', '/', '(', ')', '[', ']', ',']);
        if (words.FirstOrDefault(word => word != "WEST" && Hours.ContainsKey(word)) is { } known)
        {
            return (Hours[known] * 60 * Minute, StampZone.Known);
        }

        return (0, words.Any(Unsure.Contains) ? StampZone.Unknown : StampZone.None);
    }
}

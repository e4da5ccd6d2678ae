using System.Text;

namespace PmuEdge.Recordings.Csv;

internal enum Quantity
{
    Unknown,
    Voltage,
    Current,
}

internal enum PhasorPart
{
    Unmarked,
    Magnitude,
    Angle,
    Real,
    Imaginary,
}

/// <summary>What a column's name says of its content.</summary>
/// <param name="Stem">The name without its unit and its word for the part: the phasor's name.</param>
/// <param name="Unit">In lower case and one spelling (v, kv, a, ka, pu, deg, rad, hz, s, ms and so on), or empty.</param>
/// <param name="Words">The words of the whole name, in lower case.</param>
internal sealed record ColumnName(int Index, string Text, string Stem, string Unit, PhasorPart Part, Quantity Quantity, string[] Words)
{
    private static readonly Dictionary<string, string> Units = Spellings(
        "v volt volts vrms", "kv kvrms kilovolts", "a amp amps ampere amperes arms", "ka karms", "pu perunit", "deg degree degrees °",
        "rad radian radians", "hz hertz", "mhz", "s sec secs second seconds", "ms msec milli millis millisecond milliseconds",
        "us µs μs usec micros microsecond microseconds", "ns nsec nanos nanosecond nanoseconds",
        "other w kw mw var kvar mvar kva mva hzs hzsec ohm ohms % -");

    private static readonly Dictionary<string, string> Parts = Spellings(
        "magnitude mag magn mgn amplitude ampl abs modulus modulo módulo magnitud betrag", "angle ang phi theta arg winkel angulo ângulo ángulo",
        "real re", "imaginary imag im");

    private static readonly string[] VoltageWords = ["volt", "spannung", "tension", "tensión", "tensao", "tensão", "电压"];
    private static readonly string[] CurrentWords = ["current", "strom", "courant", "corrente", "corriente", "电流"];
    private static readonly string[] OtherWords = ["power", "impedance", "thd", "harmonic", "sag", "swell", "unbalance", "nominal", "count"];

    // What follows V, U or I in a phasor's short name. SEL adds a terminal's letter and PM.
    private static readonly string[] Suffixes =
        ["", "a", "b", "c", "r", "s", "t", "y", "n", "g", "l", "p", "m", "ab", "bc", "ca", "an", "bn", "cn", "ln", "ll", "ph", "ps", "pos", "neg", "rms"];

    public bool IsFrequency => Part == PhasorPart.Unmarked && Unit is "" or "hz" or "mhz"
        && (Unit != "" || Words is ["f", ..] or [.., "f"] || Words.Any(word => word.Contains("freq", StringComparison.Ordinal)) || Has("频率", "frecuencia", "fréquence"))
        && !Has("d", "df", "dt", "dfdt", "dfreq", "dfrequency", "rocof", "rate", "change", "nominal", "error", "sampling");

    public bool IsStatus => Words is [.., "stat" or "status" or "statusflags"] or [.., "stat" or "status", "flags" or "flag" or "word" or "bits"]
        && !Has("breaker", "cb", "switch", "digital", "digitals");

    /// <summary>Letters and digits alone, in lower case, by which names are compared.</summary>
    public static string Key(string text) => string.Concat(text.Where(c => char.IsLetterOrDigit(c) || c == '+')).ToLowerInvariant();

    public static bool IsUnit(string text) => UnitOf(text) is not null;

    public static ColumnName Parse(int index, string text)
    {
        string name = string.Concat(text.Select(c => c is >= '！' and <= '～' ? (char)(c - '！' + '!') : char.IsControl(c) ? ' ' : c)).Trim();
        string[] words = [.. Split(name).Select(word => word.Text)];
        (string stem, string unit) = TakeUnit(name);
        (stem, PhasorPart part) = TakePart(stem);
        part = part == PhasorPart.Unmarked && unit is "deg" or "rad" ? PhasorPart.Angle : part;
        Quantity quantity = unit is "other" or "hz" or "mhz" || words.Any(OtherWords.Contains) ? Quantity.Unknown : QuantityOf(stem, unit, part);
        return new ColumnName(index, name, Tidy(stem), unit, part, quantity, words);
    }

    public bool Has(params ReadOnlySpan<string> words) => Words.AsSpan().ContainsAny(words);

    /// <summary>The same column as one part of a phasor with this name.</summary>
    public ColumnName As(PhasorPart part, string stem) => this with { Part = part, Stem = Tidy(stem), Quantity = QuantityOf(stem, Unit, part) };

    public override string ToString() => Text.Length > 0 ? $"'{Text}'" : $"column {Index + 1}";

    private static string? UnitOf(string text) =>
        Units.GetValueOrDefault(string.Concat(text.Where(c => char.IsLetterOrDigit(c) || c is '°' or '%')).ToLowerInvariant() is { Length: > 0 } key ? key : text.Trim());

    private static (string Stem, string Unit) TakeUnit(string name)
    {
        int open = name.LastIndexOfAny(['[', '(']);
        int close = open < 0 ? -1 : name.IndexOfAny([']', ')'], open);

        // In "Voltage (A)" the bracket holds a phase.
        if (close > 0 && UnitOf(name[(open + 1)..close]) is { } inBrackets && !(inBrackets == "a" && Mentions(name, VoltageWords)))
        {
            return (name.Remove(open, close - open + 1), inBrackets);
        }

        // Without brackets, one letter is more likely a phase or a quantity, and "138 kV" is more likely a bus.
        List<(int At, string Text)> words = Split(name);
        return words is [.., var before, (int at, { Length: > 1 } last)] && UnitOf(last) is { } unit and not "v"
            && !(unit == "kv" && before.Text.Length > 1 && char.IsAsciiDigit(before.Text[0]))
            ? (name[..at], unit)
            : (name, name.Length > 1 ? UnitOf(name) ?? "" : "");
    }

    private static (string Stem, PhasorPart Part) TakePart(string name)
    {
        List<(int At, string Text)> words = Split(name);
        for (int i = words.Count - 1; i >= 0; i--)
        {
            (int at, string word) = words[i];
            int from = i > 0 && words[i - 1].Text is "phase" or "phasor" ? words[i - 1].At : at;
            string stem = name.Remove(from, at + word.Length - from);

            // Imag and Im are the current's magnitude unless the rest of the name says what they are a part of.
            if (Parts.TryGetValue(word, out string? part) && (part is "magnitude" or "angle" || Names(stem)))
            {
                return (stem, Enum.Parse<PhasorPart>(part, ignoreCase: true));
            }
        }

        // Words that run together, as in L1MAG or voltageangle.
        foreach (string mark in (string[])["magnitude", "phaseangle", "angle", "mag", "ang"])
        {
            int at = name.LastIndexOf(mark, StringComparison.OrdinalIgnoreCase);
            if (at >= 0 && Names(name.Remove(at, mark.Length)))
            {
                return (name.Remove(at, mark.Length), mark[0] == 'm' ? PhasorPart.Magnitude : PhasorPart.Angle);
            }
        }

        int phase = words.FindLastIndex(word => word.Text is "phase" or "pha" or "fase");
        return phase >= 0 && (phase == words.Count - 1 || words[phase + 1].Text is not ("a" or "b" or "c" or "l" or "1" or "2" or "3"))
            ? (name.Remove(words[phase].At, words[phase].Text.Length), PhasorPart.Angle)
            : (name, PhasorPart.Unmarked);

        static bool Names(string stem) => QuantityOf(stem, "", PhasorPart.Magnitude) != Quantity.Unknown;
    }

    private static Quantity QuantityOf(string stem, string unit, PhasorPart part)
    {
        (bool voltage, bool current) = (Mentions(stem, VoltageWords), Mentions(stem, CurrentWords));
        if (voltage != current || unit is "v" or "kv" or "a" or "ka")
        {
            return (voltage != current ? voltage : unit is "v" or "kv") ? Quantity.Voltage : Quantity.Current;
        }

        string[] words = [.. Split(stem).Select(word => word.Text)];
        string? code = words.LastOrDefault(word => word is "curr" or "cur" or "amps" || (word[0] is 'v' or 'u' or 'i' && IsSuffix(word[1..])));

        // The micro-PMU calls its voltages L1 to L3 and its currents C1 to C3.
        code ??= part != PhasorPart.Unmarked && words is [.., "l" or "c", "1" or "2" or "3"] ? words[^2] : null;
        return code is null ? Quantity.Unknown : code[0] is 'v' or 'u' or 'l' ? Quantity.Voltage : Quantity.Current;

        static bool IsSuffix(string rest) => Suffixes.Contains(rest) || (rest is [.., 'p', 'm'] && rest.Length <= 4);
    }

    private static bool Mentions(string name, string[] words) => words.Any(word => name.Contains(word, StringComparison.OrdinalIgnoreCase));

    /// <summary>Words end at punctuation, between letters and digits, and where a capital starts the next.</summary>
    private static List<(int At, string Text)> Split(string name)
    {
        List<(int, string)> words = [];
        for (int at = 0, end; at < name.Length; at = Math.Max(end, at + 1))
        {
            for (end = at; end < name.Length && char.IsLetterOrDigit(name[end]) && (end == at || !Parted(end, at)); end++)
            {
            }

            if (end > at)
            {
                words.Add((at, name[at..end].ToLowerInvariant()));
            }
        }

        return words;

        bool Parted(int i, int start) => char.IsDigit(name[i]) != char.IsDigit(name[i - 1])
            || (char.IsUpper(name[i]) && !(i == start + 1 && name[start] is 'k' or 'm')
                && (char.IsLower(name[i - 1]) || (i + 1 < name.Length && char.IsLower(name[i + 1]))));
    }

    /// <summary>Closes the hole that a word left.</summary>
    private static string Tidy(string stem)
    {
        const string Joints = " _-:./";
        StringBuilder tidy = new();
        foreach (char letter in stem.Replace("()", "", StringComparison.Ordinal).Replace("[]", "", StringComparison.Ordinal))
        {
            if (!Joints.Contains(letter, StringComparison.Ordinal) || (tidy.Length > 0 && !Joints.Contains(tidy[^1], StringComparison.Ordinal)))
            {
                tidy.Append(letter);
            }
        }

        return tidy.ToString().AsSpan().TrimEnd(Joints).ToString();
    }

    private static Dictionary<string, string> Spellings(params string[] groups) =>
        groups.Select(group => group.Split(' ')).SelectMany(group => group.Select(word => (word, group[0]))).ToDictionary();
}

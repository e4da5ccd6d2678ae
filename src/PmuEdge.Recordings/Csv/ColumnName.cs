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
internal sealed record ColumnName(
    int Index, string Text, string Stem, string Unit, PhasorPart Part, Quantity Quantity, string[] Words)
{
    /// <summary>By its name. A rate of change may be named much the same, so the values have their say too.</summary>
    public bool IsFrequency => Part == PhasorPart.Unmarked && Unit is "" or "hz" or "mhz"
        && (Unit != "" || Words is ["f", ..] or [.., "f" or "fq" or "frq"] || Mentions(Text, Vocabulary.Frequency))
        && (!Has(Vocabulary.NotFrequency) || (Unit == "mhz" && Words is ["df", _]));

    public bool IsStatus =>
        Words is [.., "stat" or "status" or "statusflags"]
            or [.., "stat" or "status" or "quality", "flags" or "flag" or "word" or "bits"]
            or ["quality"] or ["data", "quality"]
        && !Has("breaker", "cb", "switch", "digital", "digitals");

    /// <summary>Letters and digits alone, in lower case, by which names are compared.</summary>
    public static string Key(string text) =>
        string.Concat(text.Where(c => char.IsLetterOrDigit(c) || c == '+')).ToLowerInvariant();

    public static bool IsUnit(string text) => Vocabulary.UnitOf(text) is not null;

    public static ColumnName Parse(int index, string text)
    {
        string name = string.Concat(text.Select(c => char.IsControl(c) ? ' ' : Numbers.FromFullWidth(c))).Trim();
        string[] words = [.. Split(name).Select(word => word.Text)];
        (string stem, string unit) = TakeUnit(Plain(name));
        (stem, PhasorPart part) = TakePart(stem);
        part = part == PhasorPart.Unmarked && unit is "deg" or "rad" ? PhasorPart.Angle : part;
        bool derived = unit is "other" or "hz" or "mhz" || words.Any(Vocabulary.Derived.Contains);
        Quantity quantity = derived ? Quantity.Unknown : QuantityOf(stem, unit, part);
        return new ColumnName(index, name, Tidy(stem), unit, part, quantity, words);
    }

    public bool Has(params ReadOnlySpan<string> words) => Words.AsSpan().ContainsAny(words);

    /// <summary>Whether the name holds a station's. PMU1 is not found in PMU12.</summary>
    public bool IsAt(string station)
    {
        string key = Key(station).Replace("+", "", StringComparison.Ordinal);
        for (int from = 0; from < Words.Length; from++)
        {
            for (int to = from + 1; to <= Words.Length; to++)
            {
                if (string.Concat(Words[from..to]) == key)
                {
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>The same column as one part of a phasor with this name.</summary>
    public ColumnName As(PhasorPart part, string stem) =>
        this with { Part = part, Stem = Tidy(stem), Quantity = QuantityOf(stem, Unit, part) };

    public override string ToString() => Text.Length > 0 ? $"'{Text}'" : $"column {Index + 1}";

    /// <summary>The name without what historians add to it, and with words for its signs.</summary>
    private static string Plain(string name)
    {
        // openHistorian puts a point's number in front, as "[12] ".
        name = name is ['[', >= '0' and <= '9', ..] ? name[(name.IndexOf(']', StringComparison.Ordinal) + 1)..] : name;
        foreach (string statistic in (string[])["(mean)", "(avg)", "(average)"])
        {
            name = name.Replace(statistic, "", StringComparison.OrdinalIgnoreCase);
        }

        name = string.Concat(name.Select(InWords));
        return name.Replace("幅值", " 幅值", StringComparison.Ordinal).Replace("相角", " 相角", StringComparison.Ordinal).Trim();

        static string InWords(char sign) =>
            sign switch { '∠' or 'θ' or 'φ' or 'ϕ' or 'δ' => " angle ", '|' => " ", _ => $"{sign}" };
    }

    private static (string Stem, string Unit) TakeUnit(string name)
    {
        int open = name.LastIndexOfAny(['[', '(']);
        int close = open < 0 ? -1 : name.IndexOfAny([']', ')'], open);
        string inside = close > 0 ? name[(open + 1)..close] : "";

        // In "Voltage (A)" the bracket holds a phase. In "(kV L-L)" the unit comes first.
        if (close > 0 && (Vocabulary.UnitOf(inside) ?? Vocabulary.UnitOf(inside.Split(' ', ',', '_')[0])) is { } inBrackets
            && !(inBrackets == "a" && Mentions(name, Vocabulary.Voltage)))
        {
            return (name.Remove(open, close - open + 1), inBrackets);
        }

        // Without brackets, one letter is more likely a phase or a quantity, MV is a voltage level, and "138 kV" is a bus.
        List<(int At, string Text)> words = Split(name);
        bool IsLevel(int i) => i > 0 && words[i - 1].Text.Length > 1 && char.IsAsciiDigit(words[i - 1].Text[0]);
        if (words is [.., _, (int at, { Length: > 1 } last)]
            && Vocabulary.UnitOf(last) is { } unit and not ("v" or "mv" or "ma")
            && !(unit == "kv" && IsLevel(words.Count - 1)))
        {
            return (name[..at], unit);
        }

        int kilo = Enumerable.Range(0, words.Count).FirstOrDefault(i => words[i].Text == "kv" && !IsLevel(i), -1);
        bool mayBeCurrent = Mentions(name, Vocabulary.Current) || words.Any(word => word.Text[0] == 'i');
        if (kilo >= 0 && words.Count > 1 && !mayBeCurrent)
        {
            return (name.Remove(words[kilo].At, 2), "kv");
        }

        return (name, name.Length > 1 ? Vocabulary.UnitOf(name) ?? "" : "");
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
            if (Vocabulary.Parts.TryGetValue(word, out string? part) && (part is "magnitude" or "angle" || Names(stem)))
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

        bool MayMeanAngle(string word) => word is "phase" or "pha" or "fase" || (word == "delta" && words.Count == 1);
        bool NamesAPhase(int i) => i < words.Count && (words[i].Text is "a" or "b" or "c" or "l" or "1" or "2" or "3"
            || Vocabulary.Voltage.Contains(words[i].Text) || Vocabulary.Current.Contains(words[i].Text));
        int phase = words.FindLastIndex(word => MayMeanAngle(word.Text));
        return phase >= 0 && !NamesAPhase(phase + 1)
            ? (name.Remove(words[phase].At, words[phase].Text.Length), PhasorPart.Angle)
            : (name, PhasorPart.Unmarked);

        static bool Names(string stem) => QuantityOf(stem, "", PhasorPart.Magnitude) != Quantity.Unknown;
    }

    private static Quantity QuantityOf(string stem, string unit, PhasorPart part)
    {
        string[] words = [.. Split(stem).Select(word => word.Text)];
        int derived = Array.FindLastIndex(words, Vocabulary.PerhapsDerived.Contains);
        if (derived >= 0 && part is not (PhasorPart.Magnitude or PhasorPart.Angle))
        {
            return Quantity.Unknown;
        }

        words = words[(derived + 1)..];
        string? code = words.LastOrDefault(IsCode);

        // The micro-PMU calls its voltages L1 to L3 and its currents C1 to C3.
        string? microCode = part != PhasorPart.Unmarked && words is [.., "l" or "c", "1" or "2" or "3"] ? words[^2] : null;

        // A part of a word comes late, since it may be that of a station, such as Volta or Stromness.
        string rest = string.Join(' ', words);
        Quantity[] clues =
        [
            Either(words.Any(Vocabulary.Voltage.Contains), words.Any(Vocabulary.Current.Contains)),
            Vocabulary.QuantityOf(unit),
            Coded(code),
            Either(Mentions(rest, Vocabulary.Voltage), Mentions(rest, Vocabulary.Current)),
            Coded(microCode),
        ];
        return Array.Find(clues, clue => clue != Quantity.Unknown);

        static Quantity Either(bool voltage, bool current) => (voltage, current) switch
        {
            (true, false) => Quantity.Voltage,
            (false, true) => Quantity.Current,
            _ => Quantity.Unknown,
        };

        static Quantity Coded(string? code) => code switch
        {
            null => Quantity.Unknown,
            ['v' or 'u' or 'l', ..] => Quantity.Voltage,
            _ => Quantity.Current,
        };

        static bool IsCode(string word) =>
            word is "curr" or "cur" or "amps" || (word[0] is 'v' or 'u' or 'i' && IsSuffix(word[1..]));

        // SEL adds a terminal's letter and PM.
        static bool IsSuffix(string rest) => Vocabulary.Suffixes.Contains(rest) || (rest is [.., 'p', 'm'] && rest.Length <= 4);
    }

    private static bool Mentions(string name, string[] words) =>
        words.Any(word => name.Contains(word, StringComparison.OrdinalIgnoreCase));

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
            || (char.IsUpper(name[i]) && !(i == start + 1 && name[start] is 'k' or 'm' or 'к')
                && (char.IsLower(name[i - 1]) || (i + 1 < name.Length && char.IsLower(name[i + 1]))));
    }

    /// <summary>Closes the hole that a word left.</summary>
    private static string Tidy(string stem)
    {
        const string Joints = " _-:./,";
        static bool IsJoint(char letter) => Joints.Contains(letter, StringComparison.Ordinal);

        StringBuilder tidy = new();
        foreach (char letter in stem.Replace("()", "", StringComparison.Ordinal).Replace("[]", "", StringComparison.Ordinal))
        {
            if (!IsJoint(letter) || (tidy.Length > 0 && !IsJoint(tidy[^1])))
            {
                tidy.Append(letter);
            }
        }

        return tidy.ToString().AsSpan().TrimEnd(Joints).ToString();
    }
}

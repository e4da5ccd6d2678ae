namespace PmuEdge.Lines;

/// <summary>What the names that vendors and utilities give to phasors say about them.</summary>
internal static class PhasorNames
{
    private static readonly string[][] PhaseMarks =
        [["A", "B", "C"], ["AB", "BC", "CA"], ["R", "S", "T"], ["R", "Y", "B"], ["1", "2", "3"]];

    // What stands before a digit that numbers a phase, as against a bus or a feeder.
    private static readonly string[] BeforePhaseDigit = ["V", "U", "I", "L", "C", "PH", "PHASE", "VOLTAGE", "CURRENT"];

    private static readonly string[] PositiveWords =
        ["POS", "POSITIVE", "POSSEQ", "POSITIVESEQUENCE", "PSEQ", "PS", "PSV", "PSI"];
    private static readonly string[] PositiveMarks = ["1", "P", "PM", "POS", "POSSEQ", "PS", "PSEQ"];
    private static readonly string[] UnbalanceWords = ["NEG", "NEGATIVE", "NEGSEQ", "ZERO", "ZEROSEQ", "NEUTRAL"];
    private static readonly string[] UnbalanceMarks = ["0", "2", "N", "G", "NEG", "ZERO"];

    /// <summary>V1, V1LPM, "BAY1_VP", I+, "Pos Seq Voltage". V1 is phase 1 instead if <see cref="PhaseSets"/> finds V2 and V3.</summary>
    public static bool IsPositiveSequence(string name) =>
        (name.Contains('+', StringComparison.Ordinal) && !IsUnbalance(name))
        || HasMark(name, PositiveMarks) || Words(name).Any(PositiveWords.Contains);

    /// <summary>Zero sequence, negative sequence or neutral: near nothing on a healthy line.</summary>
    public static bool IsUnbalance(string name) => HasMark(name, UnbalanceMarks) || Words(name).Any(UnbalanceWords.Contains);

    /// <summary>Whether a word of the name starts as a current's does, or as a voltage's.</summary>
    public static bool Suggests(string name, bool current) => Words(name).Any(word => current
        ? word is ['I', ..] and { Length: <= 4 } || word.StartsWith("CUR", StringComparison.Ordinal) || word is "AMPS"
        : word is ['V' or 'U', ..] and { Length: <= 4 } || word.StartsWith("VOLT", StringComparison.Ordinal));

    /// <summary>The indexes of each three names that differ only in their phase, as A, B, C.</summary>
    public static List<int[]> PhaseSets(IReadOnlyList<string> names)
    {
        string[] upper = [.. names.Select(name => name.ToUpperInvariant())];
        Dictionary<string, int> indexes = [];
        for (int i = 0; i < upper.Length; i++)
        {
            indexes.TryAdd(upper[i], i);
        }

        return [.. upper.Distinct().Select(name => SetLedBy(name, indexes)).OfType<int[]>()];
    }

    /// <summary>Whether three names are such as VAB, VBC and VCA, or U12, U23 and U31: they differ in two letters that go round.</summary>
    public static bool AreBetweenPhases(string[] names)
    {
        if (names.Any(name => name.Length != names[0].Length))
        {
            return false;
        }

        int[] places = [.. Enumerable.Range(0, names[0].Length).Where(at => names[0][at] != names[1][at])];
        return places is [int first, int second] && names[0][second] == names[1][first] && names[2][second] == names[0][first];
    }

    /// <summary>How many letters two names share at their start and at their end.</summary>
    public static int Likeness(string one, string other) =>
        one.AsSpan().CommonPrefixLength(other) + one.Reverse().Zip(other.Reverse()).TakeWhile(pair => pair.First == pair.Second).Count();

    /// <summary>Whether a user means this name: case, spaces and underscores do not count.</summary>
    public static bool Same(string name, string typed) => Bare(name).Equals(Bare(typed), StringComparison.OrdinalIgnoreCase);

    private static string Bare(string name) => string.Concat(name.Where(letter => letter != '_' && !char.IsWhiteSpace(letter)));

    private static int[]? SetLedBy(string name, Dictionary<string, int> indexes)
    {
        foreach (string[] marks in PhaseMarks)
        {
            // From the end, since the phase follows the bay in names such as "FEEDER A VA".
            for (int at = name.Length - marks[0].Length; at >= 0; at--)
            {
                if (!name.AsSpan(at).StartsWith(marks[0]))
                {
                    continue;
                }

                string before = name[..at];
                string after = name[(at + marks[0].Length)..];
                if (indexes.TryGetValue(before + marks[1] + after, out int b)
                    && indexes.TryGetValue(before + marks[2] + after, out int c)
                    && (marks[0] != "1" || NumbersAPhase(before, after)))
                {
                    return [indexes[name], b, c];
                }
            }
        }

        return null;
    }

    private static bool NumbersAPhase(string before, string after) =>
        (after.Length == 0 || !char.IsAsciiDigit(after[0]))
        && BeforePhaseDigit.Any(word => before.TrimEnd(' ', '_', '-').EndsWith(word, StringComparison.Ordinal));

    private static string[] Words(string name) =>
        string.Concat(name.Select(letter => char.IsLetter(letter) ? char.ToUpperInvariant(letter) : ' '))
            .Split(' ', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Whether V, U or I is followed by one of the marks.</summary>
    private static bool HasMark(string name, string[] marks)
    {
        string upper = name.ToUpperInvariant();
        for (int at = 0; at < upper.Length; at++)
        {
            if (upper[at] is not ('V' or 'U' or 'I'))
            {
                continue;
            }

            string rest = upper[(at + 1)..];
            bool opensWord = at == 0 || !char.IsLetter(upper[at - 1]);
            rest = opensWord && rest.StartsWith('_') ? rest[1..] : rest;

            // A digit may run on into letters, as in V1LPM. Inside a word, as in PMU1 or MAIN, only a closing V1 or I1 counts.
            bool digits = rest.Length > 0 && char.IsAsciiDigit(rest[0]);
            string mark = string.Concat(rest.TakeWhile(digits ? char.IsAsciiDigit : char.IsLetter));
            if (marks.Contains(mark) && (opensWord || (digits && upper[at] != 'U' && rest == mark)))
            {
                return true;
            }
        }

        return false;
    }
}

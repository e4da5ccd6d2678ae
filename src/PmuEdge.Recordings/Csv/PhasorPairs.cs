namespace PmuEdge.Recordings.Csv;

/// <summary>A phasor in a table: its magnitude with or without an angle, or its real and imaginary parts.</summary>
internal sealed record PhasorColumns(ColumnName First, ColumnName? Second, bool IsCurrent)
{
    public string Name => First.Stem.Length > 0 ? First.Stem : First.Text.Length > 0 ? First.Text : First.ToString();

    public bool IsRectangular => First.Part == PhasorPart.Real;

    public override string ToString() => Second is null ? $"{First}" : $"{First} with {Second}";
}

/// <summary>Finds the columns that together make a phasor.</summary>
internal static class PhasorPairs
{
    /// <summary>Every phasor, including the pairs whose names do not say whether they are a voltage or a current.</summary>
    public static List<PhasorColumns> Find(ColumnName[] columns) => Pair(MarkByWord(MarkByTag(MarkByLetter(columns))));

    /// <summary>Two names that differ only in M and A are a magnitude and its angle: VPM and VPA, Vm and Va, PM1:V and PA1:VH.</summary>
    private static ColumnName[] MarkByLetter(ColumnName[] columns)
    {
        ColumnName[] marked = [.. columns];
        ILookup<string, ColumnName> angles = columns
            .Where(column => column.Part == PhasorPart.Unmarked || column.Unit is "deg" or "rad")
            .ToLookup(StemWithoutH, StringComparer.OrdinalIgnoreCase);
        foreach (ColumnName column in Unmarked(columns))
        {
            string stem = column.Stem;
            for (int at = stem.Length - 1; at >= 0; at--)
            {
                if (stem[at] is 'M' or 'm' && UnpairedAngle($"{stem[..at]}A{stem[(at + 1)..]}") is { } angle)
                {
                    marked[column.Index] = column.As(PhasorPart.Magnitude, stem.Remove(at, 1));
                    marked[angle.Index] = angle.As(PhasorPart.Angle, stem.Remove(at, 1));
                    break;
                }
            }
        }

        return marked;

        static string StemWithoutH(ColumnName column) => column.Stem is [.., ':', _, 'H'] ? column.Stem[..^1] : column.Stem;

        ColumnName? UnpairedAngle(string stem) =>
            angles[stem].FirstOrDefault(angle => ReferenceEquals(marked[angle.Index], angle));
    }

    /// <summary>
    /// openPDC's tags end in V and VH for a voltage's magnitude and angle, and in I and IH for a current's, as in
    /// BUS1:ABBVH.
    /// </summary>
    private static ColumnName[] MarkByTag(ColumnName[] columns)
    {
        ColumnName[] marked = [.. columns];
        ILookup<string, ColumnName> byStem = Unmarked(columns).ToLookup(column => column.Stem);
        foreach (ColumnName column in columns.Where(column => column is { Part: PhasorPart.Unmarked, Stem: [.., 'V' or 'I'] }))
        {
            if (byStem[column.Stem + "H"].FirstOrDefault() is { } angle)
            {
                Quantity quantity = column.Stem[^1] == 'V' ? Quantity.Voltage : Quantity.Current;
                marked[column.Index] = column with { Part = PhasorPart.Magnitude, Quantity = quantity };
                marked[angle.Index] = angle with { Part = PhasorPart.Angle, Quantity = quantity, Stem = column.Stem };
            }
        }

        return marked;
    }

    /// <summary>In V_phase_A the word names the phase or the angle. It is the angle if V_mag_A is there too.</summary>
    private static ColumnName[] MarkByWord(ColumnName[] columns)
    {
        ColumnName[] marked = [.. columns];
        ILookup<string, ColumnName> unmarked = Unmarked(columns).ToLookup(column => string.Join(' ', column.Words));
        foreach (ColumnName column in columns.Where(column => column.Part == PhasorPart.Magnitude))
        {
            int at = Array.FindLastIndex(column.Words, word => Vocabulary.Parts.GetValueOrDefault(word) == "magnitude");
            IEnumerable<string> names = ((string[])["phase", "ph", "phs", "fase", "deg", "rad"])
                .Select(angle => string.Join(' ', column.Words.Select((word, i) => i == at ? angle : word)));
            if (at >= 0 && names.SelectMany(name => unmarked[name]).FirstOrDefault() is { } partner)
            {
                marked[partner.Index] = partner.As(PhasorPart.Angle, column.Stem);
            }
        }

        return marked;
    }

    private static IEnumerable<ColumnName> Unmarked(ColumnName[] columns) =>
        columns.Where(column => column.Part == PhasorPart.Unmarked);

    /// <summary>Whether a column may be a phasor's magnitude or its real part.</summary>
    private static bool MayComeFirst(ColumnName column)
    {
        if (column.IsFrequency || column.IsStatus)
        {
            return false;
        }

        return column.Quantity == Quantity.Unknown
            ? column.Part == PhasorPart.Magnitude && !column.Has([.. Vocabulary.Derived, .. Vocabulary.PerhapsDerived])
            : column.Part is PhasorPart.Unmarked or PhasorPart.Magnitude or PhasorPart.Real;
    }

    private static List<PhasorColumns> Pair(ColumnName[] columns)
    {
        ColumnName[] firsts = [.. columns.Where(MayComeFirst)];
        ColumnName[] seconds = [.. columns.Where(column => column.Part is PhasorPart.Angle or PhasorPart.Imaginary)];
        ILookup<string, ColumnName> byStem = seconds.ToLookup(column => ColumnName.Key(column.Stem));
        Dictionary<int, ColumnName> partners = [];
        HashSet<int> taken = [];
        foreach (ColumnName first in firsts)
        {
            Match(first, byStem[ColumnName.Key(first.Stem)]);
        }

        // Then the looser pairs, such as "Current_A" with "Current_Angle" beside it, or "Voltage" with the only
        // "Angle", or the next "Angle.1".
        foreach (ColumnName first in firsts.Where(first => !partners.ContainsKey(first.Index)))
        {
            bool alone = firsts.Count(other => other.Quantity == first.Quantity) == 1;
            bool oneSecond = seconds.Count(second => second.Quantity == first.Quantity) == 1;
            bool onePair = alone && oneSecond && first.Quantity != Quantity.Unknown;
            Match(first, seconds.Where(second => second.Stem.All(char.IsAsciiDigit)
                ? second.Index == first.Index + 1 || firsts.Length == 1
                : second.Quantity == first.Quantity
                    && (onePair || ((alone || second.Index == first.Index + 1) && Begins(first.Stem, second.Stem)))));
        }

        PhasorColumns[] all =
        [
            .. firsts.Where(first => first.Quantity != Quantity.Unknown || partners.ContainsKey(first.Index)).Select(WithPartner),
        ];
        HashSet<Quantity> paired = [.. all.Where(phasor => phasor.Second is not null).Select(phasor => phasor.First.Quantity)];
        return [.. all.Where(phasor => phasor.Second is not null || CountsAlone(phasor.First))];

        PhasorColumns WithPartner(ColumnName first) =>
            new(first, partners.GetValueOrDefault(first.Index), first.Quantity == Quantity.Current);

        // A bare name such as "Voltage" counts only where nothing is more clearly a phasor.
        bool CountsAlone(ColumnName first) =>
            first.Part == PhasorPart.Magnitude || (first.Part == PhasorPart.Unmarked && !paired.Contains(first.Quantity));

        void Match(ColumnName first, IEnumerable<ColumnName> candidates)
        {
            PhasorPart wanted = first.Part == PhasorPart.Real ? PhasorPart.Imaginary : PhasorPart.Angle;
            if (candidates.FirstOrDefault(second => second.Part == wanted && taken.Add(second.Index)) is { } partner)
            {
                partners[first.Index] = partner;
            }
        }

        static bool Begins(string one, string other) =>
            one.StartsWith(other, StringComparison.OrdinalIgnoreCase)
            || other.StartsWith(one, StringComparison.OrdinalIgnoreCase);
    }
}

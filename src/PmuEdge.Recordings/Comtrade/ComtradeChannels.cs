using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>The channels of one PMU in a record. A column's index is that of its analog channel.</summary>
/// <param name="Stat">The digital that holds each bit of its STAT word; empty if it has none.</param>
internal sealed record RecordedPmu(string Name, RecordedPhasor[] Phasors, ColumnName? Frequency, int[] Stat);

internal sealed record RecordedPhasor(string Name, PhasorColumns Columns, PhasorComponent Component);

/// <summary>
/// Finds a record's PMUs by the PSRC's schema for phasors in COMTRADE. Channels that do not follow it are known as a table's columns
/// are, by their names and units.
/// </summary>
internal static class ComtradeChannels
{
    private static readonly string[] StatNames =
        "TRG1 TRG2 TRG3 TRG4 UNLK1 UNLK2 SEC1 SEC2 SEC3 SEC4 CFGCH PMUTR SORT SYNC PMUERR DTVLD".Split(' ');

    private static readonly string[] ClockNames = "TQ_CNT0 TQ_CNT1 TQ_CNT2 TQ_CNT3 TQ_LSPND TQ_LSOCC TQ_LSDIR".Split(' ');

    /// <param name="unnamed">The station of channels that name none.</param>
    /// <param name="swings">Whether an analog channel often goes below zero, as no magnitude does.</param>
    public static RecordedPmu[] Find(ComtradeConfig config, string unnamed, Func<int, bool> swings)
    {
        // The phase field Im is a current's magnitude, unless there is an Re.
        bool spelled = config.Analogs.Any(analog => analog.Phase is "Re" or "RE" or "re");
        ComtradeAnalog[] analogs = Array.ConvertAll(config.Analogs, analog =>
            spelled && analog.Phase.ToUpperInvariant() is "RE" or "IM" ? analog with { Phase = $"?{analog.Phase[0]}" } : analog);
        ColumnName[] columns = Columns(analogs);
        List<PhasorColumns> phasors = Pairs(analogs, columns);

        // A waveform may be named just as a magnitude is.
        phasors.RemoveAll(phasor => phasor.First.Quantity == Quantity.Unknown || (!phasor.IsRectangular && swings(phasor.First.Index)));
        string StationOf(PhasorColumns phasor) => Prefix(analogs[phasor.First.Index].Name) is { } prefix
            && prefix == Prefix(analogs[(phasor.Second ?? phasor.First).Index].Name) ? prefix : "";
        IGrouping<string, PhasorColumns>[] stations = [.. phasors.OrderBy(phasor => phasor.First.Index).GroupBy(StationOf)];

        // In BUS:V1 and LINE:I1 the colons part something other than stations.
        if (stations.Where(station => !station.All(one => one.IsCurrent)).ToArray() is [{ } only] && !only.Any(one => one.IsCurrent)
            && stations.Length > 1)
        {
            stations = [.. stations.SelectMany(station => station).GroupBy(_ => "")];
        }

        HashSet<string> names = [.. stations.Select(station => station.Key)];
        ColumnName[] frequencies = [.. columns.Where(column => analogs[column.Index].Phase is "F" or "f"
            || (column.IsFrequency && !analogs[column.Index].Phase.Equals("df", StringComparison.OrdinalIgnoreCase)))];
        ILookup<string, ComtradeDigital> digitals = config.Digitals.ToLookup(digital => Owner(digital.Name));
        ILookup<string, ColumnName> frequencyOf = frequencies.ToLookup(column => Owner(analogs[column.Index].Name));
        return [.. stations.Select(station => new RecordedPmu(
            station.Key.Length > 0 ? station.Key : unnamed,
            Phasors([.. station], station.Key, analogs),
            frequencyOf[station.Key].Concat(frequencyOf[""]).FirstOrDefault(),
            Bits(config, [.. digitals[station.Key], .. stations.Length == 1 ? digitals[""] : []], StatNames, bit => $"S{bit:X}")))];

        // Some writers join a STAT bit to its station with an underscore.
        string Owner(string channel) =>
            (Prefix(channel) ?? channel[..Math.Max(channel.LastIndexOf('_'), 0)]) is var prefix && names.Contains(prefix) ? prefix : "";
    }

    /// <summary>The digital that holds each bit of the time quality; empty if there is none.</summary>
    public static int[] ClockBits(ComtradeConfig config) => Bits(config, config.Digitals, ClockNames, bit => $"T{bit + 1}");

    /// <summary>A word counts only if it is whole, since a relay's own SYNC or T1 is something else.</summary>
    private static int[] Bits(ComtradeConfig config, ComtradeDigital[] offered, string[] names, Func<int, string> phase)
    {
        int[]? All(Func<ComtradeDigital, int, bool> holds)
        {
            IEnumerable<ComtradeDigital?> found = names.Select((_, bit) => Array.Find(offered, digital => holds(digital, bit)));
            int[] bits = [.. found.Select(digital => Array.FindIndex(config.Digitals, one => ReferenceEquals(one, digital)))];
            return bits.Contains(-1) ? null : bits;
        }

        // Names come first, since some writers count the time quality's phase fields from T0.
        return All((digital, bit) => digital.Name.EndsWith(names[bit], StringComparison.OrdinalIgnoreCase))
            ?? All((digital, bit) => digital.Phase == phase(bit)) ?? [];
    }

    private static string? Prefix(string name) =>
        name.IndexOf(':', StringComparison.Ordinal) is int colon and > 0 ? name[..colon].Trim() : null;

    /// <summary>Each channel as a column. Channels of one name are told apart by their circuits and phases.</summary>
    private static ColumnName[] Columns(ComtradeAnalog[] analogs)
    {
        ILookup<string, ComtradeAnalog> byName = analogs.ToLookup(analog => analog.Name);
        return [.. analogs.Select((analog, index) =>
        {
            (string phase, PhasorPart part) = PhaseField(analog);
            IEnumerable<ComtradeAnalog> namesakes = byName[analog.Name].Where(other => other.Unit == analog.Unit);
            string name = analog.Name + (namesakes.Any(other => other.Circuit != analog.Circuit) ? $" {analog.Circuit}" : "")
                + (namesakes.Any(other => PhaseField(other).Phase != phase) ? $" {phase}" : "");
            string unit = UnitOf(analog.Unit);
            ColumnName column = ColumnName.Parse(index, unit.Length > 0 ? $"{name} ({(unit == "other" ? "W" : unit)})" : name);

            // The unit outranks the name, in which V may be a bay. A writer that marks its currents as I may give them all volts.
            Quantity quantity = phase == "I" ? Quantity.Current : Vocabulary.QuantityOf(Vocabulary.UnitOf(unit) ?? "");
            return column with
            {
                Text = name,
                Unit = Vocabulary.UnitOf(unit) ?? column.Unit,
                Part = part == PhasorPart.Unmarked ? column.Part : part,
                Quantity = quantity == Quantity.Unknown || (column.Quantity == Quantity.Unknown && part == PhasorPart.Unmarked)
                    ? column.Quantity
                    : quantity,
            };
        })];
    }

    private static string UnitOf(string text) => text.ToUpperInvariant() switch
    {
        "RADS" => "rad",
        "º" => "deg",
        "" or "NONE" or "-" => "",
        _ => Vocabulary.UnitOf(text) is null ? "other" : text,
    };

    /// <summary>The schema's phase field is a phase or a sequence, and then a part. "CA" in volts is a line-to-line phase.</summary>
    private static (string Phase, PhasorPart Part) PhaseField(ComtradeAnalog analog)
    {
        bool isSize = Vocabulary.QuantityOf(Vocabulary.UnitOf(analog.Unit) ?? "") != Quantity.Unknown;
        PhasorPart part = analog.Phase.ToUpperInvariant() switch
        {
            [_, 'M'] or "M" => PhasorPart.Magnitude,
            [_, 'A'] when !isSize => PhasorPart.Angle,
            ['A' or 'B' or 'C' or 'P' or 'N' or '+' or '-' or '0' or '?', 'R'] => PhasorPart.Real,
            [_, 'I'] => PhasorPart.Imaginary,
            _ => PhasorPart.Unmarked,
        };
        return (part == PhasorPart.Unmarked ? analog.Phase : analog.Phase[..^1], part);
    }

    /// <summary>By the schema; failing that by name; and failing that, an angle goes with the volts or amperes before it.</summary>
    private static List<PhasorColumns> Pairs(ComtradeAnalog[] analogs, ColumnName[] columns)
    {
        List<PhasorColumns> phasors = AdjacentPairs(analogs, columns);
        HashSet<int> Paired() =>
            [.. phasors.Where(pair => pair.Second is not null).SelectMany(pair => (int[])[pair.First.Index, pair.Second!.Index])];

        (HashSet<int> taken, ColumnName blank) = (Paired(), ColumnName.Parse(0, ""));
        phasors.AddRange(PhasorPairs.Find([.. columns.Select(one => taken.Contains(one.Index) ? blank with { Index = one.Index } : one)]));
        taken = Paired();
        foreach ((ColumnName size, ColumnName angle) in columns.Zip(columns.Skip(1)))
        {
            if (size.Part is PhasorPart.Unmarked or PhasorPart.Magnitude && Vocabulary.QuantityOf(size.Unit) != Quantity.Unknown
                && angle.Unit is "deg" or "rad" && !taken.Contains(size.Index) && !taken.Contains(angle.Index))
            {
                phasors.RemoveAll(alone => alone.First.Index == size.Index);
                phasors.Add(new PhasorColumns(size, angle, size.Quantity == Quantity.Current));
            }
        }

        return phasors;
    }

    /// <summary>The schema's pairs, whose two names need have nothing in common.</summary>
    private static List<PhasorColumns> AdjacentPairs(ComtradeAnalog[] analogs, ColumnName[] columns)
    {
        List<PhasorColumns> pairs = [];
        for (int i = 0; i + 1 < analogs.Length; i++)
        {
            bool inOrder = PhaseField(analogs[i]).Part is PhasorPart.Magnitude or PhasorPart.Real;
            (int first, int second) = inOrder ? (i, i + 1) : (i + 1, i);
            ((string phase, PhasorPart part), (string otherPhase, PhasorPart otherPart)) =
                (PhaseField(analogs[first]), PhaseField(analogs[second]));
            if ((part, otherPart) is (PhasorPart.Magnitude, PhasorPart.Angle) or (PhasorPart.Real, PhasorPart.Imaginary)
                && phase == otherPhase && (inOrder || columns[first].Stem == columns[second].Stem))
            {
                ColumnName leading = analogs[first].Name == analogs[second].Name
                    ? columns[first] with { Stem = columns[first].Text }
                    : columns[first];
                pairs.Add(new PhasorColumns(leading, columns[second], leading.Quantity == Quantity.Current));
                i++;
            }
        }

        return pairs;
    }

    private static RecordedPhasor[] Phasors(PhasorColumns[] columns, string station, ComtradeAnalog[] analogs)
    {
        string[] names = [.. columns.Select(phasor => station.Length > 0 ? phasor.Name.Split(':', 2)[^1].Trim() : phasor.Name)];
        PhasorComponent[] components = [.. columns.Select(phasor => PhaseField(analogs[phasor.First.Index]).Phase.ToUpperInvariant() switch
        {
            "A" or "AN" or "AG" or "L1" => PhasorComponent.PhaseA,
            "B" or "BN" or "BG" or "L2" => PhasorComponent.PhaseB,
            "C" or "CN" or "CG" or "L3" => PhasorComponent.PhaseC,
            "P" or "+" => PhasorComponent.Positive,
            "N" or "-" => PhasorComponent.Negative,
            "0" => PhasorComponent.Zero,
            _ => PhasorComponent.Unknown,
        })];

        // Where the names make a set of three they know best, since B is the third of R, Y and B.
        foreach (int[] set in PhasorNames.PhaseSets(names).Where(set => set.Any(i => components[i] == PhasorComponent.Unknown)))
        {
            (components[set[0]], components[set[1]], components[set[2]]) =
                (PhasorComponent.PhaseA, PhasorComponent.PhaseB, PhasorComponent.PhaseC);
        }

        return [.. columns.Select((phasor, i) => new RecordedPhasor(names[i], phasor, components[i]))];
    }
}

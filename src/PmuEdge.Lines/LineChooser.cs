using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <param name="Component">What the source declares. Where it declares nothing, the name decides.</param>
internal sealed record NamedPhasor(string Name, bool IsCurrent, PhasorComponent Component = PhasorComponent.Unknown);

internal sealed record StationPhasors(string Name, IReadOnlyList<NamedPhasor> Phasors)
{
    /// <summary>A station or phasor with no name, or with one that is taken, is given a number, so that each can be asked for.</summary>
    public static StationPhasors[] Of(StreamConfig config)
    {
        HashSet<string> stations = [];
        return [.. config.Pmus.Select(pmu =>
        {
            HashSet<string> phasors = [];
            return new StationPhasors(
                Distinct(pmu.Station, "PMU", pmu.IdCode, stations),
                [.. pmu.Phasors.Select((phasor, i) => new NamedPhasor(Distinct(phasor.Name, "phasor", i + 1, phasors), phasor.IsCurrent, phasor.Component))]);
        })];
    }

    private static string Distinct(string name, string kind, int number, HashSet<string> taken) =>
        name.Length == 0 ? $"{kind} #{number}" : taken.Add(name) ? name : $"{name} #{number}";
}

/// <param name="Voltage">Indexes of the station's phasors: one, or phases A, B and C.</param>
/// <param name="Current">As the voltage, or empty.</param>
/// <param name="Channels">The choice in words.</param>
internal sealed record ChosenLine(int Station, int[] Voltage, int[] Current, string Name, string Channels);

/// <summary>Finds the phasors of each line, for streams and tables alike.</summary>
internal static class LineChooser
{
    private const int MaxNamesListed = 24;

    /// <summary>One line for each spec, or with no spec the best line of the first station that has a voltage.</summary>
    /// <exception cref="InputException">The source lacks what was asked for.</exception>
    public static List<ChosenLine> Choose(IReadOnlyList<StationPhasors> stations, IReadOnlyList<LineSpec> specs)
    {
        List<ChosenLine> lines = [.. (specs.Count > 0 ? specs : [new LineSpec()]).Select(spec => Choose(stations, spec))];
        for (int i = 1; i < lines.Count; i++)
        {
            // Events are told apart by station and line, and a concentrator may give its stations the same name.
            ChosenLine line = lines[i];
            if (lines.Take(i).Any(other => other.Name == line.Name && stations[other.Station].Name == stations[line.Station].Name))
            {
                lines[i] = line with { Name = $"{line.Name} ({i + 1})" };
            }
        }

        return lines;
    }

    private static ChosenLine Choose(IReadOnlyList<StationPhasors> stations, LineSpec spec)
    {
        if (spec.Voltage.Count is 2 or > 3 || spec.Current.Count is 2 or > 3)
        {
            throw new InputException("A line's voltage or current is one phasor, or three: phases A, B and C.");
        }

        int[] named = [.. Enumerable.Range(0, stations.Count).Where(i => spec.Station is null || PhasorNames.Same(stations[i].Name, spec.Station))];
        if (named.Length == 0)
        {
            throw new InputException($"There is no station \"{spec.Station}\". Name one of these: {List(stations.Select(s => s.Name))}.");
        }

        bool noCurrent = spec.Current is [string only] && PhasorNames.Same(only, "none");
        foreach (int station in named)
        {
            IReadOnlyList<NamedPhasor> phasors = stations[station].Phasors;
            int[] voltage = Find(phasors, spec.Voltage, current: false);
            int[] current = noCurrent ? [] : Find(phasors, spec.Current, current: true);
            if (voltage.Length > 0 && !voltage.Contains(-1) && !current.Contains(-1))
            {
                string name = Join(phasors, voltage, "+") + (current.Length > 0 ? "/" + Join(phasors, current, "+") : "");
                string channels = $"voltage {Describe(phasors, voltage)}, "
                    + (current.Length > 0 ? $"current {Describe(phasors, current)}" : "no current");
                return new ChosenLine(station, voltage, current, spec.Name ?? name, channels);
            }
        }

        string[] asked = [.. spec.Voltage, .. noCurrent ? [] : spec.Current];
        string[] present = [.. named.SelectMany(i => stations[i].Phasors).Select(phasor => phasor.Name)];
        string[] absent = [.. asked.Where(typed => !present.Any(name => PhasorNames.Same(name, typed)))];
        string cause = absent.Length > 0 ? $"There is no phasor {List(absent)}"
            : spec.Voltage.Count == 0 ? "There is no voltage phasor"
            : $"No one station has all of {List(asked)}";
        throw new InputException($"{cause}. Name the line's voltage and current from these: {List(present)}.");
    }

    /// <summary>The named phasors, -1 standing for one that is absent; or with no names, the best of that type.</summary>
    private static int[] Find(IReadOnlyList<NamedPhasor> phasors, IReadOnlyList<string> names, bool current)
    {
        int[] all = [.. Enumerable.Range(0, phasors.Count)];
        int[] ofType = [.. all.Where(i => phasors[i].IsCurrent == current)];

        // A name outranks the declared type, which some devices get wrong.
        return names.Count == 0 ? Best(phasors, ofType)
            : [.. names.Select(typed => all.Where(i => phasors[i].Name == typed).Concat(ofType).Concat(all)
                .FirstOrDefault(i => PhasorNames.Same(phasors[i].Name, typed), -1))];
    }

    private static int[] Best(IReadOnlyList<NamedPhasor> phasors, int[] ofType)
    {
        int[] Declared(PhasorComponent component) => [.. ofType.Where(i => phasors[i].Component == component).Take(1)];

        int[] positive = Declared(PhasorComponent.Positive);
        if (positive.Length > 0)
        {
            return positive;
        }

        // A device that does not fill in the component sends 0, which means zero sequence; so the names still get their say.
        int[] unsaid = [.. ofType.Where(i => phasors[i].Component is PhasorComponent.Unknown or PhasorComponent.Zero)];
        List<int[]> sets = [.. PhasorNames.PhaseSets([.. unsaid.Select(i => phasors[i].Name)]).Select(set => set.Select(i => unsaid[i]).ToArray())];
        positive = [.. unsaid.Except(sets.SelectMany(set => set)).Where(i => PhasorNames.IsPositiveSequence(phasors[i].Name)).Take(1)];
        int[] phases =
        [
            .. Declared(PhasorComponent.PhaseA), .. Declared(PhasorComponent.PhaseB),
            .. Declared(PhasorComponent.PhaseC),
        ];
        return positive.Length > 0 ? positive
            : phases.Length == 3 ? phases
            : sets.Count > 0 ? sets[0]
            : phases.Length > 0 ? phases[..1]
            : [.. unsaid.Where(i => !PhasorNames.IsIdle(phasors[i].Name)).Concat(ofType).Take(1)];
    }

    private static string Describe(IReadOnlyList<NamedPhasor> phasors, int[] indexes) =>
        (indexes.Length == 3 ? "from phases " : "") + Join(phasors, indexes, ", ");

    private static string Join(IReadOnlyList<NamedPhasor> phasors, int[] indexes, string separator) =>
        string.Join(separator, indexes.Select(i => phasors[i].Name.Length > 0 ? phasors[i].Name : $"phasor {i + 1}"));

    private static string List(IEnumerable<string> names)
    {
        string[] quoted = [.. names.Distinct().Select(name => $"\"{name}\"")];
        return quoted.Length == 0 ? "(none)"
            : string.Join(", ", quoted.Take(MaxNamesListed)) + (quoted.Length > MaxNamesListed ? $" and {quoted.Length - MaxNamesListed} more" : "");
    }
}

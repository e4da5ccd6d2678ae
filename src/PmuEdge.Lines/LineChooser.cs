using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <param name="Component">What the source declares. Where it declares nothing, the name decides.</param>
internal sealed record NamedPhasor(string Name, bool IsCurrent, PhasorComponent Component = PhasorComponent.Unknown)
{
    /// <summary>Its value is next to nothing beside its neighbours'. It is chosen only by name.</summary>
    public bool IsDead { get; init; }
}

internal sealed record StationPhasors(string Name, IReadOnlyList<NamedPhasor> Phasors)
{
    /// <summary>A station or phasor with no name, or with one that is taken, is given a number, so that each can be asked for.</summary>
    public static StationPhasors[] Of(StreamConfig config)
    {
        HashSet<string> stations = [];
        return [.. config.Pmus.Select(pmu => Of(pmu, Distinct(pmu.Station, "PMU", pmu.IdCode, stations)))];
    }

    private static StationPhasors Of(PmuConfig pmu, string station)
    {
        HashSet<string> taken = [];
        NamedPhasor Named(PhasorChannel phasor, int index) =>
            new(Distinct(phasor.Name, "phasor", index + 1, taken), phasor.IsCurrent, phasor.Component);

        return new StationPhasors(station, [.. pmu.Phasors.Select(Named)]);
    }

    private static string Distinct(string name, string kind, int number, HashSet<string> taken)
    {
        if (name.Length == 0)
        {
            return $"{kind} #{number}";
        }

        return taken.Add(name) ? name : $"{name} #{number}";
    }
}

/// <param name="Voltage">Indexes of the station's phasors: one, or phases A, B and C.</param>
/// <param name="Current">As the voltage, or empty.</param>
/// <param name="Channels">The choice in words.</param>
internal sealed record ChosenLine(int Station, int[] Voltage, int[] Current, string Name, string Channels, double? RatedVolts)
{
    /// <summary>Phases A, B and C, whether the line's voltage is made from them or stands beside them; or empty.</summary>
    public int[] VoltagePhases { get; init; } = [];

    public int[] CurrentPhases { get; init; } = [];
}

/// <summary>Finds the phasors of each line, for streams and tables alike.</summary>
internal static class LineChooser
{
    private const int MaxNamesListed = 24;

    public static (ChosenLine? Line, string? Problem) TryChoose(IReadOnlyList<StationPhasors> stations, LineSpec spec)
    {
        try
        {
            return (Choose(stations, spec), null);
        }
        catch (InputException problem)
        {
            return (null, problem.Message);
        }
    }

    /// <summary>What the spec leaves open is the best of the first station that has a voltage.</summary>
    /// <exception cref="InputException">The source lacks what was asked for.</exception>
    public static ChosenLine Choose(IReadOnlyList<StationPhasors> stations, LineSpec spec)
    {
        if (spec.Voltage.Count is 2 or > 3 || spec.Current.Count is 2 or > 3)
        {
            throw new InputException("A line's voltage or current is one phasor, or three: phases A, B and C.");
        }

        bool IsAskedFor(int station) => spec.Station is null || PhasorNames.Same(stations[station].Name, spec.Station);
        int[] named = [.. Enumerable.Range(0, stations.Count).Where(IsAskedFor)];
        if (named.Length == 0)
        {
            string known = List(stations.Select(station => station.Name));
            throw new InputException($"There is no station \"{spec.Station}\". Name one of these: {known}.");
        }

        bool noCurrent = spec.Current is [string only] && PhasorNames.Same(only, "none");
        foreach (int station in named)
        {
            IReadOnlyList<NamedPhasor> phasors = stations[station].Phasors;
            int[] voltage = Find(phasors, spec.Voltage, current: false);
            int[] current = noCurrent ? [] : Find(phasors, spec.Current, current: true);
            if (voltage.Length > 0 && !voltage.Contains(-1) && !current.Contains(-1))
            {
                RefuseWrongType(phasors, voltage, current: false);
                RefuseWrongType(phasors, current, current: true);
                string name = Join(phasors, voltage, "+") + (current.Length > 0 ? "/" + Join(phasors, current, "+") : "");
                string channels = $"voltage {Describe(phasors, voltage)}, "
                    + (current.Length > 0 ? $"current {Describe(phasors, current)}" : "no current");
                return new ChosenLine(station, voltage, current, spec.Name ?? name, channels, spec.RatedVolts)
                {
                    VoltagePhases = PhaseFinder.Of(phasors, voltage),
                    CurrentPhases = PhaseFinder.Of(phasors, current),
                };
            }
        }

        string[] asked = [.. spec.Voltage, .. noCurrent ? [] : spec.Current];
        string[] present = [.. named.SelectMany(i => stations[i].Phasors).Select(phasor => phasor.Name)];
        string[] absent = [.. asked.Where(typed => !present.Any(name => PhasorNames.Same(name, typed)))];
        string cause = (absent, spec.Voltage) switch
        {
            ([_, ..], _) => $"There is no phasor {List(absent)}",
            (_, []) => "There is no voltage phasor",
            _ => $"No one station has all of {List(asked)}",
        };
        throw new InputException($"{cause}. Name the line's voltage and current from these: {List(present)}.");
    }

    /// <summary>Some devices give all their phasors one type, or swap the two. There the user's word stands, if the name agrees.</summary>
    private static void RefuseWrongType(IReadOnlyList<NamedPhasor> phasors, int[] chosen, bool current)
    {
        (string wanted, string declared) = current ? ("current", "voltage") : ("voltage", "current");
        string[] fitting = [.. phasors.Where(phasor => phasor.IsCurrent == current).Select(phasor => phasor.Name)];
        NamedPhasor? wrong = chosen.Select(i => phasors[i])
            .FirstOrDefault(phasor => phasor.IsCurrent != current && !PhasorNames.Suggests(phasor.Name, current));
        if (wrong is not null && fitting.Length > 0)
        {
            throw new InputException(
                $"\"{wrong.Name}\" is a {declared} by the source's own word, and is named as the line's {wanted}. "
                + $"Name one of these as its {wanted}: {List(fitting)}.");
        }
    }

    /// <summary>The named phasors, -1 standing for one that is absent; or with no names, the best of that type.</summary>
    private static int[] Find(IReadOnlyList<NamedPhasor> phasors, IReadOnlyList<string> names, bool current)
    {
        int[] all = [.. Enumerable.Range(0, phasors.Count)];
        int[] ofType = [.. all.Where(i => phasors[i].IsCurrent == current)];

        return names.Count == 0 ? Best(phasors, [.. ofType.Where(i => !phasors[i].IsDead)])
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
        int[] undeclared = [.. ofType.Where(i => phasors[i].Component is PhasorComponent.Unknown or PhasorComponent.Zero)];
        string[] names = [.. undeclared.Select(i => phasors[i].Name)];
        List<int[]> sets = [.. PhasorNames.PhaseSets(names).Select(set => set.Select(i => undeclared[i]).ToArray())];
        IEnumerable<int> inNoSet = undeclared.Except(sets.SelectMany(set => set));
        positive = [.. inNoSet.Where(i => PhasorNames.IsPositiveSequence(phasors[i].Name)).Take(1)];
        if (positive.Length > 0)
        {
            return positive;
        }

        int[] phases =
        [
            .. Declared(PhasorComponent.PhaseA), .. Declared(PhasorComponent.PhaseB),
            .. Declared(PhasorComponent.PhaseC),
        ];
        return phases.Length switch
        {
            3 => phases,
            _ when sets.Count > 0 => sets[0],
            > 0 => phases[..1],
            _ => [.. undeclared.Where(i => !PhasorNames.IsUnbalance(phasors[i].Name)).Concat(ofType).Take(1)],
        };
    }

    private static string Describe(IReadOnlyList<NamedPhasor> phasors, int[] indexes) =>
        (indexes.Length == 3 ? "from phases " : "") + Join(phasors, indexes, ", ");

    private static string Join(IReadOnlyList<NamedPhasor> phasors, int[] indexes, string separator) =>
        string.Join(separator, indexes.Select(i => phasors[i].Name.Length > 0 ? phasors[i].Name : $"phasor {i + 1}"));

    private static string List(IEnumerable<string> names)
    {
        string[] quoted = [.. names.Distinct().Select(name => $"\"{name}\"")];
        return quoted.Length switch
        {
            0 => "(none)",
            <= MaxNamesListed => string.Join(", ", quoted),
            _ => $"{string.Join(", ", quoted.Take(MaxNamesListed))} and {quoted.Length - MaxNamesListed} more",
        };
    }
}

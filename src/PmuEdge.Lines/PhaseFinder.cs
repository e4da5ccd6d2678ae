using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <summary>Finds the three phases that belong to a line's voltage or current, also where the line itself is one phasor.</summary>
internal static class PhaseFinder
{
    /// <param name="chosen">Indexes of the phasors that the line reads: none, one, or three.</param>
    /// <returns>The indexes of phases A, B and C; empty if there are none, or they are measured between phases.</returns>
    public static int[] Of(IReadOnlyList<NamedPhasor> phasors, int[] chosen)
    {
        int[] phases = chosen is [int single] ? Beside(phasors, single) : chosen;
        return phases.Length == 3 && AreToNeutral(phasors, phases) ? phases : [];
    }

    private static bool AreToNeutral(IReadOnlyList<NamedPhasor> phasors, int[] set) =>
        !PhasorNames.AreBetweenPhases([.. set.Select(i => phasors[i].Name)]);

    private static int[] Beside(IReadOnlyList<NamedPhasor> phasors, int single)
    {
        int[] ofType = [.. Enumerable.Range(0, phasors.Count).Where(i => phasors[i].IsCurrent == phasors[single].IsCurrent)];
        int[][] sets = Sets(phasors, ofType);
        if (Array.Find(sets, set => set.Contains(single)) is { } own)
        {
            return own;
        }

        int[] singles = [.. ofType.Where(i => i == single || (!sets.Any(set => set.Contains(i)) && !IsUnbalance(phasors[i])))];
        sets = [.. sets.Where(set => AreToNeutral(phasors, set))];

        // Each must be the other's best match: by name, and where the names do not tell, by their order.
        (int, bool) Fit(int one, int[] set) => (
            PhasorNames.Likeness(phasors[one].Name, phasors[set[0]].Name),
            Array.IndexOf(singles, one) == Array.IndexOf(sets, set));
        return sets.MaxBy(set => Fit(single, set)) is { } best && singles.All(one => Fit(one, best).CompareTo(Fit(single, best)) <= 0)
            ? best
            : [];
    }

    private static int[][] Sets(IReadOnlyList<NamedPhasor> phasors, int[] ofType)
    {
        int[] Declared(PhasorComponent component) => [.. ofType.Where(i => phasors[i].Component == component)];

        string[] names = [.. ofType.Select(i => phasors[i].Name)];
        int[][] named = [.. PhasorNames.PhaseSets(names).Select(set => Array.ConvertAll(set, i => ofType[i]))];
        return named.Length > 0 ? named :
        [
            .. Declared(PhasorComponent.PhaseA).Zip(Declared(PhasorComponent.PhaseB), Declared(PhasorComponent.PhaseC))
                .Select(set => (int[])[set.First, set.Second, set.Third]),
        ];
    }

    private static bool IsUnbalance(NamedPhasor phasor) => phasor.Component switch
    {
        PhasorComponent.Negative => true,
        PhasorComponent.Positive => false,
        _ => PhasorNames.IsUnbalance(phasor.Name) && !PhasorNames.IsPositiveSequence(phasor.Name),
    };
}

using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <summary>Lists every line that a stream or a table holds: each current with its voltage, and each voltage that has none.</summary>
internal static class LineFinder
{
    public const int MostLines = 64;

    public static IEnumerable<LineSpec> Every(IEnumerable<StationPhasors> stations) => stations.SelectMany(Of).Take(MostLines);

    public static string Name(LineSpec line) => string.Join('+', line.Voltage)
        + (line.Current is ["none"] ? "" : $"/{string.Join('+', line.Current)}") + (line.Station is null ? "" : $" of {line.Station}");

    /// <summary>Tells of lines that are there and not watched. Null if there are none.</summary>
    public static string? Mention(IReadOnlyList<string> others) => others.Count == 0 ? null
        : $"There {(others.Count == 1 ? "is one more line" : $"are {others.Count} more lines")}: {string.Join("; ", others.Take(8))}"
            + $"{(others.Count > 8 ? "; …" : ".")} --all-lines watches them all.";

    private static IEnumerable<LineSpec> Of(StationPhasors station)
    {
        string[][] voltages = Circuits(station, current: false), currents = Circuits(station, current: true);
        LineSpec Line(string[] voltage, string[] current) => new() { Station = station.Name, Voltage = voltage, Current = current };

        // Where the names do not tell, as many voltages as currents go in pairs.
        string[] VoltageOf(string[] current, int place) => voltages.Index().MaxBy(
            one => (PhasorNames.Likeness(one.Item[0], current[0]), voltages.Length == currents.Length && one.Index == place)).Item;

        LineSpec[] lines = voltages.Length == 0 ? [] : [.. currents.Select((current, place) => Line(VoltageOf(current, place), current))];
        return lines.Concat(voltages.Where(voltage => !lines.Any(line => line.Voltage == voltage)).Select(alone => Line(alone, ["none"])));
    }

    /// <summary>The positive sequences, or failing those the sets of three phases, or failing those each phasor.</summary>
    private static string[][] Circuits(StationPhasors station, bool current)
    {
        NamedPhasor[] phasors = [.. station.Phasors.Where(phasor => phasor.IsCurrent == current)];
        string[] names = [.. phasors.Select(phasor => phasor.Name)];
        string[][] sets = [.. PhasorNames.PhaseSets(names).Select(set => set.Select(i => names[i]).ToArray())];
        NamedPhasor[] single = [.. phasors.Where(phasor => !sets.Any(set => set.Contains(phasor.Name)))];
        string[][] positive =
        [
            .. single.Where(phasor => phasor.Component == PhasorComponent.Positive || PhasorNames.IsPositiveSequence(phasor.Name))
                .Select(phasor => (string[])[phasor.Name]),
        ];
        return positive.Length > 0 && positive.Length >= sets.Length ? positive
            : sets.Length > 0 ? sets
            : [.. single.Where(phasor => !PhasorNames.IsUnbalance(phasor.Name)).Select(phasor => (string[])[phasor.Name])];
    }
}

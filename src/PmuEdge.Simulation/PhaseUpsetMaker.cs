using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Simulation;

/// <summary>The names by which events that need three phases are asked for.</summary>
internal static class PhaseKind
{
    public const string Fault = "fault", OpenConductor = "open_conductor", BlownFuse = "blown_fuse";

    public static IReadOnlyList<string> All { get; } = [Fault, OpenConductor, BlownFuse];
}

/// <summary>Draws faults, of the ten types in turn, open conductors and blown fuses.</summary>
/// <param name="roomSeconds">How long one may last.</param>
internal sealed class PhaseUpsetMaker(Site site, Rotation rotation, SeededRandom random, double roomSeconds)
{
    private int _faults = random.Below(PhaseUpset.FaultTypes.Count);

    /// <returns>It, and the truth about it but for its time.</returns>
    public (PhaseUpset Upset, TruthEvent Truth) Make(string kind)
    {
        // A fault behind the PMU is fed through the line, which is a weaker source than the bus.
        Side side = kind == PhaseKind.Fault && random.Chance(0.4) ? Side.Behind : Side.Ahead;
        double timesLoad = side == Side.Ahead ? random.LogBetween(5, 14) : random.LogBetween(2, 6);
        FaultCircuit circuit = new(
            site.Level[LineVector.Voltage] / site.Level[LineVector.Current] / timesLoad,
            Distance: random.LogBetween(0.25, 3),
            Infeed: random.LogBetween(1, 10),
            Resistance: random.LogBetween(0.01, 0.3),
            SourceZero: random.Between(0.8, 2));
        if (kind == PhaseKind.Fault)
        {
            string type = PhaseUpset.FaultTypes[_faults++ % PhaseUpset.FaultTypes.Count];
            double cleared = Math.Round(random.LogBetween(Math.Max(3 / site.NominalHz, 1.3 / site.FramesPerSecond), 0.5), 3);
            return (
                PhaseUpset.Fault(type, side, cleared, circuit, rotation),
                new TruthEvent(default, EventLabel.Sag) { DurationS = cleared, Fault = new Fault(type, side, cleared) });
        }

        (int phase, bool fuse) = (random.Below(3), kind == PhaseKind.BlownFuse);
        double seconds = Math.Round(random.Between(Math.Min(20, roomSeconds), Math.Min(60, roomSeconds)), 3);
        Unbalance unbalance = new(null, null, $"{"ABC"[phase]}", fuse ? UnbalanceCause.VtFuse : UnbalanceCause.OpenConductor);
        return (
            fuse ? PhaseUpset.BlownFuse(phase, seconds, random.Between(0.01, 0.3), rotation)
                : PhaseUpset.OpenConductor(phase, seconds, circuit, rotation),
            new TruthEvent(default, EventLabel.Unbalance) { DurationS = seconds, Unbalance = unbalance });
    }
}

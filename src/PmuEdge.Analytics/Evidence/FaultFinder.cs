using System.Numerics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Evidence;

/// <summary>Finds a fault among an event's frames: a dip that comes and goes abruptly, and whose phasors change as one type does.</summary>
internal sealed class FaultFinder
{
    private const double LeastRate = 10, BeforeSeconds = 0.35, EarlySeconds = 0.2, LongestSeconds = 3;

    // A large single-phase load can make a dip as deep as the first, and a motor as deep as the second for as long as a second.
    private const double LeastDepth = 0.03, LeastBalancedDepth = 0.05, DeeperThanAMotor = 0.3;

    // A load that holds its power draws more in a dip too, but never this much more.
    private const double LeastSurge = 0.5, SurgeOverDepth = 2;

    private readonly EventFrames _frames;
    private readonly int[] _before;
    private readonly bool _reversed;
    private readonly double _radPerSecond;

    private FaultFinder(EventFrames frames, int[] before)
    {
        _frames = frames;
        _before = before;
        _reversed = before.Count(i => Sequences.Of(frames.Voltages is null ? frames.Samples[i].Currents : frames.Samples[i].Voltages)
            .IsReversed) > before.Length / 2;

        // Off the nominal frequency every phasor turns, which is no change.
        double turned = before.Zip(before.Skip(1)).Sum(pair => (VoltageAt(pair.Second).Positive / VoltageAt(pair.First).Positive).Phase);
        _radPerSecond = turned / (frames.Seconds[before[^1]] - frames.Seconds[before[0]]);
    }

    /// <returns>Null unless it is plainly a fault, and plainly of one type.</returns>
    public static Fault? Find(EventFrames frames)
    {
        double[] dip = frames.VoltageMoves(-1);
        double deepest = dip.Aggregate(0.0, double.MaxNumber);
        if ((frames.Voltages ?? frames.Currents) is null || frames.Rate < LeastRate || deepest < LeastDepth / 3)
        {
            return null;
        }

        int start = Array.FindIndex(dip, depth => depth >= Math.Min(deepest / 2, LeastBalancedDepth));
        int quiet = start - frames.EdgeFrames - 1, from = Math.Max(0, quiet - (int)(BeforeSeconds * frames.Rate));
        int[] before = [.. Enumerable.Range(from, Math.Max(0, quiet - from)).Where(i => !double.IsNaN(dip[i]))];
        return before.Length < 2 ? null : new FaultFinder(frames, before).Judge(dip, start);
    }

    private Fault? Judge(double[] dip, int start)
    {
        int early = start + Math.Max(4, (int)(EarlySeconds * _frames.Rate));
        double[] rise = _frames.CurrentRises();
        int deepest = PulseEdges.PeakOf(dip, start, early), highest = PulseEdges.PeakOf(rise, start, early);
        double depth = dip[deepest], load = (_frames.Currents ?? [_frames.Current]).Max(course => course.Before);

        // A fault's own current shows it best, since the voltage may go on down when the breaker opens.
        // It flows while the voltage is down; rectifiers draw their surge as it comes back.
        bool dead = _frames.Voltage.Values[deepest] < FixedRules.DeadShare * _frames.Voltage.Before;
        bool inStep = (dead && highest < deepest) || (dip[highest] > depth / 2 && rise[deepest] > rise[highest] / 2);
        bool surges = inStep && rise[highest] > load * Math.Max(LeastSurge, SurgeOverDepth * dip[highest]);
        (double[] move, int peak) = surges ? (rise, highest) : (dip, deepest);
        PulseEdges pulse = PulseEdges.Of(_frames, move, peak, move[peak] / 2);
        int[] core = [.. Enumerable.Range(pulse.First, Math.Min(pulse.Last + 1, early) - pulse.First).Where(i => !double.IsNaN(move[i]))];
        if (!pulse.IsAbrupt || pulse.Seconds > LongestSeconds || (dead && !surges) || TypeOf(core, surges) is not { } type)
        {
            return null;
        }

        double least = type == "ABC" ? pulse.Seconds > 1 ? DeeperThanAMotor : LeastBalancedDepth
            : surges && rise[highest] > 2 * load ? LeastDepth / 3 : LeastDepth;

        // A fault that spreads to another phase has no one type.
        string?[] halves = [TypeOf(core[..(core.Length / 2)], surges), TypeOf(core[(core.Length / 2)..], surges)];
        bool spreads = core.Length >= 2 * _frames.EdgeFrames && halves is [{ } first, { } second] && first != second;
        return depth < least || spreads ? null : new Fault(type, SideOf(core, surges), Durations.Round(pulse.Seconds));
    }

    private string? TypeOf(int[] core, bool surges)
    {
        Sequences change = ChangeOf(VoltageAt, core);
        FaultPattern? voltages = _frames.Voltages is null ? null
            : FaultPattern.OfUnearthed(change, Mean(VoltageAt, _before)) ?? FaultPattern.Of(change);

        // Where the fault's current does not pass, the currents show only how the loads took the dip.
        FaultPattern? currents = surges && _frames.Currents is not null ? FaultPattern.Of(ChangeOf(CurrentAt, core)) : null;
        return (currents is null ? voltages : currents.With(voltages))?.TypeName(_reversed);
    }

    /// <summary>The change of voltage over that of current is the impedance of the sound side, negated if that is behind.</summary>
    private Side? SideOf(int[] core, bool surges)
    {
        Complex voltage = Mean(VoltageAt, _before).Positive, current = Mean(CurrentAt, _before).Positive;
        (Sequences volts, Sequences amperes) = (ChangeOf(VoltageAt, core), ChangeOf(CurrentAt, core));
        (Complex dip, Complex drawn) = (volts.Positive, amperes.Positive);

        // As in a relay, the negative sequence tells it best, since no load regulates that.
        bool unbalanced = volts.Negative.Magnitude > dip.Magnitude / 4 && amperes.Negative.Magnitude > drawn.Magnitude / 4;
        double agreement = Math.Cos((unbalanced ? volts.Negative / amperes.Negative : dip / drawn).Phase - (Math.PI / 4));
        if (surges)
        {
            return agreement < -0.25 ? Side.Ahead : agreement > 0.25 ? Side.Behind : null;
        }

        // A fault ahead would have drawn more from the source that feeds the line through the PMU.
        bool feedsAhead = (voltage / current).Real > 0, drewMore = (drawn / current).Real > 0.05;
        bool plain = (drawn / current).Magnitude > 0.3 * (dip / voltage).Magnitude;
        bool unearthed = dip.Magnitude < LeastDepth / 10 * voltage.Magnitude;
        return !unearthed && ((plain && agreement > 0.25) || (feedsAhead && !drewMore && !plain)) ? Side.Behind : null;
    }

    private Sequences ChangeOf(Func<int, Sequences> at, int[] core) => Mean(at, core) - Mean(at, _before);

    private Sequences Mean(Func<int, Sequences> at, int[] indices) => indices
        .Select(i => at(i) * Complex.FromPolarCoordinates(1.0 / indices.Length, -_radPerSecond * _frames.Seconds[i]))
        .Aggregate(default(Sequences), (sum, part) => sum + part);

    private Sequences VoltageAt(int index) => _frames.Samples[index] is var sample && _frames.Voltages is null
        ? Sequences.Balanced(sample.VoltageV, sample.VoltageRad)
        : Sequences.Of(sample.Voltages, _reversed);

    private Sequences CurrentAt(int index) => _frames.Samples[index] is var sample && _frames.Currents is null
        ? Sequences.Balanced(sample.CurrentA, sample.VoltageRad - sample.AngleRad)
        : Sequences.Of(sample.Currents, _reversed);
}

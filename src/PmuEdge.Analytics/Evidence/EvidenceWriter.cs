using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Evidence;

/// <summary>Adds to a sudden event what an engineer asks of it first: which phases, for how long, what fault, and what else.</summary>
internal static class EvidenceWriter
{
    private const int PhasePoints = 28;
    private const double RocofSeconds = 0.5;

    // The least that counts for a second label: shares of the voltage and the current, and hertz.
    private const double LeastDip = 0.02, LeastStep = 0.01, LeastLoad = 0.2, LeastHz = 0.03;

    // A PMU's frequency means nothing while its voltage leaps by this share in a frame, or is under half its level.
    private const double LeapShare = 0.01;

    // A table in per unit has no watts.
    private const double LeastVolts = 10;

    public static GridEvent Complete(GridEvent found, EventFrames frames, Excursion?[] excursions)
    {
        bool wasLive = found.Trigger != EventTrigger.Return, staysLive = wasLive && found.Label != EventLabel.Interruption;
        return found with
        {
            Also = staysLive ? [.. OtherLabels(found.Label, frames, excursions).Where(label => label != found.Label)] : null,
            DurationS = wasLive ? Durations.Of(found.Label, frames, excursions) : null,
            Phases = (frames.Voltages ?? frames.Currents) is null ? null : PerPhase(phase => new PhaseChange(
                frames.Voltages is null ? null : frames.ChangeOf(frames.Voltages[phase]),
                frames.Currents is null ? null : frames.ChangeOf(frames.Currents[phase]))),
            Fault = wasLive ? FaultFinder.Find(frames) : null,
            Power = PowerOf(frames),
            RocofHzS = wasLive && excursions[LineVector.Frequency] is not null ? RocofOf(frames) : null,
            Trace = frames.Voltages is { } voltages && found.Trace is { } trace
                ? trace with { Phases = PerPhase(phase => WaveformOf(frames, voltages[phase])) }
                : found.Trace,
        };
    }

    public static PerPhase<T> PerPhase<T>(Func<int, T?> of)
        where T : class => new(of(0), of(1), of(2));

    /// <returns>Null unless all four are known.</returns>
    public static PowerChange? PowerOf(double volts, (double Before, double After) watts, (double Before, double After) vars) =>
        volts > LeastVolts && double.IsFinite(watts.Before + watts.After + vars.Before + vars.After)
            ? new PowerChange(InMillions(watts), InMillions(vars))
            : null;

    private static BeforeAndAfter InMillions((double Before, double After) values) =>
        new(Rounding.Significant(values.Before / 1e6), Rounding.Significant(values.After / 1e6));

    private static PowerChange? PowerOf(EventFrames frames)
    {
        Course watts = frames.Channel(sample => Part(sample, Math.Cos)), vars = frames.Channel(sample => Part(sample, Math.Sin));
        return PowerOf(Math.Max(frames.Voltage.Before, frames.Voltage.After), (watts.Before, watts.After), (vars.Before, vars.After));

        // With no current there is no angle, and no power.
        static double Part(LineSample sample, Func<double, double> of) =>
            sample.VoltageV * sample.CurrentA is var size && size == 0 ? 0 : 3 * size * of(sample.AngleRad);
    }

    /// <summary>Between the medians of two quarter seconds, half a second apart.</summary>
    private static double? RocofOf(EventFrames frames)
    {
        double[] volts = frames.Voltage.Values;
        double level = frames.Voltage.Before;
        bool Spoils(int i) => i > 0 && i < volts.Length && (Math.Abs(volts[i] - volts[i - 1]) > LeapShare * level || volts[i] < level / 2);
        bool IsSound(int i) => frames.Samples[i].FrequencyHz > 0
            && (frames.Rate < 1 / RocofSeconds || !Enumerable.Range(i - frames.EdgeFrames, 2 * (frames.EdgeFrames + 1)).Any(Spoils));

        int width = Math.Max(1, (int)Math.Round(RocofSeconds / 2 * frames.Rate));
        (double Seconds, double Hz)[] points =
        [
            .. Enumerable.Range(0, volts.Length).Where(IsSound).Chunk(width).Where(chunk => chunk.Length == width).Select(chunk => (
                EventFrames.Median(chunk.Select(i => frames.Seconds[i])),
                EventFrames.Median(chunk.Select(i => frames.Samples[i].FrequencyHz)))),
        ];
        int apart = frames.Rate > 1 / RocofSeconds ? 2 : 1;
        double[] slopes = [.. points.Zip(points.Skip(apart), (one, next) => (next.Hz - one.Hz) / (next.Seconds - one.Seconds))];
        return slopes.Length == 0 ? null : Math.Round(slopes.MaxBy(Math.Abs), 4) + 0.0;
    }

    private static IEnumerable<string> OtherLabels(string label, EventFrames frames, Excursion?[] excursions)
    {
        if (excursions[LineVector.Voltage] is { Size: > EventRecord.StillSize } voltage && frames.Onset < frames.Seconds.Length)
        {
            // A swing has troughs too, but none with an edge.
            double[] dip = frames.VoltageMoves(-1);
            int peak = PulseEdges.PeakOf(dip, Math.Max(0, frames.Onset - 1), dip.Length);
            bool standsAlone = dip[peak] > Math.Max(LeastDip, 2 * frames.VoltageMoves(1).Aggregate(0.0, double.MaxNumber));
            bool isBrief = PulseEdges.Of(frames, dip, peak, dip[peak] / 2) is { IsAbrupt: true, Seconds: < 1 };
            if (standsAlone && isBrief && label != EventLabel.Drop)
            {
                yield return EventLabel.Sag;
            }

            if (Settles(voltage, LeastStep) && label != EventLabel.Drop)
            {
                yield return voltage.Final > 0 ? EventLabel.StepUp : EventLabel.StepDown;
            }
        }

        if (excursions[LineVector.Frequency] is { Size: > EventRecord.StillSize } frequency && Math.Abs(frequency.Held()) > LeastHz
            && Math.Abs(frequency.Mean(1, frequency.Seconds)) > LeastHz / 2)
        {
            yield return EventLabel.Frequency;
        }

        if (excursions[LineVector.Current] is { } current && Settles(current, LeastLoad))
        {
            yield return EventLabel.Load;
        }
    }

    /// <summary>Whether its second half lies this share from where it was, and ends there.</summary>
    private static bool Settles(Excursion excursion, double share) =>
        excursion.FinalSize > EventRecord.StillSize && Math.Abs(excursion.Final) > share * excursion.Before
        && excursion.Mean(excursion.Seconds / 2, excursion.Seconds) / excursion.Final is > 0.7 and < 1.4;

    private static Waveform? WaveformOf(EventFrames frames, Course phase)
    {
        int[] known = [.. Enumerable.Range(0, phase.Values.Length).Where(i => double.IsFinite(phase.Values[i]))];
        double[] seconds = [.. known.Select(i => frames.Seconds[i])], volts = [.. known.Select(i => phase.Values[i])];
        return Thinning.Waveform(seconds, volts, PhasePoints, value => Rounding.Significant(value));
    }
}

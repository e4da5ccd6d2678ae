using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Records;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Evidence;

/// <summary>An event's frames with their phases, from a little before its onset.</summary>
internal sealed class EventFrames
{
    // A PMU's filter spreads a sudden change over this long, or over two frames.
    private const double EdgeSeconds = 0.05;

    public EventFrames(LineTape tape, long onsetNs, Timing timing)
    {
        int first = tape.IndexAt(onsetNs - (2 * timing.StepNs));
        IEnumerable<LineSample> all = Enumerable.Range(first, tape.Count - first).Select(index => tape[index]);
        Samples = [.. all.Where(sample => double.IsFinite(sample.VoltageV) || double.IsFinite(sample.CurrentA))];
        Seconds = Array.ConvertAll(Samples, sample => Timing.Seconds(sample.TimeNs - onsetNs));
        Rate = timing.FramesPerSecond;
        EdgeFrames = Math.Max(2, (int)Math.Round(EdgeSeconds * Rate));
        Onset = Seconds.Count(seconds => seconds < 0);
        Voltage = Channel(sample => sample.VoltageV);
        Current = Channel(sample => sample.CurrentA);
        Voltages = tape.Line.HasPhaseVoltages ? Phases(sample => sample.Voltages, Voltage) : null;
        Currents = tape.Line.HasPhaseCurrents ? Phases(sample => sample.Currents, Current) : null;
    }

    public LineSample[] Samples { get; }

    /// <summary>Of each frame, from the onset.</summary>
    public double[] Seconds { get; }

    /// <summary>The index of the first frame at or after the onset.</summary>
    public int Onset { get; }

    public double Rate { get; }

    public int EdgeFrames { get; }

    public Course Voltage { get; }

    public Course Current { get; }

    /// <summary>Of phases A, B and C; null where the line has none.</summary>
    public Course[]? Voltages { get; }

    public Course[]? Currents { get; }

    public Course Channel(Func<LineSample, double> value)
    {
        double[] values = Array.ConvertAll(Samples, sample => value(sample));
        int late = Math.Max(Onset, values.Length - Math.Max(1, (int)(Rate / 2)));
        return new Course(values, Median(values[(Onset / 2)..Onset]), Median(values[late..]));
    }

    /// <summary>At each frame, how far the phase that has moved most is under its level, as a share; or over it, for a sign of 1.</summary>
    public double[] VoltageMoves(int sign)
    {
        // A phase that had no voltage has no level to move from.
        Course[] all = Voltages ?? [Voltage];
        Course[] live = [.. all.Where(course => course.Before > all.Max(other => other.Before) / 4)];
        return Largest(live, (course, value) => sign * ((value / course.Before) - 1));
    }

    /// <summary>At each frame, the most amperes by which a phase is over its level.</summary>
    public double[] CurrentRises() => Largest(Currents ?? [Current], (course, value) => value - course.Before);

    public Change? ChangeOf(Course course)
    {
        // The onset may be found a frame late.
        double extreme = course.Values[Math.Max(0, Onset - 1)..].Where(double.IsFinite).DefaultIfEmpty(double.NaN)
            .MaxBy(value => Math.Abs(value - course.Before));
        return double.IsNaN(course.Before + extreme + course.After)
            ? null
            : new Change(Rounding.Significant(course.Before, 5), Rounding.Significant(extreme, 5), Rounding.Significant(course.After, 5));
    }

    public static double Median(IEnumerable<double> values) =>
        values.Where(double.IsFinite).Order().ToArray() is { Length: > 0 } known ? known[known.Length / 2] : double.NaN;

    private double[] Largest(Course[] courses, Func<Course, double, double> move) =>
    [
        .. Enumerable.Range(0, Samples.Length).Select(
            i => courses.Select(course => move(course, course.Values[i])).Aggregate(double.NaN, double.MaxNumber)),
    ];

    /// <summary>Null if their values show that the names misled: they are not the phases of this line.</summary>
    private Course[]? Phases(Func<LineSample, PhaseSet> set, Course line)
    {
        Course[] phases = [.. Enumerable.Range(0, 3).Select(phase => Channel(sample => set(sample)[phase].Size))];
        double highest = phases.Max(phase => Math.Max(phase.Before, phase.After)), own = Math.Max(line.Before, line.After);
        bool inStep = Onset > 0 && Samples[..Onset].All(sample => Sequences.Of(set(sample)).IsInStep);
        return own / highest is > 0.25 and < 2 && !inStep ? phases : null;
    }
}

/// <summary>One magnitude through an event, with its level just before and at the end. NaN is missing.</summary>
internal sealed record Course(double[] Values, double Before, double After);

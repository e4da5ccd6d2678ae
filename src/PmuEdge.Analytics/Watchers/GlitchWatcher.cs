using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Watchers;

/// <summary>
/// Knows a glitch of the PMU from an event. Inertia does not let a grid's frequency leap and come back within a frame, so a record
/// in which it does is the instrument's fault, unless something else in it is plain.
/// </summary>
internal sealed class GlitchWatcher : IWatcher
{
    private const double LeastLeapHz = 0.05, LeapOverRest = 5;

    // In deviations of the noise, and for a lone frame of the voltage, which a short fault can be, as a share of its level.
    private const double PlainSize = 20, PlainVoltageShare = 0.003;

    public Finding? Look(in StepSummary step, long endNs, LineState state) => null;

    public bool Explains(EventRecord record)
    {
        if (record.Excursions[LineVector.Frequency] is not { } frequency
            || Largest(frequency) < Math.Max(LeastLeapHz, LeapOverRest * LargestHeld(frequency)))
        {
            return false;
        }

        bool dipped = record.Excursions[LineVector.Voltage] is { } voltage && Math.Abs(voltage.Peak) > PlainVoltageShare * voltage.Before;
        return !dipped && record.Moved.All(moved => moved.Size * LargestHeld(moved) / Largest(moved) < PlainSize);
    }

    public void Restart()
    {
    }

    private static double Largest(Excursion excursion) => excursion.Deviation.Max(Math.Abs);

    /// <summary>The largest deviation that two frames on end reach.</summary>
    private static double LargestHeld(Excursion excursion) => excursion.Deviation.Zip(excursion.Deviation.Skip(1))
        .Select(pair => pair.First * pair.Second > 0 ? Math.Abs(Math.MinMagnitude(pair.First, pair.Second)) : 0).DefaultIfEmpty().Max();
}

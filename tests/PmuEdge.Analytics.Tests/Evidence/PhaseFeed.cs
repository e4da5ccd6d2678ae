using System.Numerics;
using PmuEdge.Analytics.Evidence;

namespace PmuEdge.Analytics.Tests.Evidence;

/// <summary>Spreads a line's samples over three phases, and changes those.</summary>
internal static class PhaseFeed
{
    public static LineInfo Line(double rate = 30, bool voltages = true, bool currents = true) =>
        new("STATION", "LINE", rate) { HasPhaseVoltages = voltages, HasPhaseCurrents = currents };

    /// <param name="factors">Against the seconds: what VA, VB, VC, IA, IB and IC are multiplied by. Null is no change.</param>
    public static IEnumerable<LineSample> InPhases(this IEnumerable<LineSample> samples, Func<double, Complex[]?> factors, bool acb = false)
    {
        foreach (LineSample sample in samples)
        {
            Complex[] by = factors(sample.Seconds()) ?? [1, 1, 1, 1, 1, 1];
            double rad = Math.Tau * 0.03 * sample.Seconds();
            PhaseSet voltages = Spread(sample.VoltageV, rad, by[..3]), currents = Spread(sample.CurrentA, rad - sample.AngleRad, by[3..]);
            Complex voltage = Sequences.Of(voltages, acb).Positive, current = Sequences.Of(currents, acb).Positive;
            yield return sample with
            {
                VoltageV = voltage.Magnitude,
                VoltageRad = (float)voltage.Phase,
                CurrentA = current.Magnitude,
                AngleRad = (voltage / current).Phase,
                Voltages = voltages,
                Currents = currents,
            };
        }

        PhaseSet Spread(double size, double rad, Complex[] by)
        {
            Polar Phase(int i) => new((float)(size * by[i].Magnitude), (float)(rad + by[i].Phase + ((acb ? i : -i) * Math.Tau / 3)));
            return new PhaseSet(Phase(0), Phase(1), Phase(2));
        }
    }

    public static Func<double, Complex[]?> During(double from, double until, params Complex[] factors) =>
        seconds => seconds >= from - 1e-6 && seconds < until - 1e-6 ? factors : null;
}

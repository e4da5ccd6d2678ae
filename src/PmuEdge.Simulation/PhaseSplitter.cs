using System.Numerics;
using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>Gives a line's samples their three phases, with a standing unbalance and noise that leave the positive sequence be.</summary>
internal sealed class PhaseSplitter(Site site, Rotation rotation, SeededRandom random)
{
    private readonly Components _standingVoltage = Standing(random, 0.001, 0.005), _standingCurrent = Standing(random, 0.005, 0.03);
    private readonly LineVector _noise = site.White / site.Level;
    private double _rad, _shiftRad;

    /// <param name="seen">How much of the upset this frame shows, from 0 to 1.</param>
    public LineSample Split(in LineSample sample, PhaseUpset? upset = null, double seen = 0)
    {
        _rad = Math.IEEERemainder(_rad + (Math.Tau * (sample.FrequencyHz - site.NominalHz) / site.FramesPerSecond), Math.Tau);
        Complex voltage = Complex.FromPolarCoordinates(sample.VoltageV, _rad);
        Complex current = Complex.FromPolarCoordinates(sample.CurrentA, _rad - sample.AngleRad);
        Components voltages = Noisy(_standingVoltage, _noise[LineVector.Voltage]) * voltage;
        Components currents = Noisy(_standingCurrent, _noise[LineVector.Current]) * current;
        (LineSample whole, double lastShiftRad) = (sample with { VoltageRad = (float)_rad }, _shiftRad);
        _shiftRad = 0;
        if (upset is not null && seen > 0)
        {
            voltages += ((upset.VoltsPerVolt * voltage) + (upset.VoltsPerAmpere * current)) * seen;
            currents += ((upset.AmperesPerVolt * voltage) + (upset.AmperesPerAmpere * current)) * seen;
            _shiftRad = (voltages.Positive * Complex.Conjugate(voltage)).Phase;
            whole = whole with
            {
                VoltageV = voltages.Positive.Magnitude,
                VoltageRad = (float)voltages.Positive.Phase,
                CurrentA = currents.Positive.Magnitude,
                AngleRad = (voltages.Positive * Complex.Conjugate(currents.Positive)).Phase,
            };
        }

        // A PMU takes its frequency from the voltage's angle, so a jump in that is a blip in this.
        double blipHz = (_shiftRad - lastShiftRad) * site.FramesPerSecond / Math.Tau;
        return whole with { FrequencyHz = sample.FrequencyHz + blipHz, Voltages = Phases(voltages), Currents = Phases(currents) };
    }

    private static Components Standing(SeededRandom random, double least, double most)
    {
        Complex Any() => Complex.FromPolarCoordinates(random.Between(least, most), random.Between(0, Math.Tau));
        return new Components(Any() / 2, 1, Any());
    }

    private Components Noisy(Components standing, double share) =>
        standing + (new Components(new(random.Normal(), random.Normal()), 0, new(random.Normal(), random.Normal())) * share);

    private PhaseSet Phases(Components components)
    {
        Polar Of(int phase)
        {
            Complex phasor = components.At(Components.PlaceOf(phase, rotation));
            return new Polar((float)phasor.Magnitude, (float)phasor.Phase);
        }

        return new PhaseSet(Of(0), Of(1), Of(2));
    }
}

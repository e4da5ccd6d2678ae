using System.Numerics;

namespace PmuEdge.Analytics.Watchers.Swings;

/// <summary>A swing's amplitude and phase in each channel, and what those are in an engineer's quantities.</summary>
/// <param name="Level">The line's level in the same channels.</param>
/// <param name="Known">The variables that the line gives, one bit each.</param>
internal readonly record struct SwingPhasors(SineFit Fit, Vector4 Level, int Known)
{
    private const int Phases = 3;
    private const int ForPower = (1 << LineVector.Voltage) | (1 << LineVector.Current) | (1 << LineVector.Angle);

    public bool HasPower => (Known & ForPower) == ForPower;

    /// <summary>In watts, for three phases, with the voltage taken to be from phase to neutral.</summary>
    public Complex ActivePower => Power(OctaveBank.Active);

    public Complex ReactivePower => Power(OctaveBank.Reactive);

    /// <summary>The amplitude in each of the model's variables. The angle's is in radians, which is no less than its sine's.</summary>
    public LineVector Amplitudes
    {
        get
        {
            double current = Math.Max(Current, 1e-6), cosine = Level.Y / current, sine = Level.Z / current;
            Complex along = (cosine * Fit[OctaveBank.Active]) + (sine * Fit[OctaveBank.Reactive]);
            Complex across = (cosine * Fit[OctaveBank.Reactive]) - (sine * Fit[OctaveBank.Active]);
            return new LineVector(
                Fit[OctaveBank.Voltage].Magnitude, along.Magnitude, across.Magnitude / current, Fit[OctaveBank.Frequency].Magnitude);
        }
    }

    private double Current => double.Hypot(Level.Y, Level.Z);

    /// <param name="channel">The one that shows the swing best.</param>
    public Swing ToSwing(int channel, double hz, double dampingRatio, Side? source = null)
    {
        LineVector amplitudes = LineVector.Select(LineVector.Mask(Known), Amplitudes, double.NaN);
        bool turns = amplitudes[LineVector.Angle] * Current > amplitudes[LineVector.Current];
        int variable = channel is OctaveBank.Voltage or OctaveBank.Frequency ? channel : turns ? LineVector.Angle : LineVector.Current;
        return new Swing(
            variable,
            hz,
            dampingRatio,
            HasPower ? ActivePower.Magnitude / 1e6 : double.NaN,
            HasPower ? ReactivePower.Magnitude / 1e6 : double.NaN,
            amplitudes[LineVector.Voltage] / 1e3,
            amplitudes[LineVector.Frequency] * 1e3,
            source);
    }

    /// <summary>
    /// The mean rate of ΔP·dΔθ + ΔQ·dΔ(ln V), the dissipating energy that leaves along the line; and the most that it could be
    /// at these amplitudes.
    /// </summary>
    public (double Flow, double Most) EnergyFlow(double hz)
    {
        Complex angleRate = Math.Tau * Fit[OctaveBank.Frequency];
        Complex voltageRate = Complex.ImaginaryOne * Math.Tau * hz * Fit[OctaveBank.Voltage] / Level.X;
        Complex active = ActivePower * Complex.Conjugate(angleRate), reactive = ReactivePower * Complex.Conjugate(voltageRate);
        return ((active.Real + reactive.Real) / 2, (active.Magnitude + reactive.Magnitude) / 2);
    }

    private Complex Power(int channel) => Phases * ((Level.X * Fit[channel]) + (Level[channel] * Fit[OctaveBank.Voltage]));
}

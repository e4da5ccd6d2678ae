using System.Numerics;

namespace PmuEdge.Analytics.Evidence;

/// <summary>The symmetrical components of three phasors, on phase A.</summary>
internal readonly record struct Sequences(Complex Zero, Complex Positive, Complex Negative)
{
    private static readonly Complex Lead = Complex.FromPolarCoordinates(1, Math.Tau / 3);
    private static readonly Complex Lag = Complex.Conjugate(Lead);

    /// <summary>Whether the phases turn A, C, B, if these were made as for A, B, C.</summary>
    public bool IsReversed => Negative.Magnitude > Positive.Magnitude;

    /// <summary>Whether the three are nearly in step, as three buses would be, and so are not the phases of one circuit.</summary>
    public bool IsInStep => Zero.Magnitude > 3 * (Positive.Magnitude + Negative.Magnitude);

    /// <summary>Negative over positive sequence, whichever way the phases turn.</summary>
    public double Unbalance => Math.Min(Negative.Magnitude, Positive.Magnitude) / Math.Max(Negative.Magnitude, Positive.Magnitude);

    public bool IsKnown => Complex.IsFinite(Zero + Positive + Negative);

    /// <param name="reversed">The phases turn A, C, B.</param>
    public static Sequences Of(in PhaseSet phases, bool reversed = false)
    {
        (Complex a, Complex b, Complex c) = (Of(phases.A), Of(reversed ? phases.C : phases.B), Of(reversed ? phases.B : phases.C));
        return new Sequences((a + b + c) / 3, (a + (Lead * b) + (Lag * c)) / 3, (a + (Lag * b) + (Lead * c)) / 3);
    }

    public static Sequences Balanced(double size, double rad) => new(0, Complex.FromPolarCoordinates(size, rad), 0);

    public static Sequences operator +(Sequences a, Sequences b) => new(a.Zero + b.Zero, a.Positive + b.Positive, a.Negative + b.Negative);

    public static Sequences operator -(Sequences a, Sequences b) => a + (b * -1);

    public static Sequences operator *(Sequences a, Complex by) => new(a.Zero * by, a.Positive * by, a.Negative * by);

    // Some PMUs give no angle for a phase that has nothing on it.
    private static Complex Of(Polar phase) => phase.Size == 0 ? 0 : Complex.FromPolarCoordinates(phase.Size, phase.Rad);
}

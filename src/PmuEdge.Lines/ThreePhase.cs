using System.Numerics;

namespace PmuEdge.Lines;

/// <summary>
/// Turns one line's three phases into its positive sequence. The voltage shows which way the phases really turn: where the rotation
/// is A, C, B, or the three are not phases of one circuit, the textbook formula would give nothing but noise.
/// </summary>
internal sealed class ThreePhase
{
    // Longer than any fault, so that a disturbance cannot change the formula.
    private const int FramesToChange = 240;

    private static readonly Complex Lead = Complex.FromPolarCoordinates(1, 2 * Math.PI / 3);
    private static readonly Complex Lag = Complex.Conjugate(Lead);

    private int _framesAgainst = FramesToChange;

    public PhaseOrder Order { get; private set; }

    /// <summary>Call once a frame, before <see cref="Combine"/> for the current.</summary>
    public Complex Voltage(Complex a, Complex b, Complex c)
    {
        Complex result = Combine(a, b, c);
        double meanSquare = (Square(a) + Square(b) + Square(c)) / 3;
        if (Square(Order == PhaseOrder.NotPhases ? (a + b + c) / 3 : result) > meanSquare / 4)
        {
            _framesAgainst = 0;
            return result;
        }

        if (OrderShown(a, b, c, meanSquare) is PhaseOrder order && ++_framesAgainst > FramesToChange)
        {
            Order = order;
            _framesAgainst = 0;
        }

        return Combine(a, b, c);
    }

    public Complex Combine(Complex a, Complex b, Complex c) => Order switch
    {
        PhaseOrder.Abc => Sequence(a, b, c),
        PhaseOrder.Acb => Sequence(a, c, b),
        _ => a,
    };

    private static PhaseOrder? OrderShown(Complex a, Complex b, Complex c, double meanSquare)
    {
        if (Square(Sequence(a, b, c)) > 0.8 * meanSquare)
        {
            return PhaseOrder.Abc;
        }

        if (Square(Sequence(a, c, b)) > 0.8 * meanSquare)
        {
            return PhaseOrder.Acb;
        }

        return Square((a + b + c) / 3) > 0.5 * meanSquare ? PhaseOrder.NotPhases : null;
    }

    private static Complex Sequence(Complex first, Complex second, Complex third) =>
        (first + (Lead * second) + (Lag * third)) * (1.0 / 3);

    private static double Square(Complex value) => (value.Real * value.Real) + (value.Imaginary * value.Imaginary);
}

internal enum PhaseOrder
{
    Abc,
    Acb,

    /// <summary>The three are in step with each other, so the first is used alone.</summary>
    NotPhases,
}

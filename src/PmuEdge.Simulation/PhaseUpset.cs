using System.Numerics;
using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>The order in which a line's phases reach their peaks.</summary>
internal enum Rotation
{
    Abc,
    Acb,
}

/// <summary>Symmetrical components, on the first phase.</summary>
internal readonly record struct Components(Complex Zero, Complex Positive, Complex Negative)
{
    private static readonly Complex[] Turns =
        [1, Complex.FromPolarCoordinates(1, Math.Tau / 3), Complex.FromPolarCoordinates(1, -Math.Tau / 3)];

    public static Components operator +(Components a, Components b) =>
        new(a.Zero + b.Zero, a.Positive + b.Positive, a.Negative + b.Negative);

    public static Components operator *(Components a, Components b) =>
        new(a.Zero * b.Zero, a.Positive * b.Positive, a.Negative * b.Negative);

    public static Components operator *(Components a, Complex by) => a * new Components(by, by, by);

    /// <summary>Where phase 0, 1 or 2, for A, B or C, comes in the rotation.</summary>
    public static int PlaceOf(int phase, Rotation rotation) => rotation == Rotation.Abc ? phase : (3 - phase) % 3;

    /// <summary>The phasor of the phase that comes at this place.</summary>
    public Complex At(int place) => Zero + (Positive / Turns[place]) + (Negative * Turns[place]);

    /// <summary>The same event, had it befallen the phase at this place instead of the first.</summary>
    public Components MovedTo(int place) => new(Zero / Turns[place], Positive, Negative * Turns[place]);
}

/// <summary>The grid about a fault, in multiples of the positive-sequence impedance of the source on the PMU's other side.</summary>
/// <param name="SourceOhms">That impedance itself.</param>
/// <param name="Distance">Of the line from the PMU to the fault.</param>
/// <param name="Infeed">Of what feeds the fault from beyond it.</param>
/// <param name="Resistance">Of the arc and the ground.</param>
/// <param name="SourceZero">The sources' zero-sequence impedance. A line's is three times its own positive one.</param>
internal sealed record FaultCircuit(
    double SourceOhms, double Distance, double Infeed = 3, double Resistance = 0.05, double SourceZero = 1.3)
{
    private static readonly Complex SourceAngle = Complex.FromPolarCoordinates(1, 1.48), LineAngle = Complex.FromPolarCoordinates(1, 1.36);

    public Components Source => new Components(SourceZero, 1, 1) * (SourceOhms * SourceAngle);

    public Components Line => new Components(3, 1, 1) * (Distance * SourceOhms * LineAngle);
}

/// <summary>
/// Something that befalls the phases unequally, as what it adds to each sequence for each volt and each ampere that the line had before.
/// The networks are linear, so this holds at any load.
/// </summary>
internal sealed record PhaseUpset(double Seconds)
{
    public static IReadOnlyList<string> FaultTypes { get; } = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"];

    public Components VoltsPerVolt { get; private init; }

    public Components AmperesPerVolt { get; private init; }

    public Components VoltsPerAmpere { get; private init; }

    public Components AmperesPerAmpere { get; private init; }

    /// <summary>The three sequence networks, joined at the fault as its type joins them.</summary>
    public static PhaseUpset Fault(string type, Side side, double seconds, FaultCircuit circuit, Rotation rotation)
    {
        // The share of the fault's current that passes the PMU, and the impedance that the fault sees.
        (Components near, Components far) = (circuit.Source + circuit.Line, circuit.Source * circuit.Infeed);
        Complex zeroShare = far.Zero / (near.Zero + far.Zero), share = far.Positive / (near.Positive + far.Positive);
        double ohms = circuit.Resistance * circuit.SourceOhms;
        Complex z0 = (near.Zero * zeroShare) + (3 * ohms), z1 = near.Positive * share;
        Complex twoToGround = 1 / (z1 + (z1 * z0 / (z1 + z0))), oneToGround = 1 / (z0 + (2 * z1)), between = 1 / ((2 * z1) + ohms);
        Components drawn = type switch
        {
            "ABC" => new(0, 1 / (z1 + (ohms / 2)), 0),
            [_, 'G'] => new(oneToGround, oneToGround, oneToGround),
            [_, _] => new(0, between, -between),
            _ => new Components(-z1 / (z1 + z0), 1, -z0 / (z1 + z0)) * twoToGround,
        };

        // Each is symmetrical about one phase: the one that is faulted, or the one that is spared.
        int phase = type[1] == 'G' ? type[0] - 'A' : (type[1] - 'A' + 1) % 3;
        Components passing = (drawn * new Components(zeroShare, share, share)).MovedTo(Components.PlaceOf(phase, rotation));
        return new PhaseUpset(seconds)
        {
            VoltsPerVolt = passing * circuit.Source * -1,
            AmperesPerVolt = passing * (side == Side.Ahead ? 1 : -1),
        };
    }

    /// <summary>Ahead of the PMU. The phase's current stops, and the ground carries some of it.</summary>
    public static PhaseUpset OpenConductor(int phase, double seconds, FaultCircuit circuit, Rotation rotation)
    {
        Components loop = (circuit.Source * (1 + circuit.Infeed)) + circuit.Line;
        Components lost = new Components(loop.Positive, loop.Zero, loop.Zero).MovedTo(Components.PlaceOf(phase, rotation))
            * (1 / (loop.Positive + (2 * loop.Zero)));
        return new PhaseUpset(seconds) { AmperesPerAmpere = lost * -1, VoltsPerAmpere = lost * circuit.Source };
    }

    /// <summary>Only the measurement changes.</summary>
    /// <param name="left">The share of the voltage that the other phases feed back through the meters.</param>
    public static PhaseUpset BlownFuse(int phase, double seconds, double left, Rotation rotation) =>
        new(seconds) { VoltsPerVolt = new Components(1, 1, 1).MovedTo(Components.PlaceOf(phase, rotation)) * ((left - 1) / 3) };

    /// <summary>How much of it a PMU of class P sees, whose window is a triangle two cycles wide.</summary>
    /// <param name="seconds">Since the onset. The window reaches a cycle ahead.</param>
    public double Seen(double seconds, double nominalHz)
    {
        static double Passed(double cycles) => cycles < 0 ? Tail(cycles) : 1 - Tail(-cycles);
        static double Tail(double cycles) => cycles <= -1 ? 0 : (1 + cycles) * (1 + cycles) / 2;
        return Passed(seconds * nominalHz) - Passed((seconds - Seconds) * nominalHz);
    }
}

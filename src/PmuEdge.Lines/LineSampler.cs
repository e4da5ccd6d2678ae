using System.Numerics;
using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <summary>Reads one line's values out of data frames, and no others.</summary>
internal sealed class LineSampler(DataLayout layout, ChosenLine line, StreamOptions options)
{
    // Below any power system's frequency. PMUs send 0 for a dead line.
    private const double LeastFrequencyHz = 5;

    private readonly int[] _voltage = line.Voltage;
    private readonly int[] _current = line.Current;
    private readonly ThreePhase _phases = new();
    private readonly double _frequencyBaseHz = FrequencyBaseHz(layout.Config.Pmus[line.Station], options);

    public BlockLayout Block { get; } = layout.Blocks[line.Station];

    /// <summary>Frames in a row whose frequency looks like a deviation from nominal.</summary>
    public int DeviationsInARow { get; private set; }

    /// <summary>The last values that were used, for comparison across a change of configuration.</summary>
    public (double VoltageV, double CurrentA) Level { get; set; } = (double.NaN, double.NaN);

    /// <summary>The level under the previous configuration, until this one has given a sample.</summary>
    public (double VoltageV, double CurrentA)? FormerLevel { get; set; }

    /// <summary>Whether the level is so far from the former one that a ratio must have changed, and the noise with it.</summary>
    public bool IsRescaled =>
        FormerLevel is (double voltage, double current)
        && (IsFarFromOne(Level.VoltageV / voltage) || IsFarFromOne(Level.CurrentA / current));

    public LineSample Read(Frame frame, long timeNs, TimeQuality quality)
    {
        Phasor voltage = _voltage.Length == 1 ? Block.Phasor(frame, _voltage[0]) : Sequence(frame, _voltage, isVoltage: true);
        Phasor current = _current.Length switch
        {
            1 => Block.Phasor(frame, _current[0]),
            0 => Phasor.Missing,
            _ => Sequence(frame, _current, isVoltage: false),
        };
        double frequencyHz = _frequencyBaseHz + Block.FrequencyHz(frame);
        DeviationsInARow = frequencyHz != 0 && Math.Abs(frequencyHz) < LeastFrequencyHz ? DeviationsInARow + 1 : 0;
        return new LineSample(
            timeNs, voltage.Magnitude, current.Magnitude, _current.Length == 0 ? double.NaN : voltage.AngleFrom(current),
            frequencyHz >= LeastFrequencyHz ? frequencyHz : double.NaN, quality);
    }

    private static double FrequencyBaseHz(PmuConfig pmu, StreamOptions options) =>
        options.FrequencyIsDeviation && pmu.Format.HasFlag(DataFormat.FloatFrequency) ? pmu.NominalHz : 0;

    private static bool IsFarFromOne(double ratio) => ratio is > 1.5 or < 1 / 1.5;

    private Phasor Sequence(Frame frame, int[] phases, bool isVoltage)
    {
        Complex a = Block.Phasor(frame, phases[0]).ToComplex();
        Complex b = Block.Phasor(frame, phases[1]).ToComplex();
        Complex c = Block.Phasor(frame, phases[2]).ToComplex();

        // The voltage shows the order of the phases; where it is a single phasor, the current must.
        return Phasor.Of(isVoltage || _voltage.Length == 1 ? _phases.Voltage(a, b, c) : _phases.Combine(a, b, c));
    }
}

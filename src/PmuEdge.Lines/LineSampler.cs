using System.Numerics;
using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <summary>Reads one line's values out of data frames, and no others.</summary>
internal sealed class LineSampler(DataLayout layout, ChosenLine line, StreamOptions options)
{
    // Below any power system's frequency. PMUs send 0 for a dead line.
    private const double LeastFrequencyHz = 5, MostFrequencyHz = 500;
    private const int OddFrequenciesToDoubt = 300;

    private readonly int[] _voltage = line.Voltage;
    private readonly int[] _current = line.Current;
    private readonly int[] _voltagePhases = line.VoltagePhases;
    private readonly int[] _currentPhases = line.CurrentPhases;
    private readonly ThreePhase _phases = new();
    private readonly Squelch _squelch = new();
    private readonly double _nominalHz = layout.Config.Pmus[line.Station].NominalHz;
    private readonly double _frequencyBaseHz = FrequencyBaseHz(layout.Config.Pmus[line.Station], options);
    private readonly AngleCheck? _angles = layout.Config.Pmus[line.Station].Format.HasFlag(DataFormat.Polar | DataFormat.FloatPhasors)
        ? new AngleCheck(layout.Config.FramesPerSecond)
        : null;

    private int _oddFrequencies;
    private double _oddHz;

    public BlockLayout Block { get; } = layout.Blocks[line.Station];

    /// <summary>Whether the phasors are so unlike what is declared that nothing can be made of them.</summary>
    public bool IsImplausible => _angles?.Form == AngleForm.Rectangular;

    /// <summary>Whether the last frame's frequency was a true zero, as a concentrator's filling has.</summary>
    public bool HadNoFrequency { get; private set; }

    /// <summary>What the values show to be wrong with the PMU's settings, and the cure; null if nothing.</summary>
    public string? Doubt => AngleDoubt ?? (_oddFrequencies < OddFrequenciesToDoubt ? null
        : Math.Abs(_oddHz) < LeastFrequencyHz ? "The frequency reads near 0 Hz and is left out. "
            + "If this device sends the deviation from nominal, add freq=deviation to its source URL."
        : "The frequency is no grid's, and is left out. It may be in millihertz; set the PMU to send hertz.");

    public string? AngleDoubt => _angles?.Form switch
    {
        AngleForm.Rectangular => "The phasors are declared polar, and their values are rectangular. Correct the PMU's FORMAT.",
        AngleForm.Degrees => "The angles seem to be in degrees, where C37.118 has radians, and are left out. Set the PMU to radians.",
        _ => null,
    };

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
        Phasor voltage = Block.Phasor(frame, _voltage[0]);
        Phasor current = _current.Length == 0 ? Phasor.Missing : Block.Phasor(frame, _current[0]);
        double frequencyHz = Frequency(frame);
        bool angled = _angles?.Add(voltage, current, frequencyHz - _nominalHz, timeNs) != false;
        voltage = _voltage.Length == 1 ? voltage : Sequence(frame, voltage, _voltage, isVoltage: true, angled);
        current = _current.Length < 3 ? current : Sequence(frame, current, _current, isVoltage: false, angled);
        double volts = voltage.Magnitude, amperes = current.Magnitude;
        bool hidden = _squelch.Hides(amperes, timeNs) && volts != 0;
        double angleRad = angled && !hidden && _current.Length > 0 ? voltage.AngleFrom(current) : double.NaN;
        return new LineSample(timeNs, volts, hidden ? double.NaN : amperes, angleRad, frequencyHz, quality)
        {
            VoltageRad = angled ? (float)voltage.AngleRad : float.NaN,
            Voltages = _voltagePhases.Length == 0 ? default : Phases(frame, _voltagePhases, angled),
            Currents = _currentPhases.Length == 0 ? default : Phases(frame, _currentPhases, angled),
        };
    }

    private static double FrequencyBaseHz(PmuConfig pmu, StreamOptions options) =>
        options.FrequencyIsDeviation && pmu.Format.HasFlag(DataFormat.FloatFrequency) ? pmu.NominalHz : 0;

    private static bool IsFarFromOne(double ratio) => ratio is > 1.5 or < 1 / 1.5;

    private double Frequency(Frame frame)
    {
        double hz = _frequencyBaseHz + Block.FrequencyHz(frame);
        bool odd = hz is < LeastFrequencyHz or > MostFrequencyHz;
        HadNoFrequency = hz == 0 || double.IsNaN(hz);
        (_oddFrequencies, _oddHz) = odd && hz != 0 ? (Math.Min(_oddFrequencies + 1, OddFrequenciesToDoubt), hz) : (0, 0);
        return odd ? double.NaN : hz;
    }

    private PhaseSet Phases(Frame frame, int[] phases, bool angled) =>
        new(Phase(frame, phases[0], angled), Phase(frame, phases[1], angled), Phase(frame, phases[2], angled));

    private Polar Phase(Frame frame, int index, bool angled)
    {
        Phasor phasor = Block.Phasor(frame, index);
        return new Polar((float)phasor.Magnitude, angled ? (float)phasor.AngleRad : float.NaN);
    }

    private Phasor Sequence(Frame frame, Phasor first, int[] phases, bool isVoltage, bool angled)
    {
        (Phasor second, Phasor third) = (Block.Phasor(frame, phases[1]), Block.Phasor(frame, phases[2]));
        if (!angled)
        {
            return Phasor.Polar((first.Magnitude + second.Magnitude + third.Magnitude) / 3, 0);
        }

        (Complex a, Complex b, Complex c) = (first.ToComplex(), second.ToComplex(), third.ToComplex());

        // The voltage shows the order of the phases; where it is a single phasor, the current must.
        return Phasor.Of(isVoltage || _voltage.Length == 1 ? _phases.Voltage(a, b, c) : _phases.Combine(a, b, c));
    }
}

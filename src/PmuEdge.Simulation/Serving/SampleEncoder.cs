using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Simulation.Serving;

/// <summary>How a simulated PMU writes its frames.</summary>
internal sealed record WireFormat
{
    public int IdCode { get; init; } = 1;

    /// <summary>As integers, the first voltage is half of full scale, and the first current an eighth.</summary>
    public DataFormat Format { get; init; } = DataFormat.Float | DataFormat.Polar;

    /// <summary>1 is the 2005 edition, 2 the 2011.</summary>
    public int Version { get; init; } = 1;

    public int TimeBase { get; init; } = 1_000_000;
}

/// <summary>Where a simulated PMU's frames go.</summary>
internal interface IFrameSink
{
    void Configure(StreamConfig config);

    /// <param name="timeNs">When the frame is due, on the PMU's clock.</param>
    void Send(ReadOnlySpan<byte> frame, long timeNs);
}

/// <summary>
/// Turns samples into frames. Each line becomes one PMU in the frame, with the phasors V1 and I1, and VA to VC and IA to IC if it has
/// them. The configuration follows the first samples, which show the nominal frequency and the scale.
/// </summary>
internal sealed class SampleEncoder(IFrameSink sink, WireFormat format) : ISampleSink
{
    private const ushort NoData = 0x8000;
    private const ushort SyncLost = 0x2000;
    private const byte LeapPending = 0x10;

    private IReadOnlyList<LineInfo> _lines = [];
    private LineSample?[] _pending = [];
    private double[] _anglesRad = [];
    private DataLayout? _layout;
    private PmuValues[] _values = [];
    private byte[] _frame = [];
    private long? _pendingNs;

    public void Configure(IReadOnlyList<LineInfo> lines)
    {
        Flush();
        _lines = lines;
        _pending = new LineSample?[lines.Count];
        _anglesRad = new double[lines.Count];
        _layout = null;
    }

    public void Add(int line, in LineSample sample)
    {
        if (_pendingNs != sample.TimeNs)
        {
            Flush();
        }

        _pending[line] = sample;
        _pendingNs = sample.TimeNs;
        if (line == _lines.Count - 1)
        {
            Flush();
        }
    }

    public void Play(LineInfo line, IEnumerable<LineSample> samples)
    {
        if (_lines is not [LineInfo current] || current != line)
        {
            Configure([line]);
        }

        foreach (LineSample sample in samples)
        {
            Add(0, sample);
        }
    }

    private void Flush()
    {
        if (_pendingNs is not long timeNs)
        {
            return;
        }

        if (timeNs < 0 || timeNs / DataLayout.NsPerSecond >= uint.MaxValue)
        {
            throw new InputException("C37.118 has no stamp for a time before 1970 or after 2105.");
        }

        _layout ??= Describe();
        bool leap = false;
        for (int line = 0; line < _pending.Length; line++)
        {
            Fill(line);
            leap |= _pending[line]?.Quality == TimeQuality.LeapSecond;
        }

        Array.Clear(_pending);
        _pendingNs = null;
        _layout.Write(_frame, timeNs, new TimeFlags(leap ? LeapPending : default), _values, format.Version);
        sink.Send(_frame, timeNs);
    }

    private static Stat StatOf(LineSample? sample) => sample switch
    {
        null => new Stat(NoData),
        { Quality: TimeQuality.Unlocked } => new Stat(SyncLost),
        _ => new Stat(0),
    };

    /// <summary>Phases that have no angles are left out, since angles that were made up would misname a fault.</summary>
    private static IEnumerable<PhasorChannel> Phases(bool has, PhaseSet first, char letter, double step) =>
        Enumerable.Range(0, has && !(first.A.Size > 0 && float.IsNaN(first.A.Rad)) ? 3 : 0)
            .Select(phase => new PhasorChannel($"{letter}{"ABC"[phase]}", letter == 'I', step, PhasorComponent.PhaseA + phase));

    private void Fill(int line)
    {
        PmuValues values = _values[line];
        LineSample sample = _pending[line] ?? new LineSample(0, double.NaN, double.NaN, double.NaN, double.NaN);
        double rate = _layout!.Config.FramesPerSecond;
        double slipHz = sample.FrequencyHz - _layout.Config.Pmus[line].NominalHz;
        double advanceRad = double.IsFinite(slipHz) ? Math.Tau * slipHz / rate : 0;
        bool tiedToPhases = values.Phasors.Length > 2 && float.IsFinite(sample.VoltageRad);
        double angleRad = tiedToPhases ? sample.VoltageRad : Math.IEEERemainder(_anglesRad[line] + advanceRad, Math.Tau);
        _anglesRad[line] = angleRad;
        values.Stat = StatOf(_pending[line]);
        values.Phasors[0] = Phasor.Polar(sample.VoltageV, angleRad);

        // A phasor cannot have a magnitude alone.
        values.Phasors[1] = Phasor.Polar(sample.CurrentA, angleRad - (double.IsFinite(sample.AngleRad) ? sample.AngleRad : 0));
        for (int i = 2; i < values.Phasors.Length; i++)
        {
            Polar phase = (_layout.Config.Pmus[line].Phasors[i].IsCurrent ? sample.Currents : sample.Voltages)[(i - 2) % 3];
            values.Phasors[i] = _pending[line] is null ? Phasor.Missing : Phasor.Polar(phase.Size, phase.Rad);
        }

        values.RocofHzPerSecond = (sample.FrequencyHz - values.FrequencyHz) * rate;
        values.FrequencyHz = sample.FrequencyHz;
    }

    private DataLayout Describe()
    {
        double rate = _lines[0].FramesPerSecond;
        int dataRate = (int)Math.Clamp(Math.Round(rate >= 1 ? rate : -1 / rate), short.MinValue, short.MaxValue);
        DataLayout layout = new(new StreamConfig(format.IdCode, format.TimeBase, dataRate, [.. _lines.Select(Pmu)]));
        _values = layout.NewValues();
        _frame = new byte[layout.FrameSize];
        sink.Configure(layout.Config);
        return layout;
    }

    private PmuConfig Pmu(LineInfo line, int index)
    {
        LineSample first = _pending[index] ?? default;
        PhasorChannel[] phasors =
        [
            new("V1", IsCurrent: false, Step(2 * first.VoltageV), PhasorComponent.Positive),
            new("I1", IsCurrent: true, Step(8 * first.CurrentA), PhasorComponent.Positive),
            .. Phases(line.HasPhaseVoltages, first.Voltages, 'V', Step(2 * first.VoltageV)),
            .. Phases(line.HasPhaseCurrents, first.Currents, 'I', Step(8 * first.CurrentA)),
        ];
        return new PmuConfig(line.Station, format.IdCode + index, format.Format, phasors)
        {
            NominalHz = first.FrequencyHz is > 0 and < 55 ? 50 : 60,
        };
    }

    /// <summary>A whole number of the units in which CFG-2 states it.</summary>
    private double Step(double fullScale)
    {
        if (format.Format.HasFlag(DataFormat.FloatPhasors) || !(fullScale > 0))
        {
            return 1;
        }

        double units = Math.Ceiling(fullScale / short.MaxValue / ConfigParser.PhasorStep);
        return Math.Min(units, 0xFFFFFF) * ConfigParser.PhasorStep;
    }
}

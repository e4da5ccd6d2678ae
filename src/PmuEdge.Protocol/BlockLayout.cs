using System.Runtime.CompilerServices;
using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Protocol;

/// <summary>Where one PMU's values stand in a data frame, and how to read and write them. A missing value is NaN.</summary>
internal sealed class BlockLayout
{
    private const short MissingInteger = short.MinValue;
    private const double AngleStepRad = 1e-4;
    private const double FrequencyStepHz = 1e-3;
    private const double RocofStep = 1e-2;

    private readonly (double Scale, double OffsetRad)[] _phasors;
    private readonly (double Scale, double Offset)[] _analogs;
    private readonly bool _polar;
    private readonly bool _floatPhasors;
    private readonly bool _floatFrequency;
    private readonly bool _floatAnalogs;
    private readonly int _nominalHz;
    private readonly int _start;
    private readonly int _frequencyAt;
    private readonly int _rocofAt;
    private readonly int _analogsAt;
    private readonly int _digitalsAt;

    private BlockLayout(PmuConfig pmu, int start)
    {
        _phasors = [.. pmu.Phasors.Select(channel => (channel.Scale, channel.AngleOffsetRad))];
        _analogs = [.. pmu.Analogs.Select(channel => (channel.Scale, channel.Offset))];
        _polar = pmu.Format.HasFlag(DataFormat.Polar);
        _floatPhasors = pmu.Format.HasFlag(DataFormat.FloatPhasors);
        _floatFrequency = pmu.Format.HasFlag(DataFormat.FloatFrequency);
        _floatAnalogs = pmu.Format.HasFlag(DataFormat.FloatAnalogs);
        _nominalHz = pmu.NominalHz;
        _start = start;
        _frequencyAt = start + 2 + (_phasors.Length * pmu.PhasorSize);
        _rocofAt = _frequencyAt + pmu.FrequencySize;
        _analogsAt = _rocofAt + pmu.FrequencySize;
        _digitalsAt = _analogsAt + (_analogs.Length * pmu.AnalogSize);
    }

    public static BlockLayout[] Of(StreamConfig config)
    {
        BlockLayout[] blocks = new BlockLayout[config.Pmus.Count];
        for (int i = 0, start = Frame.HeaderSize; i < blocks.Length; start += config.Pmus[i++].BlockSize)
        {
            blocks[i] = new BlockLayout(config.Pmus[i], start);
        }

        return blocks;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Stat Stat(Frame frame) => new(ReadUInt16BigEndian(frame.Bytes[_start..]));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Phasor Phasor(Frame frame, int index)
    {
        double first, second;
        if (_floatPhasors)
        {
            ReadOnlySpan<byte> bytes = frame.Bytes.Slice(_start + 2 + (8 * index), 8);
            (first, second) = (ReadSingleBigEndian(bytes), ReadSingleBigEndian(bytes[4..]));
        }
        else
        {
            // A polar magnitude is unsigned, so there 0x8000 is a value like any other.
            ReadOnlySpan<byte> bytes = frame.Bytes.Slice(_start + 2 + (4 * index), 4);
            first = _polar ? ReadUInt16BigEndian(bytes) : Integer(bytes);
            second = Integer(bytes[2..]) * (_polar ? AngleStepRad : 1);
        }

        (double scale, double offsetRad) = _phasors[index];
        Phasor phasor = !double.IsFinite(first + second) ? Protocol.Phasor.Missing
            : _polar ? Protocol.Phasor.Polar(first * scale, second)
            : Protocol.Phasor.Rectangular(first * scale, second * scale);
        return offsetRad == 0 ? phasor : phasor.Rotated(-offsetRad);
    }

    /// <summary>An integer is millihertz off nominal; a float is the frequency itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double FrequencyHz(Frame frame)
    {
        ReadOnlySpan<byte> bytes = frame.Bytes[_frequencyAt..];
        return _floatFrequency ? Float(bytes) : _nominalHz + (Integer(bytes) * FrequencyStepHz);
    }

    public void Read(Frame frame, PmuValues values)
    {
        ReadOnlySpan<byte> bytes = frame.Bytes;
        values.Stat = Stat(frame);
        Span<Phasor> phasors = values.Phasors;
        for (int i = 0; i < phasors.Length; i++)
        {
            phasors[i] = Phasor(frame, i);
        }

        values.FrequencyHz = FrequencyHz(frame);
        values.RocofHzPerSecond = _floatFrequency ? Float(bytes[_rocofAt..]) : Integer(bytes[_rocofAt..]) * RocofStep;
        for (int i = 0; i < _analogs.Length; i++)
        {
            ReadOnlySpan<byte> analog = bytes[AnalogAt(i)..];
            double raw = _floatAnalogs ? Float(analog) : ReadInt16BigEndian(analog);
            values.Analogs[i] = (raw * _analogs[i].Scale) + _analogs[i].Offset;
        }

        for (int i = 0; i < values.Digitals.Length; i++)
        {
            values.Digitals[i] = ReadUInt16BigEndian(bytes[(_digitalsAt + (2 * i))..]);
        }
    }

    public void Write(Span<byte> frame, PmuValues values)
    {
        WriteUInt16BigEndian(frame[_start..], values.Stat.Bits);
        for (int i = 0; i < _phasors.Length; i++)
        {
            (double scale, double offsetRad) = _phasors[i];
            Phasor phasor = offsetRad == 0 ? values.Phasors[i] : values.Phasors[i].Rotated(offsetRad);
            int at = _start + 2 + (i * (_floatPhasors ? 8 : 4));
            WritePhasor(frame[at..], phasor.IsMissing ? Protocol.Phasor.Missing : phasor, scale);
        }

        double frequency = _floatFrequency ? values.FrequencyHz : (values.FrequencyHz - _nominalHz) / FrequencyStepHz;
        WriteNumber(frame[_frequencyAt..], frequency, _floatFrequency);
        WriteNumber(frame[_rocofAt..], values.RocofHzPerSecond / (_floatFrequency ? 1 : RocofStep), _floatFrequency);
        for (int i = 0; i < _analogs.Length; i++)
        {
            double raw = (values.Analogs[i] - _analogs[i].Offset) / _analogs[i].Scale;
            WriteNumber(frame[AnalogAt(i)..], raw, _floatAnalogs);
        }

        for (int i = 0; i < values.Digitals.Length; i++)
        {
            WriteUInt16BigEndian(frame[(_digitalsAt + (2 * i))..], values.Digitals[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Integer(ReadOnlySpan<byte> bytes) =>
        ReadInt16BigEndian(bytes) is short raw and not MissingInteger ? raw : double.NaN;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Float(ReadOnlySpan<byte> bytes) =>
        ReadSingleBigEndian(bytes) is float raw && float.IsFinite(raw) ? raw : double.NaN;

    private static void WriteNumber(Span<byte> bytes, double value, bool asFloat)
    {
        if (asFloat)
        {
            WriteSingleBigEndian(bytes, (float)value);
        }
        else
        {
            double rounded = Math.Clamp(Math.Round(value), -short.MaxValue, short.MaxValue);
            WriteInt16BigEndian(bytes, double.IsNaN(value) ? MissingInteger : (short)rounded);
        }
    }

    private int AnalogAt(int index) => _analogsAt + (index * (_floatAnalogs ? 4 : 2));

    private void WritePhasor(Span<byte> bytes, Phasor phasor, double scale)
    {
        Span<byte> second = bytes[(_floatPhasors ? 4 : 2)..];
        if (!_polar)
        {
            System.Numerics.Complex value = phasor.ToComplex();
            WriteNumber(bytes, value.Real / scale, _floatPhasors);
            WriteNumber(second, value.Imaginary / scale, _floatPhasors);
            return;
        }

        WriteNumber(second, Math.IEEERemainder(phasor.AngleRad, Math.Tau) / (_floatPhasors ? 1 : AngleStepRad), _floatPhasors);
        if (_floatPhasors)
        {
            WriteSingleBigEndian(bytes, (float)(phasor.Magnitude / scale));
        }
        else
        {
            double rounded = Math.Clamp(Math.Round(phasor.Magnitude / scale), 0, ushort.MaxValue);
            WriteUInt16BigEndian(bytes, phasor.IsMissing ? (ushort)0 : (ushort)rounded);
        }
    }
}

/// <summary>Every value of one PMU in one data frame.</summary>
internal sealed class PmuValues(PmuConfig pmu)
{
    public Stat Stat { get; set; }

    public Phasor[] Phasors { get; } = new Phasor[pmu.Phasors.Count];

    public double FrequencyHz { get; set; } = pmu.NominalHz;

    public double RocofHzPerSecond { get; set; }

    public double[] Analogs { get; } = new double[pmu.Analogs.Count];

    public ushort[] Digitals { get; } = new ushort[pmu.Digitals.Count];
}

using System.Text;

namespace PmuEdge.Protocol;

/// <summary>Writes configuration frames.</summary>
internal sealed class ConfigEncoder
{
    private const int MaxFragmentBody = Frame.MaxSize - Frame.MinSize - 2;

    private readonly List<byte> _bytes = [];
    private readonly bool _isConfig3;

    private ConfigEncoder(bool isConfig3) => _isConfig3 = isConfig3;

    /// <summary>The frame of the configuration's type, or for a long CFG-3 its fragments, each with its own CRC.</summary>
    public static List<byte[]> Encode(StreamConfig config, int version = 1, uint seconds = 0, int fragmentBody = MaxFragmentBody)
    {
        byte[] payload = Payload(config);
        if (config.Type != FrameType.Config3)
        {
            return [FrameEncoder.Encode(new Envelope(config.Type, config.IdCode, version, seconds), payload)];
        }

        byte[][] bodies = [.. payload.Chunk(fragmentBody)];
        Envelope envelope = new(FrameType.Config3, config.IdCode, Version: 2, seconds);
        return [.. bodies.Select((body, i) =>
        {
            int lastIndex = bodies.Length == 1 ? ConfigAssembler.Whole : ConfigAssembler.Last;
            int index = i == bodies.Length - 1 ? lastIndex : i + 1;
            return FrameEncoder.Encode(envelope, [(byte)(index >> 8), (byte)index, .. body]);
        })];
    }

    /// <summary>The payload, less CFG-3's CONT_IDX.</summary>
    public static byte[] Payload(StreamConfig config)
    {
        ConfigEncoder encoder = new(config.Type == FrameType.Config3);
        encoder.U32(config.TimeBase);
        encoder.U16(config.Pmus.Count);
        foreach (PmuConfig pmu in config.Pmus)
        {
            encoder.Names(pmu);
            encoder.Units(pmu);
            encoder.Tail(pmu);
        }

        encoder.U16(config.DataRate);
        return [.. encoder._bytes];
    }

    private void Names(PmuConfig pmu)
    {
        Name(pmu.Station);
        U16(pmu.IdCode);
        if (_isConfig3)
        {
            _bytes.AddRange((pmu.Details?.GlobalId ?? default).ToByteArray(bigEndian: true));
        }

        U16((int)pmu.Format);
        U16(pmu.Phasors.Count);
        U16(pmu.Analogs.Count);
        U16(pmu.Digitals.Count);
        string[] names =
        [
            .. pmu.Phasors.Select(phasor => phasor.Name),
            .. pmu.Analogs.Select(analog => analog.Name),
            .. pmu.Digitals.SelectMany(BitNames),
        ];
        foreach (string name in names)
        {
            Name(name);
        }

        static IEnumerable<string> BitNames(DigitalWord word) =>
            word.Names.Concat(Enumerable.Repeat("", DigitalWord.Bits)).Take(DigitalWord.Bits);
    }

    private void Units(PmuConfig pmu)
    {
        foreach (PhasorChannel phasor in pmu.Phasors)
        {
            if (_isConfig3)
            {
                // An unknown component goes as 7, which is reserved.
                U32(((phasor.IsCurrent ? 8 : 0) | ((int)phasor.Component & 7)) << 8);
                F32(phasor.Scale);
                F32(phasor.AngleOffsetRad);
            }
            else
            {
                int steps = (int)Math.Clamp(Math.Round(phasor.Scale / ConfigParser.PhasorStep), 1, 0xFFFFFF);
                U32((phasor.IsCurrent ? 1 << 24 : 0) | steps);
            }
        }

        foreach (AnalogChannel analog in pmu.Analogs)
        {
            if (_isConfig3)
            {
                F32(analog.Scale);
                F32(analog.Offset);
            }
            else
            {
                U32((int)analog.Unit);
            }
        }

        foreach (DigitalWord word in pmu.Digitals)
        {
            U16(word.Normal);
            U16(word.InUse);
        }
    }

    private void Tail(PmuConfig pmu)
    {
        if (_isConfig3)
        {
            PmuDetails details = pmu.Details ?? new PmuDetails(default, double.NaN, double.NaN, double.NaN, 'M', 0, 0);
            foreach (double position in (double[])[details.Latitude, details.Longitude, details.ElevationM])
            {
                F32(double.IsNaN(position) ? double.PositiveInfinity : position);
            }

            _bytes.Add((byte)details.ServiceClass);
            U32(details.WindowMicroseconds);
            U32(details.DelayMicroseconds);
        }

        U16(pmu.NominalHz == 50 ? 1 : 0);
        U16(pmu.ConfigCount);
    }

    private void Name(string name)
    {
        Span<byte> field = stackalloc byte[_isConfig3 ? byte.MaxValue : ConfigParser.NameSize];
        field.Fill((byte)' ');

        // This stops at the last whole character that fits.
        Encoding.UTF8.GetEncoder().Convert(name, field, flush: true, out _, out int length, out _);
        if (_isConfig3)
        {
            _bytes.Add((byte)length);
        }

        _bytes.AddRange(_isConfig3 ? field[..length] : field);
    }

    private void U16(int value) => _bytes.AddRange([(byte)(value >> 8), (byte)value]);

    private void U32(int value)
    {
        U16(value >> 16);
        U16(value);
    }

    private void F32(double value) => U32(BitConverter.SingleToInt32Bits((float)value));
}

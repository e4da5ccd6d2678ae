using System.Text;
using System.Text.Unicode;
using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Protocol;

/// <summary>Reads the payload of a configuration frame. No count is trusted further than the bytes that back it.</summary>
internal ref struct ConfigParser
{
    public const int NameSize = 16;
    public const double PhasorStep = 1e-5;

    private const int DefaultTimeBase = 1_000_000;

    private readonly bool _isConfig3;
    private ReadOnlySpan<byte> _rest;
    private bool _short;

    private ConfigParser(ReadOnlySpan<byte> payload, bool isConfig3)
    {
        _rest = payload;
        _isConfig3 = isConfig3;
    }

    private static ReadOnlySpan<byte> Zeros => [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

    /// <param name="payload">For CFG-3, what follows CONT_IDX, with the fragments joined.</param>
    /// <param name="problem">Why there is no result, in words.</param>
    public static StreamConfig? Parse(FrameType type, int idCode, ReadOnlySpan<byte> payload, out string? problem)
    {
        ConfigParser parser = new(payload, type == FrameType.Config3);
        int timeBase = (int)parser.U32() & 0xFFFFFF;
        List<PmuConfig> pmus = [];
        for (int left = parser.U16(); left > 0 && !parser._short; left--)
        {
            pmus.Add(parser.Pmu());
        }

        StreamConfig config = new(idCode, timeBase == 0 ? DefaultTimeBase : timeBase, (short)parser.U16(), pmus) { Type = type };
        problem = config switch
        {
            _ when parser._short => "it is shorter than its channel counts require",
            { Pmus.Count: 0 } => "it lists no PMU",
            { DataRate: 0 } => "its data rate is 0",
            { DataFrameSize: > Frame.MaxSize } => $"its data frames would be longer than {Frame.MaxSize} bytes",
            _ => null,
        };
        return problem is null ? config : null;
    }

    /// <summary>Cut at the first NUL, since junk may follow one, and free of control characters, since names end up in logs.</summary>
    public static string Text(ReadOnlySpan<byte> bytes)
    {
        bytes = bytes.IndexOf((byte)0) is int end and >= 0 ? bytes[..end] : bytes;
        string text = Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : Encoding.Latin1.GetString(bytes);
        return string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter)).Trim();
    }

    // A scale of 0 would turn a live channel into a dead one.
    private static double UsableScale(double scale) => double.IsFinite(scale) && scale > 0 ? scale : 1;

    private static double Finite(double value, double otherwise) => double.IsFinite(value) ? value : otherwise;

    private PmuConfig Pmu()
    {
        string station = Name();
        int idCode = U16();
        Guid globalId = _isConfig3 ? new Guid(Take(16), bigEndian: true) : default;
        DataFormat format = (DataFormat)(U16() & 0x0F);
        int phasorCount = U16();
        int analogCount = U16();
        int wordCount = U16();
        List<string> phasorNames = Names(phasorCount);
        List<string> analogNames = Names(analogCount);
        List<string> bitNames = Names(wordCount * DigitalWord.Bits);

        List<PhasorChannel> phasors = [];
        foreach (string name in phasorNames)
        {
            phasors.Add(_isConfig3 ? ScaledPhasor(name) : Phasor(name, format));
        }

        List<AnalogChannel> analogs = [];
        foreach (string name in analogNames)
        {
            analogs.Add(_isConfig3
                ? new AnalogChannel(name, Scale: Finite(F32(), 1), Offset: Finite(F32(), 0))
                : new AnalogChannel(name, U32()));
        }

        List<DigitalWord> digitals = [];
        foreach (string[] names in bitNames.Chunk(DigitalWord.Bits))
        {
            digitals.Add(new DigitalWord(names, U16(), U16()));
        }

        return new PmuConfig(station, idCode, format, phasors)
        {
            Analogs = analogs,
            Digitals = digitals,
            Details = _isConfig3 ? Details(globalId) : null,
            NominalHz = (U16() & 1) == 1 ? 50 : 60,
            ConfigCount = U16(),
        };
    }

    private PmuDetails Details(Guid globalId) => new(
        globalId,
        Latitude: Position(),
        Longitude: Position(),
        ElevationM: Position(),
        ServiceClass: (char)Take(1)[0],
        WindowMicroseconds: (int)U32(),
        DelayMicroseconds: (int)U32());

    private PhasorChannel Phasor(string name, DataFormat format)
    {
        uint unit = U32();
        double scale = format.HasFlag(DataFormat.FloatPhasors) ? 1 : UsableScale((unit & 0xFFFFFF) * PhasorStep);
        return new PhasorChannel(name, IsCurrent: unit >> 24 != 0, scale);
    }

    private PhasorChannel ScaledPhasor(string name)
    {
        int kind = Take(4)[2];
        PhasorComponent component = (kind & 3) == 3 ? PhasorComponent.Unknown : (PhasorComponent)(kind & 7);
        return new PhasorChannel(name, (kind & 8) != 0, UsableScale(F32()), component, Finite(F32(), 0));
    }

    private List<string> Names(int count)
    {
        List<string> names = [];
        while (names.Count < count && !_short)
        {
            names.Add(Name());
        }

        return names;
    }

    private string Name() => Text(Take(_isConfig3 ? Take(1)[0] : NameSize));

    private double Position() => Finite(F32(), double.NaN);

    private ushort U16() => ReadUInt16BigEndian(Take(2));

    private uint U32() => ReadUInt32BigEndian(Take(4));

    private float F32() => ReadSingleBigEndian(Take(4));

    private ReadOnlySpan<byte> Take(int count)
    {
        _short |= count > _rest.Length;
        ReadOnlySpan<byte> taken = _short ? Zeros : _rest[..count];
        _rest = _short ? default : _rest[count..];
        return taken;
    }
}

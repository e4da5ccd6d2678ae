namespace PmuEdge.Protocol;

/// <summary>What a CFG-1, CFG-2 or CFG-3 frame says.</summary>
/// <param name="IdCode">The stream's, which commands must carry. It need not be that of any PMU in it.</param>
/// <param name="TimeBase">FRACSEC's counts in a second.</param>
/// <param name="DataRate">Frames a second, or when negative, seconds a frame.</param>
internal sealed record StreamConfig(int IdCode, int TimeBase, int DataRate, IReadOnlyList<PmuConfig> Pmus)
{
    public FrameType Type { get; init; } = FrameType.Config2;

    public double FramesPerSecond => DataRate > 0 ? DataRate : -1.0 / DataRate;

    public int DataFrameSize => Frame.MinSize + Pmus.Sum(pmu => pmu.BlockSize);
}

internal sealed record PmuConfig(string Station, int IdCode, DataFormat Format, IReadOnlyList<PhasorChannel> Phasors)
{
    public IReadOnlyList<AnalogChannel> Analogs { get; init; } = [];

    public IReadOnlyList<DigitalWord> Digitals { get; init; } = [];

    public int NominalHz { get; init; } = 60;

    public int ConfigCount { get; init; }

    /// <summary>Null but in CFG-3.</summary>
    public PmuDetails? Details { get; init; }

    public int PhasorSize => Format.HasFlag(DataFormat.FloatPhasors) ? 8 : 4;

    public int FrequencySize => Format.HasFlag(DataFormat.FloatFrequency) ? 4 : 2;

    public int AnalogSize => Format.HasFlag(DataFormat.FloatAnalogs) ? 4 : 2;

    /// <summary>In a data frame: STAT, phasors, FREQ, DFREQ, analogs and digitals.</summary>
    public int BlockSize =>
        2 + (Phasors.Count * PhasorSize) + (2 * FrequencySize) + (Analogs.Count * AnalogSize) + (2 * Digitals.Count);
}

/// <summary>The FORMAT word. What is not float is a 16-bit integer, and what is not polar is rectangular.</summary>
[Flags]
internal enum DataFormat
{
    Integer = 0,
    Polar = 1,
    FloatPhasors = 2,
    FloatAnalogs = 4,
    FloatFrequency = 8,
    Float = FloatPhasors | FloatAnalogs | FloatFrequency,
}

/// <param name="Scale">Volts or amperes for each unit on the wire.</param>
/// <param name="AngleOffsetRad">Subtracted from the angle on the wire.</param>
internal sealed record PhasorChannel(
    string Name,
    bool IsCurrent,
    double Scale = 1,
    PhasorComponent Component = PhasorComponent.Unknown,
    double AngleOffsetRad = 0);

/// <param name="Unit">CFG-2's ANUNIT word. Its meaning is the user's, so it is shown and never applied.</param>
/// <param name="Scale">CFG-3's: the value is the one on the wire times this, plus the offset.</param>
internal sealed record AnalogChannel(string Name, uint Unit = 1, double Scale = 1, double Offset = 0)
{
    /// <summary>The low 24 bits of <see cref="Unit"/>, signed.</summary>
    public int UnitScale => (int)(Unit << 8) >> 8;
}

/// <param name="Names">Sixteen, from bit 0 upward.</param>
internal sealed record DigitalWord(IReadOnlyList<string> Names, ushort Normal = 0, ushort InUse = 0xFFFF)
{
    public const int Bits = 16;
}

/// <summary>What only CFG-3 says of a PMU. A position that is not given is NaN.</summary>
internal sealed record PmuDetails(
    Guid GlobalId,
    double Latitude,
    double Longitude,
    double ElevationM,
    char ServiceClass,
    int WindowMicroseconds,
    int DelayMicroseconds);

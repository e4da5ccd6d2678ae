using System.Runtime.CompilerServices;
using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Protocol;

/// <summary>
/// One whole frame, valid only during the call that hands it over.
/// On the wire: SYNC(1) type and version(1) FRAMESIZE(2) IDCODE(2) SOC(4) time flags(1) FRACSEC(3) payload CHK(2), all big-endian.
/// </summary>
internal readonly ref struct Frame(ReadOnlySpan<byte> bytes)
{
    public const byte Sync = 0xAA;
    public const int HeaderSize = 14;
    public const int CheckSize = 2;
    public const int MinSize = HeaderSize + CheckSize;
    public const int MaxSize = ushort.MaxValue;

    /// <summary>The version of C37.118.2-2024, whose envelope is the same but whose contents are not.</summary>
    public const int Version2024 = 3;

    public ReadOnlySpan<byte> Bytes { get; } = bytes;

    public FrameType Type => (FrameType)(Bytes[1] >> 4);

    public int Version
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Bytes[1] & 0x0F;
    }

    public int IdCode => ReadUInt16BigEndian(Bytes[4..]);

    public uint Seconds => ReadUInt32BigEndian(Bytes[6..]);

    public TimeFlags TimeFlags => new(Bytes[10]);

    public int Fraction
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ReadInt32BigEndian(Bytes[10..]) & 0xFFFFFF;
    }

    public ReadOnlySpan<byte> Payload => Bytes[HeaderSize..^CheckSize];

    /// <summary>The code of a command frame.</summary>
    public Command Command => Payload.Length >= 2 ? (Command)ReadUInt16BigEndian(Payload) : Command.None;

    /// <summary>The size that the frame at the start of these bytes claims.</summary>
    public static int SizeOf(ReadOnlySpan<byte> bytes) => ReadUInt16BigEndian(bytes[2..]);

    /// <summary>Whether a frame could begin with these bytes, of which there must be four.</summary>
    public static bool CouldStart(ReadOnlySpan<byte> bytes) =>
        bytes[0] == Sync && SizeOf(bytes) >= MinSize
        && ((bytes[1] & 0x0F) == Version2024 || ((bytes[1] & 0x0F) <= 2 && bytes[1] >> 4 <= (int)FrameType.Config3));
}

internal interface IFrameHandler
{
    void OnFrame(Frame frame);
}

internal enum FrameType
{
    Data = 0,
    Header = 1,
    Config1 = 2,
    Config2 = 3,
    Command = 4,
    Config3 = 5,
}

internal enum Command
{
    None = 0,
    Stop = 1,
    Start = 2,
    SendHeader = 3,
    SendConfig1 = 4,
    SendConfig2 = 5,
    SendConfig3 = 6,
    Extended = 8,
}

/// <summary>The byte before FRACSEC: the state of the sender's clock.</summary>
internal readonly record struct TimeFlags(byte Bits)
{
    public const int ClockFailed = 15;

    public bool LeapDeletes => (Bits & 0x40) != 0;

    /// <summary>Stays on for a day.</summary>
    public bool LeapOccurred => (Bits & 0x20) != 0;

    public bool LeapPending => (Bits & 0x10) != 0;

    /// <summary>0 is locked; 1 to 11 is unlocked, within 10^(n - 10) s; 15 is a failed clock.</summary>
    public int Quality => Bits & 0x0F;
}

/// <summary>
/// The word that opens each PMU's block in a data frame.
/// Every value is legal, since 2005 devices set the 2011 bits at will.
/// </summary>
internal readonly record struct Stat(ushort Bits)
{
    /// <summary>Test mode, a concentrator's filler for absent data, or a PMU error that spoils the values.</summary>
    public bool Unusable => (Bits & 0x8000) != 0;

    /// <summary>By itself, this says nothing about the values.</summary>
    public bool PmuError => (Bits & 0x4000) != 0;

    public bool SyncLost => (Bits & 0x2000) != 0;

    public bool SortedByArrival => (Bits & 0x1000) != 0;

    public bool Triggered => (Bits & 0x0800) != 0;

    public bool ConfigChanging => (Bits & 0x0400) != 0;

    public bool Modified => (Bits & 0x0200) != 0;

    /// <summary>0 is not reported; 1 to 6 is within 10^(n - 8) s; 7 is worse or unknown.</summary>
    public int TimeError => (Bits >> 6) & 7;

    /// <summary>Unlocked for at least 10^n s, or 0.</summary>
    public int UnlockedFor => (Bits >> 4) & 3;

    public bool TimeInDoubt => (Bits & 0x3030) != 0 || TimeError == 7;
}

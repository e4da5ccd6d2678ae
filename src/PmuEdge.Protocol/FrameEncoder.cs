using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Protocol;

internal readonly record struct Envelope(
    FrameType Type, int IdCode, int Version = 1, uint Seconds = 0, int Fraction = 0, TimeFlags Flags = default);

/// <summary>Puts the envelope and the CRC round a payload.</summary>
internal static class FrameEncoder
{
    public static byte[] Encode(Envelope envelope, ReadOnlySpan<byte> payload)
    {
        byte[] frame = new byte[Frame.MinSize + payload.Length];
        payload.CopyTo(frame.AsSpan(Frame.HeaderSize));
        Seal(frame, envelope);
        return frame;
    }

    public static byte[] Encode(Command command, int idCode, int version = 1, uint seconds = 0) =>
        Encode(new Envelope(FrameType.Command, idCode, version, seconds), [(byte)((int)command >> 8), (byte)command]);

    /// <summary>Completes a frame whose payload is in place.</summary>
    public static void Seal(Span<byte> frame, Envelope envelope)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(frame.Length, Frame.MaxSize);
        frame[0] = Frame.Sync;
        frame[1] = (byte)(((int)envelope.Type << 4) | envelope.Version);
        WriteUInt16BigEndian(frame[2..], (ushort)frame.Length);
        WriteUInt16BigEndian(frame[4..], (ushort)envelope.IdCode);
        WriteUInt32BigEndian(frame[6..], envelope.Seconds);
        WriteInt32BigEndian(frame[10..], (envelope.Flags.Bits << 24) | envelope.Fraction);
        WriteCheck(frame);
    }

    public static void WriteCheck(Span<byte> frame) =>
        WriteUInt16BigEndian(frame[^Frame.CheckSize..], Crc.Compute(frame[..^Frame.CheckSize]));
}

namespace PmuEdge.Testing.Wire;

/// <summary>Builds a packet capture, with addresses from the ranges that are kept for documentation.</summary>
/// <param name="linkType">Its number in pcap, or <see cref="Vlan"/>.</param>
internal sealed class CaptureBuilder(int linkType = 1, bool ipV6 = false)
{
    /// <summary>Ethernet with a VLAN tag.</summary>
    public const int Vlan = -1;

    private const int Syn = 2;
    private const int Ack = 16;

    private readonly List<byte[]> _packets = [];

    public CaptureBuilder Open(uint sequence, int host = 10, int toPort = 40_000) => Tcp(sequence - 1, [], host, toPort, Syn | Ack);

    public CaptureBuilder Tcp(uint sequence, byte[] payload, int host = 10, int toPort = 40_000, int marks = Ack)
    {
        byte[] ports = [.. Big(4712, 2), .. Big(toPort, 2)];
        byte[] header = [.. ports, .. Big(sequence, 4), 0, 0, 0, 1, 0x50, (byte)marks, 0xFF, 0xFF, 0, 0, 0, 0];
        return Ip(host, 6, [.. header, .. payload]);
    }

    /// <summary>A connection that carries the bytes in order.</summary>
    public CaptureBuilder Stream(byte[] bytes, int segmentSize = 100, uint sequence = 1000, int host = 10, int toPort = 40_000)
    {
        Open(sequence, host, toPort);
        foreach ((int i, byte[] segment) in bytes.Chunk(segmentSize).Index())
        {
            Tcp(sequence + (uint)(i * segmentSize), segment, host, toPort);
        }

        return this;
    }

    /// <param name="fragmentSize">A longer datagram goes as IP fragments, the last first.</param>
    public CaptureBuilder Udp(byte[] payload, int host = 10, int fragmentSize = 65_528)
    {
        byte[] datagram = [.. Big(4713, 2), .. Big(4713, 2), .. Big(8 + payload.Length, 2), 0, 0, .. payload];
        int id = _packets.Count;
        foreach ((int i, byte[] part) in datagram.Chunk(fragmentSize).Index().Reverse())
        {
            Ip(host, 17, part, id, i * fragmentSize, more: (i + 1) * fragmentSize < datagram.Length);
        }

        return this;
    }

    public byte[] Pcap(bool bigEndian = false, bool nanoseconds = false)
    {
        byte[] N(long value, int size = 4) => Ordered(value, size, bigEndian);
        return Frames.Join(
        [
            N(nanoseconds ? 0xA1B23C4D : 0xA1B2C3D4), N(2, 2), N(4, 2), N(0, 8), N(262_144), N(Math.Abs(linkType)),
            .. _packets.Select((packet, i) => Frames.Join(N(1_767_225_600), N(i), N(packet.Length), N(packet.Length), packet)),
        ]);
    }

    public byte[] Pcapng(bool bigEndian = false)
    {
        byte[] N(long value, int size = 4) => Ordered(value, size, bigEndian);
        byte[] Block(uint type, params byte[][] parts)
        {
            byte[] body = Frames.Join(parts);
            Array.Resize(ref body, (body.Length + 3) & ~3);
            return Frames.Join(N(type), N(body.Length + 12), body, N(body.Length + 12));
        }

        return Frames.Join(
        [
            Block(0x0A0D0D0A, N(0x1A2B3C4D), N(1, 2), N(0, 2), N(-1, 8)), Block(1, N(Math.Abs(linkType), 2), N(0, 2), N(0)), Block(4, N(0)),
            .. _packets.Select((packet, i) => Block(6, N(0), N(0), N(i), N(packet.Length), N(packet.Length), packet)),
        ]);
    }

    private static byte[] Big(long value, int size) => [.. Enumerable.Range(0, size).Select(i => (byte)(value >> (8 * (size - 1 - i))))];

    private static byte[] Ordered(long value, int size, bool bigEndian) =>
        bigEndian ? Big(value, size) : [.. Enumerable.Reverse(Big(value, size))];

    private static byte[] V6(int host) => [0x20, 0x01, 0x0D, 0xB8, .. new byte[11], (byte)host];

    private CaptureBuilder Ip(int host, byte protocol, byte[] body, int id = 0, int offset = 0, bool more = false)
    {
        byte[] piece = offset > 0 || more ? [protocol, 0, .. Big(offset | (more ? 1 : 0), 2), .. Big(id, 4)] : [];
        byte nextHeader = piece.Length > 0 ? (byte)44 : protocol;
        byte[] packet = ipV6
            ? [0x60, 0, 0, 0, .. Big(piece.Length + body.Length, 2), nextHeader, 64, .. V6(host), .. V6(1), .. piece, .. body]
            : [0x45, 0, .. Big(20 + body.Length, 2), .. Big(id, 2), .. Big((offset / 8) | (more ? 0x2000 : 0), 2), 64, protocol, 0, 0,
                192, 0, 2, (byte)host, 192, 0, 2, 1, .. body];
        byte[] type = Big(ipV6 ? 0x86DD : 0x0800, 2);

        // The bytes after an Ethernet packet stand for its padding and check sequence.
        _packets.Add(linkType switch
        {
            1 => [.. new byte[12], .. type, .. packet, 0xAA, 0x01, 0x00, 0x10],
            Vlan => [.. new byte[12], 0x81, 0x00, 0, 5, .. type, .. packet],
            0 => [ipV6 ? (byte)24 : (byte)2, 0, 0, 0, .. packet],
            113 => [.. new byte[14], .. type, .. packet],
            276 => [.. type, .. new byte[18], .. packet],
            _ => packet,
        });
        return this;
    }
}

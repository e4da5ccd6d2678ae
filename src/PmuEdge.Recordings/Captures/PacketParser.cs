using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Recordings.Captures;

/// <summary>An address of either version of IP, with IPv4 mapped into IPv6.</summary>
internal readonly record struct Host(UInt128 Bits)
{
    private static readonly UInt128 Mapped = (UInt128)0xFFFF << 32;

    public static Host V4(ReadOnlySpan<byte> bytes) => new(Mapped | ReadUInt32BigEndian(bytes));

    public static Host V6(ReadOnlySpan<byte> bytes) => new(ReadUInt128BigEndian(bytes));

    public override string ToString()
    {
        Span<byte> bytes = stackalloc byte[16];
        WriteUInt128BigEndian(bytes, Bits);
        return new System.Net.IPAddress(Bits >> 32 == 0xFFFF ? bytes[12..] : bytes).ToString();
    }
}

/// <summary>One direction of a TCP connection or of a UDP exchange.</summary>
internal readonly record struct FlowKey(Host From, Host To, ushort FromPort, ushort ToPort, bool IsTcp);

/// <summary>
/// Peels the link, IP and transport headers off a packet. Checksums go unchecked: a capture made on the sender has them wrong, and
/// each frame has its own CRC.
/// </summary>
internal sealed class PacketParser(CaptureStreams streams)
{
    private const int Tcp = 6;
    private const int Udp = 17;

    private readonly IpFragments _fragments = new();

    public int? UnknownLinkType { get; private set; }

    /// <summary>Packets that the snap length cut.</summary>
    public long Shortened { get; private set; }

    public void OnPacket(int linkType, ReadOnlySpan<byte> packet)
    {
        // The numbers are those of https://www.tcpdump.org/linktypes.html.
        switch (linkType)
        {
            case 1 when packet.Length > 14:
                OnEtherType(ReadUInt16BigEndian(packet[12..]), packet[14..]);
                break;
            case 113 when packet.Length > 16: // Linux cooked, as from tcpdump -i any
                OnEtherType(ReadUInt16BigEndian(packet[14..]), packet[16..]);
                break;
            case 276 when packet.Length > 20: // Linux cooked, version 2
                OnEtherType(ReadUInt16BigEndian(packet), packet[20..]);
                break;
            case 0 or 108 when packet.Length > 4: // BSD and Windows loopback
                OnIp(packet[4..]);
                break;
            case 12 or 14 or 101 or 228 or 229: // bare IP
                OnIp(packet);
                break;
            case not (0 or 1 or 108 or 113 or 276):
                UnknownLinkType = linkType;
                break;
        }
    }

    /// <summary>VLAN tags, stacked or not, and the tag of an HSR ring, each of which ends in the next type.</summary>
    private static int TagSize(int type) => type switch { 0x8100 or 0x88A8 or 0x9100 => 4, 0x892F => 6, _ => 0 };

    private void OnEtherType(int type, ReadOnlySpan<byte> rest)
    {
        while (TagSize(type) is int tag and > 0 && rest.Length > tag)
        {
            type = ReadUInt16BigEndian(rest[(tag - 2)..]);
            rest = rest[tag..];
        }

        if (type is 0x0800 or 0x86DD)
        {
            OnIp(rest);
        }
    }

    private void OnIp(ReadOnlySpan<byte> packet)
    {
        if (packet.Length >= 20 && packet[0] >> 4 == 4)
        {
            OnIpV4(packet);
        }
        else if (packet.Length >= 40 && packet[0] >> 4 == 6)
        {
            OnIpV6(packet);
        }
    }

    /// <summary>Drops the link's padding and trailers. A length of 0 is how segmentation offload says "all of it".</summary>
    private ReadOnlySpan<byte> Trim(ReadOnlySpan<byte> bytes, int length)
    {
        Shortened += length > bytes.Length ? 1 : 0;
        return length == 0 || length > bytes.Length ? bytes : bytes[..length];
    }

    private void OnIpV4(ReadOnlySpan<byte> packet)
    {
        int protocol = packet[9];
        int headerSize = 4 * (packet[0] & 0x0F);
        if (protocol is not (Tcp or Udp) || headerSize < 20)
        {
            return;
        }

        packet = Trim(packet, ReadUInt16BigEndian(packet[2..]));
        if (packet.Length < headerSize)
        {
            return;
        }

        Host from = Host.V4(packet[12..]);
        Host to = Host.V4(packet[16..]);
        int flags = ReadUInt16BigEndian(packet[6..]);
        int offset = 8 * (flags & 0x1FFF);
        bool more = (flags & 0x2000) != 0;
        ReadOnlySpan<byte> payload = packet[headerSize..];
        if (offset != 0 || more)
        {
            uint id = ReadUInt16BigEndian(packet[4..]);
            payload = _fragments.Add((from, to, protocol, id), offset, more, payload);
        }

        OnTransport(from, to, protocol, payload);
    }

    private void OnIpV6(ReadOnlySpan<byte> packet)
    {
        Host from = Host.V6(packet[8..]);
        Host to = Host.V6(packet[24..]);
        int next = packet[6];
        ReadOnlySpan<byte> rest = Trim(packet[40..], ReadUInt16BigEndian(packet[4..]));
        bool joined = false;
        while (rest.Length >= 8)
        {
            // Hop-by-hop, routing, destination and authentication headers are stepped over.
            int size = next switch { 0 or 43 or 60 => 8 * (rest[1] + 1), 51 => 4 * (rest[1] + 2), _ => 0 };
            if (size > 0 && size <= rest.Length)
            {
                next = rest[0];
                rest = rest[size..];
            }
            else if (next == 44 && !joined)
            {
                int place = ReadUInt16BigEndian(rest[2..]);
                next = rest[0];
                joined = true;
                rest = _fragments.Add((from, to, next, ReadUInt32BigEndian(rest[4..])), place & ~7, (place & 1) != 0, rest[8..]);
            }
            else
            {
                OnTransport(from, to, next, rest);
                return;
            }
        }
    }

    private void OnTransport(Host from, Host to, int protocol, ReadOnlySpan<byte> segment)
    {
        if (segment.Length <= 8)
        {
            return;
        }

        FlowKey key = new(from, to, ReadUInt16BigEndian(segment), ReadUInt16BigEndian(segment[2..]), protocol == Tcp);
        if (protocol == Udp)
        {
            streams.OnDatagram(key, segment[8..]);
        }
        else if (protocol == Tcp && segment.Length >= 20)
        {
            int headerSize = 4 * (segment[12] >> 4);
            if (headerSize >= 20 && headerSize <= segment.Length)
            {
                streams.OnSegment(key, ReadUInt32BigEndian(segment[4..]), (TcpControlBits)segment[13], segment[headerSize..]);
            }
        }
    }
}

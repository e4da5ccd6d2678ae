using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Recordings.Captures;

/// <summary>
/// Takes the packets out of a pcap or pcapng file of either byte order.
/// A file that is cut or damaged gives what comes before.
/// </summary>
internal sealed class CaptureFile
{
    public const int MaxPacketBytes = 512 * 1024;

    private const uint Microseconds = 0xA1B2C3D4;
    private const uint Nanoseconds = 0xA1B23C4D;

    // Alexey Kuznetzov's variant, which some routers still write, has eight more bytes in each record's header.
    private const uint Extended = 0xA1B2CD34;

    private const uint SectionBlock = 0x0A0D0D0A;
    private const uint ByteOrderMark = 0x1A2B3C4D;
    private const uint InterfaceBlock = 1;
    private const uint OldPacketBlock = 2;
    private const uint SimplePacketBlock = 3;
    private const uint PacketBlock = 6;
    private const int BlockFraming = 12;
    private const int MaxInterfaces = 4096;

    private readonly RecordingStream _stream;
    private readonly PacketParser _packets;
    private readonly List<int> _linkTypes = [];
    private bool _bigEndian;

    private CaptureFile(RecordingStream stream, PacketParser packets) => (_stream, _packets) = (stream, packets);

    /// <returns>"pcap", "pcapng" or null.</returns>
    public static string? FormatOf(ReadOnlySpan<byte> head) =>
        head.Length >= 4 && (IsPcap(ReadUInt32BigEndian(head)) || IsPcap(ReadUInt32LittleEndian(head))) ? "pcap"
        : head.Length >= BlockFraming && IsSection(head) ? "pcapng"
        : null;

    /// <returns>What kept packets from being read, in words; null if nothing did. It is logged too.</returns>
    public static string? Read(RecordingStream stream, CaptureStreams streams, Action<string> log)
    {
        PacketParser packets = new(streams);
        CaptureFile file = new(stream, packets);
        string? damage = FormatOf(stream.Peek(BlockFraming)) == "pcap" ? file.ReadPcap() : file.ReadPcapng();
        string?[] problems =
        [
            damage,
            packets.UnknownLinkType is int type ? $"packets of link type {type} are not supported" : null,
            packets.Shortened > 0
                ? $"{packets.Shortened} packets were captured only in part; capture with a snap length of 0"
                : null,
        ];
        string all = string.Join("; ", problems.OfType<string>());
        if (all.Length > 0)
        {
            log($"Not all of the capture could be read: {all}.");
        }

        return all.Length > 0 ? all : null;
    }

    private static bool IsPcap(uint magic) => magic is Microseconds or Nanoseconds or Extended;

    private static bool IsSection(ReadOnlySpan<byte> block) =>
        ReadUInt32BigEndian(block) == SectionBlock
        && (ReadUInt32BigEndian(block[8..]) == ByteOrderMark || ReadUInt32LittleEndian(block[8..]) == ByteOrderMark);

    private string Cut() => $"the file is cut short after byte {_stream.Position}";

    private string Damaged() => $"the file is damaged at byte {_stream.Position}";

    private string? ReadPcap()
    {
        ReadOnlySpan<byte> header = _stream.Peek(24);
        if (header.Length < 24)
        {
            return Cut();
        }

        _bigEndian = IsPcap(ReadUInt32BigEndian(header));
        int recordHeader = U32(header) == Extended ? 24 : 16;
        int linkType = (int)(U32(header[20..]) & 0xFFFF);
        _stream.Skip(header.Length);
        while (_stream.Peek(recordHeader) is { IsEmpty: false } record)
        {
            uint size = record.Length == recordHeader ? U32(record[8..]) : 0;
            if (size > MaxPacketBytes)
            {
                return Damaged();
            }

            record = _stream.Peek(recordHeader + (int)size);
            if (record.Length < recordHeader + size)
            {
                return Cut();
            }

            _packets.OnPacket(linkType, record[recordHeader..]);
            _stream.Skip(record.Length);
        }

        return null;
    }

    private string? ReadPcapng()
    {
        while (_stream.Peek(BlockFraming) is { IsEmpty: false } block)
        {
            if (block.Length < BlockFraming)
            {
                return Cut();
            }

            if (IsSection(block))
            {
                _bigEndian = ReadUInt32BigEndian(block[8..]) == ByteOrderMark;
                _linkTypes.Clear();
            }

            uint type = U32(block);
            uint size = U32(block[4..]);
            bool wanted = type is InterfaceBlock or OldPacketBlock or SimplePacketBlock or PacketBlock;
            if (size < BlockFraming || size % 4 != 0 || (wanted && size > RecordingStream.MaxPeek))
            {
                return Damaged();
            }

            if (wanted)
            {
                block = _stream.Peek((int)size);
                bool whole = block.Length == size;
                if (whole && (U32(block[^4..]) != size || !OnBlock(type, block[8..^4])))
                {
                    return Damaged();
                }
            }

            if (!_stream.Skip(size))
            {
                return Cut();
            }
        }

        return null;
    }

    /// <returns>False if the block contradicts itself.</returns>
    private bool OnBlock(uint type, ReadOnlySpan<byte> body)
    {
        if (type == InterfaceBlock)
        {
            _linkTypes.Add(body.Length >= 2 ? U16(body) : 0);
            return body.Length >= 8 && _linkTypes.Count <= MaxInterfaces;
        }

        int start = type == SimplePacketBlock ? 4 : 20;
        if (body.Length < start)
        {
            return false;
        }

        uint link = type switch { PacketBlock => U32(body), OldPacketBlock => U16(body), _ => 0u };
        long size = type == SimplePacketBlock ? Math.Min(U32(body), body.Length - start) : U32(body[12..]);
        if (link >= _linkTypes.Count || size > body.Length - start)
        {
            return false;
        }

        _packets.OnPacket(_linkTypes[(int)link], body.Slice(start, (int)size));
        return true;
    }

    private ushort U16(ReadOnlySpan<byte> bytes) => _bigEndian ? ReadUInt16BigEndian(bytes) : ReadUInt16LittleEndian(bytes);

    private uint U32(ReadOnlySpan<byte> bytes) => _bigEndian ? ReadUInt32BigEndian(bytes) : ReadUInt32LittleEndian(bytes);
}

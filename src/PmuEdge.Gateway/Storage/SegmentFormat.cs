using System.Buffers.Binary;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// The format of an outbox file: entries of a marker, a length, a CRC-32C, a receipt and the event's JSON. A file may be
/// cut or damaged anywhere. The marker's first byte never occurs in UTF-8, so the reader finds the next whole entry and
/// nothing inside an event can pose as one.
/// </summary>
internal static class SegmentFormat
{
    public const int HeaderBytes = 16;

    /// <summary>An event from the first format may be of the largest size before it gets its number.</summary>
    public const int MaxEntryBytes = HeaderBytes + EventCodec.MaxBytes + EventNumber.MaxBytes;

    private const int LengthAt = 4;
    private const int ChecksumAt = 8;
    private const int ReceiptAt = 12;

    private static ReadOnlySpan<byte> Marker => [0xF5, (byte)'P', (byte)'E', 1];

    public static byte[] Wrap(ReadOnlySpan<byte> json)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(json.Length, MaxEntryBytes - HeaderBytes);
        byte[] entry = new byte[HeaderBytes + json.Length];
        Marker.CopyTo(entry);
        BinaryPrimitives.WriteInt32LittleEndian(entry.AsSpan(LengthAt), json.Length);
        BinaryPrimitives.WriteUInt32LittleEndian(entry.AsSpan(ChecksumAt), Crc32C.Of(json));
        json.CopyTo(entry.AsSpan(HeaderBytes));
        return entry;
    }

    /// <summary>Finds the first whole entry without a receipt from <paramref name="offset"/>, which it leaves at its start.</summary>
    /// <param name="buffer">At least <see cref="MaxEntryBytes"/>.</param>
    /// <param name="damaged">Counts each stretch of bytes that had to be passed over.</param>
    /// <returns>The event's JSON, inside the buffer; empty when there is none before <paramref name="end"/>.</returns>
    public static ReadOnlySpan<byte> Find(SafeFileHandle file, ref long offset, long end, Span<byte> buffer, ref int damaged)
    {
        bool passingOver = false;
        while (offset < end)
        {
            int wanted = (int)Math.Min(buffer.Length, end - offset);
            Span<byte> block = buffer[..RandomAccess.Read(file, buffer[..wanted], offset)];
            if (block.IsEmpty)
            {
                break;
            }

            ReadOnlySpan<byte> json = Verify(block);
            if (json.IsEmpty)
            {
                damaged += passingOver ? 0 : 1;
                passingOver = true;
                offset += DistanceToNextMarker(block);
                continue;
            }

            if (ReadWord(block, ReceiptAt) != Receipt(ReadWord(block, ChecksumAt)))
            {
                return json;
            }

            passingOver = false;
            offset += HeaderBytes + json.Length;
        }

        return [];
    }

    /// <summary>With none in the block, as far as is safe: a marker may begin in its last bytes.</summary>
    private static int DistanceToNextMarker(ReadOnlySpan<byte> block)
    {
        int next = block[1..].IndexOf(Marker);
        return next >= 0 ? next + 1 : Math.Max(1, block.Length - Marker.Length + 1);
    }

    private static ReadOnlySpan<byte> Verify(ReadOnlySpan<byte> block)
    {
        if (block.Length < HeaderBytes || !block.StartsWith(Marker) || ReadWord(block, LengthAt) > block.Length - HeaderBytes)
        {
            return [];
        }

        ReadOnlySpan<byte> json = block.Slice(HeaderBytes, (int)ReadWord(block, LengthAt));
        return Crc32C.Of(json) == ReadWord(block, ChecksumAt) ? json : [];
    }

    private static uint ReadWord(ReadOnlySpan<byte> block, int at) => BinaryPrimitives.ReadUInt32LittleEndian(block[at..]);

    /// <summary>The first format's mark of a delivered event. It is never near all zeros or all ones, so damage cannot make it.</summary>
    private static uint Receipt(uint checksum) => (checksum & 0x00FFFF00) | 0xA500005A;
}

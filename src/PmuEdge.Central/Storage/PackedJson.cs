using System.Data.Common;
using System.IO.Compression;
using System.Text;
using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>An event's JSON as it is stored: a byte for the format, then Brotli. Rows of earlier releases hold plain text.</summary>
internal static class PackedJson
{
    /// <summary>What <see cref="Read"/> reads, from event_json.</summary>
    public const string Column = "coalesce(packed, CAST(json AS BLOB))";

    // No JSON begins with a byte below a tab, so those can name formats.
    private const byte Brotli = 1;
    private const int Quality = 5, WindowBits = 14;

    public static byte[] Pack(string json)
    {
        byte[] text = Encoding.UTF8.GetBytes(json);
        byte[] packed = new byte[1 + BrotliEncoder.GetMaxCompressedLength(text.Length)];
        packed[0] = Brotli;
        return BrotliEncoder.TryCompress(text, packed.AsSpan(1), out int length, Quality, WindowBits) ? packed[..(1 + length)] : text;
    }

    public static string Read(DbDataReader row, int column)
    {
        byte[] stored = (byte[])row.GetValue(column);
        if (stored is [>= (byte)'\t', ..])
        {
            return Encoding.UTF8.GetString(stored);
        }

        Span<byte> text = stackalloc byte[MessageReader.MaxEventBytes];
        return stored is [Brotli, ..] && BrotliDecoder.TryDecompress(stored.AsSpan(1), text, out int length)
            ? Encoding.UTF8.GetString(text[..length])
            : throw new StorageException("A stored event is damaged. Restore the database from a backup.");
    }
}

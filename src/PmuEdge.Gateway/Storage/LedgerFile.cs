using System.Buffers.Binary;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// Keeps a <see cref="Numbering"/> in two slots that are overwritten in place, so that it can be written on a full disk. The slot that was
/// last synced is left alone until the other is, so a power cut leaves one whole.
/// </summary>
internal sealed class LedgerFile(string folder)
{
    private const int Format = 1, SlotBytes = 4096, ChecksumAt = 4, ContentAt = 8;

    private readonly string _path = Path.Combine(folder, "ledger");
    private long _generation;

    /// <summary>Null if there is none, or neither slot is whole.</summary>
    /// <exception cref="IOException">It cannot be read, or is of a newer format.</exception>
    public Numbering? Read()
    {
        if (!File.Exists(_path))
        {
            return null;
        }

        byte[] bytes = new byte[2 * SlotBytes];
        using SafeFileHandle file = File.OpenHandle(_path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        RandomAccess.Read(file, bytes, 0);
        Numbering? newest = null;
        for (int start = 0; start < bytes.Length; start += SlotBytes)
        {
            using BinaryReader reader = new(new MemoryStream(bytes, start, SlotBytes));
            (int format, uint checksum, long generation) = (reader.ReadInt32(), reader.ReadUInt32(), reader.ReadInt64());
            if (checksum == Checksum(bytes.AsSpan(start, SlotBytes), format) && (newest is null || generation >= _generation))
            {
                newest = format == Format ? Numbering.Read(reader) : throw Segment.NewerFormat(_path, format);
                _generation = generation + 1;
            }
        }

        return newest;
    }

    /// <summary>Whether two slots differ in their generation at most.</summary>
    public static bool SayAlike(byte[] one, byte[] other) =>
        one.Length == other.Length && one.AsSpan(ContentAt + sizeof(long)).SequenceEqual(other.AsSpan(ContentAt + sizeof(long)));

    public byte[] Encode(Numbering numbering)
    {
        byte[] slot = new byte[SlotBytes];
        using BinaryWriter writer = new(new MemoryStream(slot));
        writer.Write(Format);
        writer.Write(0u);
        writer.Write(_generation);
        numbering.Write(writer);
        BinaryPrimitives.WriteUInt32LittleEndian(slot.AsSpan(ChecksumAt), Checksum(slot, Format));
        return slot;
    }

    /// <param name="sync">False where losing the change costs only a resend.</param>
    public void Write(byte[] slot, bool sync)
    {
        using SafeFileHandle file = File.OpenHandle(_path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);
        bool isNew = RandomAccess.GetLength(file) < 2 * SlotBytes;
        Disk.Write(file, _path, isNew ? [.. slot, .. slot] : slot, isNew ? 0 : _generation % 2 * SlotBytes);
        if (sync || isNew)
        {
            Disk.Sync(file, _path);
            _generation++;
        }

        if (isNew)
        {
            Disk.SyncFolder(folder);
        }
    }

    // With the format in it, so that damage there does not pass for a newer release.
    private static uint Checksum(ReadOnlySpan<byte> slot, int format) => Crc32C.Of(slot[ContentAt..]) ^ (uint)format;
}

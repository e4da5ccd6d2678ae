using System.Globalization;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;

namespace PmuEdge.Gateway.Storage;

/// <summary>One file of the outbox, outbox-NUMBER.vFORMAT. It is opened by name each time, so that its deletion is noticed.</summary>
internal sealed class Segment(string path)
{
    private const string Stem = "outbox-";

    public string Path { get; } = path;

    /// <summary>The position of the file's first byte.</summary>
    public long Start { get; set; }

    /// <summary>No event waits before this offset.</summary>
    public long Head { get; set; }

    /// <summary>The bytes that have been synced. The reader sees no others.</summary>
    public long Length { get; set; }

    public int Waiting { get; set; }

    /// <exception cref="IOException">The folder cannot be read, or holds a newer format.</exception>
    public static List<(long Number, string Path)> List(string folder)
    {
        List<(long Number, string Path)> files = [];
        foreach (string path in Directory.EnumerateFiles(folder, Stem + "*"))
        {
            if (System.IO.Path.GetFileName(path)[Stem.Length..].Split(".v") is [{ Length: < 18 } digits, var suffix]
                && long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out long number)
                && int.TryParse(suffix, NumberStyles.None, CultureInfo.InvariantCulture, out int version))
            {
                if (version > RecordFile.Version)
                {
                    throw new IOException($"{path} was written by a newer pmuedge, in format {version}; "
                        + "install that version again, or move the file away");
                }

                files.Add((number, path));
            }
        }

        files.Sort((one, other) => one.Number.CompareTo(other.Number));
        return files;
    }

    public static Segment Create(string folder, long number)
    {
        Segment segment = new(System.IO.Path.Combine(folder, $"{Stem}{number:D10}.v{RecordFile.Version}"));
        File.OpenHandle(segment.Path, FileMode.CreateNew, FileAccess.Write).Dispose();
        try
        {
            Disk.SyncFolder(folder);
            return segment;
        }
        catch (IOException)
        {
            segment.TryDelete();
            throw;
        }
    }

    /// <summary>Reads a file from an earlier run, setting <see cref="Head"/> and <see cref="Length"/>.</summary>
    public (int Events, int Damaged) Scan(long maxLength)
    {
        using SafeFileHandle file = Open(FileAccess.Read);
        Length = Math.Min(RandomAccess.GetLength(file), maxLength);
        Span<byte> buffer = stackalloc byte[RecordFile.MaxRecordBytes];
        int count = 0;
        int damaged = 0;
        long offset = 0;
        while (RecordFile.FindWaiting(file, ref offset, Length, buffer, ref damaged) is { IsEmpty: false } json)
        {
            if (count == 0)
            {
                Head = offset;
            }

            count++;
            offset += RecordFile.HeaderBytes + json.Length;
        }

        return (count, damaged);
    }

    /// <summary>Writes one event or more, until the file reaches <paramref name="limit"/>, and syncs them all at once.</summary>
    /// <param name="trial">Cuts them off again. They are written as delivered, in case the power fails first.</param>
    public (int Count, long End) Append(ReadOnlySpan<byte[]> events, long limit, bool trial)
    {
        using SafeFileHandle file = Open(FileAccess.Write);
        bool keep = false;
        try
        {
            long end = Length;
            int count = 0;
            for (; count < events.Length && (count == 0 || end < limit); count++)
            {
                RecordFile.Append(file, end, events[count], delivered: trial);
                end += RecordFile.HeaderBytes + events[count].Length;
            }

            Disk.Sync(file, Path);
            keep = !trial;
            return keep ? (count, end) : (0, Length);
        }
        catch (ArgumentOutOfRangeException error) when (error.ParamName == "value")
        {
            // .NET's word for EFBIG.
            throw new IOException($"File too large: '{Path}'", error);
        }
        finally
        {
            _ = keep || Try(() => RandomAccess.SetLength(file, Length));
        }
    }

    public OutboxEntry? Read(long from, Span<byte> buffer)
    {
        using SafeFileHandle file = Open(FileAccess.Read);
        long offset = from;
        int damaged = 0;
        ReadOnlySpan<byte> json = RecordFile.FindWaiting(file, ref offset, Length, buffer, ref damaged);
        return json.IsEmpty ? null : new OutboxEntry(Start + offset, json.ToArray(), Start + from);
    }

    public bool TryMark(OutboxEntry delivered) => Try(() =>
    {
        using SafeFileHandle file = Open(FileAccess.Write);
        RecordFile.MarkDelivered(file, delivered.Position - Start, delivered.Json);
    });

    public bool TryEmpty() => Try(() =>
    {
        using SafeFileHandle file = Open(FileAccess.Write);
        RandomAccess.SetLength(file, 0);
    });

    public bool TryDelete() => Try(() => File.Delete(Path));

    /// <summary>For tidying, whose failure costs only a resend after the next start.</summary>
    private static bool Try(Action change)
    {
        try
        {
            change();
            return true;
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            return false;
        }
    }

    private SafeFileHandle Open(FileAccess access) =>
        File.OpenHandle(Path, FileMode.Open, access, FileShare.ReadWrite | FileShare.Delete);
}

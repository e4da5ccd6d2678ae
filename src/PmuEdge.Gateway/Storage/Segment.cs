using System.Globalization;
using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>One file of the outbox, outbox-ID-FIRST.v2. It is opened by name each time, so that its deletion is noticed.</summary>
/// <param name="id">Null in the first format, whose events have no numbers.</param>
internal sealed class Segment(string path, string? id, long first)
{
    private const string Stem = "outbox-";
    private const int Format = 2;

    // Where the last search ended, so that events read in order are each read once.
    private volatile Bookmark _place = new(0, 0);

    public string Path { get; } = path;

    public string? Id { get; } = id;

    /// <summary>It holds the numbers from this one to the next file's.</summary>
    public long First { get; } = first;

    /// <summary>The bytes that have been synced. The reader sees no others.</summary>
    public long Length { get; set; }

    /// <summary>Reads in a row that have failed.</summary>
    public int Failures { get; set; }

    public static IOException NewerFormat(string path, int format) =>
        new($"{path} was written by a newer pmuedge, in format {format}; install that version again, or move the file away");

    /// <summary>Lowest first.</summary>
    /// <exception cref="IOException">The folder cannot be read, or holds a newer format.</exception>
    public static List<Segment> List(string folder)
    {
        List<Segment> files = [];
        foreach (string path in Directory.EnumerateFiles(folder, Stem + "*"))
        {
            if (System.IO.Path.GetFileName(path)[Stem.Length..].Split(".v") is not [string name, string suffix])
            {
                continue;
            }

            (long format, string[] parts) = (Number(suffix), name.Split('-'));
            if (format > Format)
            {
                throw NewerFormat(path, (int)format);
            }

            string? id = parts is [{ Length: 16 } digits, _] && Array.TrueForAll([.. digits], char.IsAsciiHexDigit) ? digits : null;
            if (parts.Length == format && (format == 1 || id is not null) && Number(parts[^1]) is > 0 and long first)
            {
                files.Add(new Segment(path, id, first) { Length = new FileInfo(path).Length });
            }
        }

        files.Sort((one, other) => one.First.CompareTo(other.First));
        return files;
    }

    /// <summary>A file of that name is left from a write that failed, and is emptied.</summary>
    public static Segment Create(string folder, string id, long first)
    {
        Segment segment = new(System.IO.Path.Combine(folder, $"{Stem}{id}-{first:D10}.v{Format}"), id, first);
        File.OpenHandle(segment.Path, FileMode.Create, FileAccess.Write).Dispose();
        Disk.SyncFolder(folder);
        return segment;
    }

    /// <summary>Gives each whole entry's JSON as it is stored, and returns the number of damaged places.</summary>
    public int Scan(Action<byte[]> take)
    {
        using SafeFileHandle file = Open(FileAccess.Read);
        Span<byte> buffer = stackalloc byte[SegmentFormat.MaxEntryBytes];
        int damaged = 0;
        for (long offset = 0; SegmentFormat.Find(file, ref offset, Length, buffer, ref damaged) is { IsEmpty: false } json;)
        {
            take(json.ToArray());
            offset += SegmentFormat.HeaderBytes + json.Length;
        }

        return damaged;
    }

    /// <summary>The first whole event with at least that number.</summary>
    public OutboxEntry? Read(long sequence)
    {
        using SafeFileHandle file = Open(FileAccess.Read);
        Span<byte> buffer = stackalloc byte[SegmentFormat.MaxEntryBytes];
        long offset = _place is var place && place.Sequence <= sequence ? place.Offset : 0;
        for (int damaged = 0; SegmentFormat.Find(file, ref offset, Length, buffer, ref damaged) is { IsEmpty: false } json;)
        {
            if (EventNumber.Of(json) is var found && found >= sequence)
            {
                _place = new Bookmark(found, offset);
                return new OutboxEntry(Id!, found, EventNumber.Remove(json));
            }

            offset += SegmentFormat.HeaderBytes + json.Length;
        }

        return null;
    }

    /// <summary>Writes one event or more, until the file reaches <paramref name="limit"/>, and syncs them all at once.</summary>
    public (int Count, long End) Append(ReadOnlySpan<OutboxEntry> events, long limit)
    {
        using SafeFileHandle file = Open(FileAccess.Write);
        try
        {
            long end = Length;
            int count = 0;
            for (; count < events.Length && (count == 0 || end < limit); count++)
            {
                byte[] entry = SegmentFormat.Wrap(events[count].Numbered(events[count].Json));
                Disk.Write(file, Path, entry, end);
                end += entry.Length;
            }

            Disk.Sync(file, Path);
            return (count, end);
        }
        catch (IOException)
        {
            Disk.Try(() => RandomAccess.SetLength(file, Length));
            throw;
        }
    }

    public void Delete() => Disk.Try(() => File.Delete(Path));

    private static long Number(string digits) =>
        long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out long number) && number <= Ledger.HighestNumber
            ? number
            : -1;

    private SafeFileHandle Open(FileAccess access) =>
        File.OpenHandle(Path, FileMode.Open, access, FileShare.ReadWrite | FileShare.Delete);

    private sealed record Bookmark(long Sequence, long Offset);
}

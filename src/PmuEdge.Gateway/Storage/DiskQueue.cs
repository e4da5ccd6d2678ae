using PmuEdge.Gateway.Platform;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// Events in numbered files, oldest first. One thread loads and appends while another reads and removes; no sync is made under the lock
/// that they share. Memory holds a few numbers for each file and nothing for each event.
/// </summary>
internal sealed class DiskQueue(string folder, long maxBytes, Log log) : IDisposable
{
    private const long MaxSegmentBytes = 1 << 20;
    private const long PositionsPerSegment = 1L << 32;

    private readonly Lock gate = new();
    private readonly List<Segment> segments = [];
    private readonly byte[] buffer = new byte[RecordFile.MaxRecordBytes];

    // A full outbox loses a whole file at a time, so files are small beside the cap.
    private readonly long segmentBytes = Math.Min(maxBytes / 32, MaxSegmentBytes);
    private IDisposable? folderLock;
    private Segment? active;
    private bool appending;
    private bool overflowing;
    private long lastNumber;
    private long lastStart;
    private long waiting;
    private long dropped;

    public long Waiting => Volatile.Read(ref waiting);

    public long Dropped => Volatile.Read(ref dropped);

    /// <summary>A position beyond all that have been given out.</summary>
    public long NewStart() => Interlocked.Add(ref lastStart, PositionsPerSegment);

    /// <summary>Takes the folder and what waits in it, unless that is done, and proves that the disk takes writes.</summary>
    /// <exception cref="IOException">The disk cannot be used, or only read. So with <see cref="UnauthorizedAccessException"/>.</exception>
    public void Prepare()
    {
        Disk.CreateFolder(folder);
        if (folderLock is null)
        {
            Load();
        }
        else if (Disk.TryLock(folder) is { } fresh)
        {
            // The lock that was held is on a folder that has been deleted or unmounted.
            Interlocked.Exchange(ref folderLock, fresh)?.Dispose();
        }

        Write([new byte[RecordFile.MaxRecordBytes - RecordFile.HeaderBytes]], trial: true);
    }

    /// <summary>Writes and syncs as many of the events as fit in one file, and returns how many that was.</summary>
    public int Append(ReadOnlySpan<byte[]> events) => Write(events, trial: false);

    /// <summary>The first event at or after a position.</summary>
    public StoredEvent? Next(long from)
    {
        lock (gate)
        {
            while (segments.Find(segment => segment.Waiting > 0 && segment.Start + segment.Length > from) is { } segment)
            {
                if (Read(segment, from) is { } found)
                {
                    return found;
                }

                from = segment.Start + segment.Length;
            }

            return null;
        }
    }

    /// <summary>False if the event is no longer here.</summary>
    public bool Remove(StoredEvent delivered)
    {
        lock (gate)
        {
            if (segments.Find(segment => (ulong)(delivered.Position - segment.Start) < (ulong)segment.Length) is not { } segment)
            {
                return false;
            }

            bool first = delivered.SoughtFrom <= segment.Start + segment.Head;
            segment.Head = first ? delivered.End - segment.Start : segment.Head;
            bool emptied = segment.Waiting == 1 && !(appending && segment == active);
            if (emptied || segment.TryMark(delivered) || first)
            {
                Count(segment, -1);
                RetireIfEmpty(segment);
            }

            return true;
        }
    }

    public void Dispose() => Interlocked.Exchange(ref folderLock, null)?.Dispose();

    private void Load()
    {
        IDisposable held = Disk.TryLock(folder) ?? throw new FolderInUseException(folder);
        try
        {
            foreach ((long number, string path) in Segment.List(folder))
            {
                lastNumber = number;
                Adopt(path);
            }
        }
        catch
        {
            held.Dispose();
            throw;
        }

        folderLock = held;
    }

    /// <summary>A file from an earlier run is never appended to, since its end may be torn.</summary>
    private void Adopt(string path)
    {
        Segment segment = new(path) { Start = NewStart() };
        int count, damaged;
        try
        {
            (count, damaged) = segment.Survey(PositionsPerSegment - 1);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            log.Error($"an outbox file cannot be read, and is left for the next start: {error.Message}");
            return;
        }

        if (damaged > 0)
        {
            log.Warning($"{path} is torn or damaged in {damaged} places; its {count} whole events are kept");
        }

        lock (gate)
        {
            dropped += damaged;
            segments.Add(segment);
            Count(segment, count);
            RetireIfEmpty(segment);
        }
    }

    private int Write(ReadOnlySpan<byte[]> events, bool trial)
    {
        Segment segment = BeginAppend();
        (int Count, long End)? written = null;
        try
        {
            written = segment.Append(events, segmentBytes, trial);
            return written.Value.Count;
        }
        finally
        {
            EndAppend(segment, written);
        }
    }

    private Segment BeginAppend()
    {
        lock (gate)
        {
            if (active?.Length < segmentBytes)
            {
                appending = true;
                return active;
            }
        }

        Segment created = Segment.Create(folder, ++lastNumber);
        lock (gate)
        {
            Segment? full = active;
            created.Start = NewStart();
            segments.Add(active = created);
            RetireIfEmpty(full);
            appending = true;
            return active;
        }
    }

    private void EndAppend(Segment segment, (int Count, long End)? written)
    {
        lock (gate)
        {
            appending = false;

            // After a failed sync the kernel may have dropped the file's pages, so no more is entrusted to it.
            active = written is null ? null : segment;
            if (written is ( > 0 and var count, var end))
            {
                segment.Length = end;
                Count(segment, count);
                KeepUnderCap();
            }

            RetireIfEmpty(segment);
        }
    }

    private void KeepUnderCap()
    {
        for (long bytes = segments.Sum(segment => segment.Length); bytes > maxBytes && segments[0] != active;)
        {
            if (!overflowing)
            {
                log.Error($"the outbox has reached its {maxBytes} bytes, so the oldest events are being dropped; restore the broker");
                overflowing = true;
            }

            bytes -= segments[0].Length;
            Abandon(segments[0]);
        }
    }

    private StoredEvent? Read(Segment segment, long from)
    {
        long offset = Math.Max(segment.Head, from - segment.Start);
        string reason = "it is damaged";
        try
        {
            if (segment.Read(offset, buffer) is { } found)
            {
                return found;
            }
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            reason = error.Message;
        }

        // Searched from its head, the file holds fewer events than were put in it.
        if (offset == segment.Head && !(appending && segment == active))
        {
            log.Error($"{segment.Waiting} events in {segment.Path} are lost: {reason}");
            active = segment == active ? null : active;
            Abandon(segment);
        }

        return null;
    }

    private void Abandon(Segment segment)
    {
        dropped += segment.Waiting;
        Count(segment, -segment.Waiting);
        RetireIfEmpty(segment);
    }

    private void Count(Segment segment, int change)
    {
        segment.Waiting += change;
        waiting += change;
        overflowing &= waiting > 0;
    }

    private void RetireIfEmpty(Segment? segment)
    {
        if (segment is not { Waiting: 0 } || (segment == active && (appending || segment.Length == 0)))
        {
            return;
        }

        // The file in use is emptied rather than deleted, which spares the next event a sync of the folder.
        if (segment == active && segment.TryEmpty())
        {
            (segment.Start, segment.Head, segment.Length) = (NewStart(), 0, 0);
            return;
        }

        active = segment == active ? null : active;
        segments.Remove(segment);
        segment.TryDelete();
    }
}

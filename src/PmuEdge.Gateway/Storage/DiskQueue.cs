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

    private readonly Lock _gate = new();
    private readonly List<Segment> _segments = [];
    private readonly byte[] _buffer = new byte[RecordFile.MaxRecordBytes];

    // A full outbox loses a whole file at a time, so files are small beside the cap.
    private readonly long _segmentBytes = Math.Min(maxBytes / 32, MaxSegmentBytes);
    private IDisposable? _folderLock;
    private Segment? _active;
    private bool _appending;
    private bool _overflowing;
    private long _lastNumber;
    private long _lastStart;
    private long _waiting;
    private long _dropped;

    public long Waiting => Volatile.Read(ref _waiting);

    public long Dropped => Volatile.Read(ref _dropped);

    /// <summary>A position beyond all that have been given out.</summary>
    public long NewStart() => Interlocked.Add(ref _lastStart, PositionsPerSegment);

    /// <summary>Takes the folder and what waits in it, unless that is done, and proves that the disk takes writes.</summary>
    /// <exception cref="IOException">The disk cannot be used, or only read. So with <see cref="UnauthorizedAccessException"/>.</exception>
    public void Prepare()
    {
        Disk.CreateFolder(folder);
        if (_folderLock is null)
        {
            Load();
        }
        else if (Disk.TryLock(folder) is { } fresh)
        {
            // The lock that was held is on a folder that has been deleted or unmounted.
            Interlocked.Exchange(ref _folderLock, fresh)?.Dispose();
        }

        Write([new byte[RecordFile.MaxRecordBytes - RecordFile.HeaderBytes]], trial: true);
    }

    /// <summary>Writes and syncs as many of the events as fit in one file, and returns how many that was.</summary>
    public int Append(ReadOnlySpan<byte[]> events) => Write(events, trial: false);

    /// <summary>The first event at or after a position.</summary>
    public OutboxEntry? Next(long from)
    {
        lock (_gate)
        {
            while (_segments.Find(segment => segment.Waiting > 0 && segment.Start + segment.Length > from) is { } segment)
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
    public bool Remove(OutboxEntry delivered)
    {
        lock (_gate)
        {
            if (_segments.Find(segment => (ulong)(delivered.Position - segment.Start) < (ulong)segment.Length) is not { } segment)
            {
                return false;
            }

            bool first = delivered.SoughtFrom <= segment.Start + segment.Head;
            segment.Head = first ? delivered.End - segment.Start : segment.Head;
            bool emptied = segment.Waiting == 1 && !(_appending && segment == _active);
            if (emptied || segment.TryMark(delivered) || first)
            {
                Count(segment, -1);
                RetireIfEmpty(segment);
            }

            return true;
        }
    }

    public void Dispose() => Interlocked.Exchange(ref _folderLock, null)?.Dispose();

    private void Load()
    {
        IDisposable held = Disk.TryLock(folder) ?? throw new FolderInUseException(folder);
        try
        {
            foreach ((long number, string path) in Segment.List(folder))
            {
                _lastNumber = number;
                LoadSegment(path);
            }
        }
        catch
        {
            held.Dispose();
            throw;
        }

        _folderLock = held;
    }

    /// <summary>A file from an earlier run is never appended to, since its end may be torn.</summary>
    private void LoadSegment(string path)
    {
        Segment segment = new(path) { Start = NewStart() };
        int count;
        int damaged;
        try
        {
            (count, damaged) = segment.Scan(PositionsPerSegment - 1);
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

        lock (_gate)
        {
            _dropped += damaged;
            _segments.Add(segment);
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
            written = segment.Append(events, _segmentBytes, trial);
            return written.Value.Count;
        }
        finally
        {
            EndAppend(segment, written);
        }
    }

    private Segment BeginAppend()
    {
        lock (_gate)
        {
            if (_active?.Length < _segmentBytes)
            {
                _appending = true;
                return _active;
            }
        }

        Segment created = Segment.Create(folder, ++_lastNumber);
        lock (_gate)
        {
            Segment? full = _active;
            created.Start = NewStart();
            _segments.Add(_active = created);
            RetireIfEmpty(full);
            _appending = true;
            return _active;
        }
    }

    private void EndAppend(Segment segment, (int Count, long End)? written)
    {
        lock (_gate)
        {
            _appending = false;

            // After a failed sync the kernel may have dropped the file's pages, so no more is entrusted to it.
            _active = written is null ? null : segment;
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
        for (long bytes = _segments.Sum(segment => segment.Length); bytes > maxBytes && _segments[0] != _active;)
        {
            if (!_overflowing)
            {
                log.Error(
                    $"the outbox has reached its {maxBytes} bytes, so the oldest events are being dropped; restore the broker");
                _overflowing = true;
            }

            bytes -= _segments[0].Length;
            DropSegment(_segments[0]);
        }
    }

    private OutboxEntry? Read(Segment segment, long from)
    {
        long offset = Math.Max(segment.Head, from - segment.Start);
        string reason = "it is damaged";
        try
        {
            if (segment.Read(offset, _buffer) is { } found)
            {
                return found;
            }
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            reason = error.Message;
        }

        // Searched from its head, the file holds fewer events than were put in it.
        if (offset == segment.Head && !(_appending && segment == _active))
        {
            log.Error($"{segment.Waiting} events in {segment.Path} are lost: {reason}");
            _active = segment == _active ? null : _active;
            DropSegment(segment);
        }

        return null;
    }

    private void DropSegment(Segment segment)
    {
        _dropped += segment.Waiting;
        Count(segment, -segment.Waiting);
        RetireIfEmpty(segment);
    }

    private void Count(Segment segment, int change)
    {
        segment.Waiting += change;
        _waiting += change;
        _overflowing &= _waiting > 0;
    }

    private void RetireIfEmpty(Segment? segment)
    {
        if (segment is not { Waiting: 0 } || (segment == _active && (_appending || segment.Length == 0)))
        {
            return;
        }

        // The file in use is emptied rather than deleted, which spares the next event a sync of the folder.
        if (segment == _active && segment.TryEmpty())
        {
            segment.Start = NewStart();
            segment.Head = 0;
            segment.Length = 0;
            return;
        }

        _active = segment == _active ? null : _active;
        _segments.Remove(segment);
        segment.TryDelete();
    }
}

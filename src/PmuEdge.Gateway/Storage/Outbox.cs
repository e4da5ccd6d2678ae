using PmuEdge.Gateway.Platform;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// Events that the broker has not yet accepted, in order. An event can be read only once it is synced to disk or, while the disk fails,
/// held in memory. One thread adds and recovers; another reads and removes.
/// </summary>
internal sealed class Outbox : IDisposable
{
    public const long MaxMemoryBytes = 2_000_000;

    private readonly string _folder;
    private readonly Log _log;
    private readonly DiskQueue _disk;
    private readonly long _memoryLimit;
    private readonly Lock _gate = new();
    private readonly List<OutboxEntry> _memory = [];
    private long _memoryDropped;
    private volatile string? _problem;

    /// <exception cref="FolderInUseException">Another process has the folder.</exception>
    public Outbox(string folder, long maxBytes, Log log)
    {
        _folder = folder;
        _log = log;
        _disk = new DiskQueue(folder, maxBytes, log);
        _memoryLimit = Math.Min(maxBytes, MaxMemoryBytes);
        try
        {
            PrepareDisk();
        }
        catch (Exception error) when (Disk.IsFailure(error) && error is not FolderInUseException)
        {
            FallBack(error);
        }
    }

    /// <summary>Why events are held in memory; null while the disk works.</summary>
    public string? Problem => _problem;

    /// <summary>Says so if the folder is on a file system that a restart may empty.</summary>
    public string? Warning { get; private set; }

    public long Waiting => _disk.Waiting + _memory.Count;

    public long Dropped => _disk.Dropped + Volatile.Read(ref _memoryDropped);

    public void Add(params ReadOnlySpan<byte[]> events)
    {
        Recover();
        try
        {
            while (_problem is null && !events.IsEmpty)
            {
                events = events[_disk.Append(events)..];
            }
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            FallBack(error);
            Hold(events);

            // A new file may work where the old one did not.
            Recover();
            return;
        }

        Hold(events);
    }

    /// <summary>Tries a failed disk again, and moves to it what memory holds.</summary>
    public void Recover()
    {
        if (_problem is null)
        {
            return;
        }

        long before = _disk.Waiting;
        bool moved = false;
        try
        {
            PrepareDisk();
            for (OutboxEntry[] held = Held(); held.Length > 0; held = Held(), moved = true)
            {
                long last = held[_disk.Append(Array.ConvertAll(held, one => one.Json)) - 1].Position;
                lock (_gate)
                {
                    _memory.RemoveAll(one => one.Position <= last);
                }
            }

            _problem = null;
            _log.Info($"the outbox is on disk again, in {_folder}");
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            FallBack(error);
            if (moved || _disk.Waiting > before)
            {
                RequeueMemory();
            }
        }
    }

    /// <summary>The first event at or after a position; 0 gives the oldest.</summary>
    public OutboxEntry? Next(long from)
    {
        // Under the lock, so that an event on its way from memory to disk is seen in one or the other.
        lock (_gate)
        {
            return _disk.Next(from) ?? _memory.Find(one => one.Position >= from);
        }
    }

    public void Remove(OutboxEntry delivered)
    {
        if (!_disk.Remove(delivered))
        {
            lock (_gate)
            {
                _memory.RemoveAll(one => one.Position == delivered.Position);
            }
        }
    }

    public void Dispose() => _disk.Dispose();

    private void PrepareDisk()
    {
        _disk.Prepare();
        if (Warning is null && Disk.VolatileKind(_folder) is { } kind)
        {
            Warning = $"the outbox in {_folder} is on {kind}, so waiting events may not survive a restart; "
                + "put state_dir on a real disk";
            _log.Warning(Warning);
        }
    }

    private void FallBack(Exception error)
    {
        bool isNew = _problem is null;
        _problem = $"the outbox cannot write to {_folder} ({error.Message.TrimEnd('.')}), so events wait in memory "
            + "and a restart would lose them; free some space, make the folder writable, or replace the card";
        if (isNew)
        {
            _log.Error(_problem);
        }
    }

    private void Hold(ReadOnlySpan<byte[]> events)
    {
        lock (_gate)
        {
            foreach (byte[] json in events)
            {
                _memory.Add(new OutboxEntry(_disk.NewStart(), json));
            }

            for (long bytes = _memory.Sum(one => (long)one.Json.Length); bytes > _memoryLimit; _memoryDropped++)
            {
                bytes -= _memory[0].Json.Length;
                _memory.RemoveAt(0);
            }
        }
    }

    /// <summary>The disk has gained events that are older than those in memory, which must therefore take later positions.</summary>
    private void RequeueMemory()
    {
        lock (_gate)
        {
            for (int index = 0; index < _memory.Count; index++)
            {
                _memory[index] = _memory[index] with { Position = _disk.NewStart() };
            }
        }
    }

    private OutboxEntry[] Held()
    {
        lock (_gate)
        {
            return [.. _memory];
        }
    }
}

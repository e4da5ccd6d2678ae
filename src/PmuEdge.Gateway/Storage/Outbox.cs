using PmuEdge.Gateway.Platform;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// Events that the broker has not yet accepted, in order. An event can be read only once it is synced to disk or, while the disk fails,
/// held in memory. One thread adds and recovers; another reads and removes.
/// </summary>
internal sealed class Outbox : IDisposable
{
    public const long DefaultMaxBytes = 64 * 1024 * 1024;
    public const long LeastMaxBytes = 20_000;
    public const long MaxMemoryBytes = 2_000_000;

    private readonly string folder;
    private readonly Log log;
    private readonly DiskQueue disk;
    private readonly long memoryLimit;
    private readonly Lock gate = new();
    private readonly List<StoredEvent> memory = [];
    private long memoryDropped;
    private volatile string? problem;

    /// <exception cref="FolderInUseException">Another process has the folder.</exception>
    public Outbox(string folder, long maxBytes, Log log)
    {
        this.folder = folder;
        this.log = log;
        disk = new DiskQueue(folder, maxBytes, log);
        memoryLimit = Math.Min(maxBytes, MaxMemoryBytes);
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
    public string? Problem => problem;

    /// <summary>Says so if the folder is on a file system that a restart may empty.</summary>
    public string? Warning { get; private set; }

    public long Waiting => disk.Waiting + memory.Count;

    public long Dropped => disk.Dropped + Volatile.Read(ref memoryDropped);

    public void Add(params ReadOnlySpan<byte[]> events)
    {
        Recover();
        try
        {
            while (problem is null && !events.IsEmpty)
            {
                events = events[disk.Append(events)..];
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
        if (problem is null)
        {
            return;
        }

        long before = disk.Waiting;
        bool moved = false;
        try
        {
            PrepareDisk();
            for (StoredEvent[] held = Held(); held.Length > 0; held = Held(), moved = true)
            {
                long last = held[disk.Append(Array.ConvertAll(held, one => one.Json)) - 1].Position;
                lock (gate)
                {
                    memory.RemoveAll(one => one.Position <= last);
                }
            }

            problem = null;
            log.Info($"the outbox is on disk again, in {folder}");
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            FallBack(error);
            if (moved || disk.Waiting > before)
            {
                RequeueMemory();
            }
        }
    }

    /// <summary>The first event at or after a position; 0 gives the oldest.</summary>
    public StoredEvent? Next(long from)
    {
        // Under the lock, so that an event on its way from memory to disk is seen in one or the other.
        lock (gate)
        {
            return disk.Next(from) ?? memory.Find(one => one.Position >= from);
        }
    }

    public void Remove(StoredEvent delivered)
    {
        if (!disk.Remove(delivered))
        {
            lock (gate)
            {
                memory.RemoveAll(one => one.Position == delivered.Position);
            }
        }
    }

    public void Dispose() => disk.Dispose();

    private void PrepareDisk()
    {
        disk.Prepare();
        if (Warning is null && Disk.VolatileKind(folder) is { } kind)
        {
            Warning = $"the outbox in {folder} is on {kind}, so waiting events may not survive a restart; put state_dir on a real disk";
            log.Warning(Warning);
        }
    }

    private void FallBack(Exception error)
    {
        bool news = problem is null;
        problem = $"the outbox cannot write to {folder} ({error.Message.TrimEnd('.')}), so events wait in memory and a restart would "
            + "lose them; free some space, make the folder writable, or replace the card";
        if (news)
        {
            log.Error(problem);
        }
    }

    private void Hold(ReadOnlySpan<byte[]> events)
    {
        lock (gate)
        {
            foreach (byte[] json in events)
            {
                memory.Add(new StoredEvent(disk.NewStart(), json));
            }

            for (long bytes = memory.Sum(one => (long)one.Json.Length); bytes > memoryLimit; memoryDropped++)
            {
                bytes -= memory[0].Json.Length;
                memory.RemoveAt(0);
            }
        }
    }

    /// <summary>The disk has gained events that are older than those in memory, which must therefore take later positions.</summary>
    private void RequeueMemory()
    {
        lock (gate)
        {
            for (int index = 0; index < memory.Count; index++)
            {
                memory[index] = memory[index] with { Position = disk.NewStart() };
            }
        }
    }

    private StoredEvent[] Held()
    {
        lock (gate)
        {
            return [.. memory];
        }
    }
}

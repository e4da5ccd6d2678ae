using System.Diagnostics;
using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>The outbox's writing side, for one thread at a time. Every event enters memory, and leaves it when the disk has it.</summary>
internal sealed class OutboxDisk(string path, HeldEvents held, Log log) : IDisposable
{
    private const long MaxFileBytes = 1 << 20;

    private static readonly TimeSpan RetryInterval = TimeSpan.FromSeconds(5);

    private readonly OutboxFolder _folder = new(path);
    private readonly OutboxCap _cap = new(held, log);
    private volatile string? _problem;
    private Segment? _active;
    private (Segment File, long Last)? _adopted;
    private byte[] _saved = [];
    private (long Issued, long Dropped, string Gateway) _synced;
    private long _triedAt;

    public long MaxBytes { get; set; }

    public string? Problem => _problem;

    public string? Warning { get; private set; }

    public bool IsLoaded { get; private set; }

    public bool HasStrays => _folder.Strays.Count > 0;

    public bool HasWorkLeft => _problem is not null || HasStrays;

    // A full outbox loses a whole file at a time, so files are small beside the cap.
    private long FileBytes => Math.Min(MaxBytes / 32, MaxFileBytes);

    /// <exception cref="FolderInUseException">Another process has the folder.</exception>
    public void Open()
    {
        if (Attempt() is FolderInUseException taken)
        {
            throw taken;
        }

        Adopt();
        Tend();
    }

    public void Add(ReadOnlySpan<byte[]> events)
    {
        Store(events);
        _cap.Keep(MaxBytes, _active);
        Tend();
    }

    public void Tend(bool urgent = false)
    {
        if (HasWorkLeft && (urgent || Stopwatch.GetElapsedTime(_triedAt) >= RetryInterval))
        {
            Attempt();
            Adopt();
        }

        SaveLedger();
    }

    public void Dispose() => _folder.Dispose();

    private void Store(ReadOnlySpan<byte[]> events)
    {
        lock (held.Gate)
        {
            foreach (byte[] json in events)
            {
                held.Memory.Add(new OutboxEntry(held.Numbering.Id, held.Numbering.Issue(), json));
            }
        }

        // A new file may work where the old one did not.
        if (_problem is not null || Write(prepare: false) is not null)
        {
            Attempt();
        }

        SaveLedger();
        lock (held.Gate)
        {
            held.Released = held.Numbering.Issued;
        }

        _cap.KeepInMemory(MaxBytes);
    }

    private Exception? Attempt()
    {
        _triedAt = Stopwatch.GetTimestamp();
        Exception? error = Write(prepare: true);
        while (Disk.IsFull(error) && _cap.TryFreeSpace())
        {
            error = Write(prepare: true);
        }

        bool wasWell = _problem is null;
        _problem = error is null ? null : $"the outbox cannot write to {path} ({error.Message.TrimEnd('.')}), so events wait in memory "
            + "and a restart would lose them; free some space, make the folder writable, or replace the card";
        if (wasWell != (error is null) && error is not FolderInUseException)
        {
            log.Write(wasWell ? LogLevel.Error : LogLevel.Info, _problem ?? $"the outbox is on disk again, in {path}");
        }

        return error;
    }

    private Exception? Write(bool prepare)
    {
        try
        {
            if (prepare)
            {
                Prepare();
            }

            while (held.Memory.Count > 0)
            {
                Append();
            }

            return null;
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            // After a failed sync the kernel may have dropped the file's pages, so no more is entrusted to it.
            _active = null;
            return error;
        }
    }

    private void Prepare()
    {
        _folder.Claim();
        if (!IsLoaded)
        {
            Load();
        }

        _folder.ProveWritable();
        if (Warning is null && Disk.VolatileKind(path) is { } kind)
        {
            Warning = $"the outbox in {path} is on {kind}, so waiting events may not survive a restart; put state_dir on a real disk";
            log.Warning(Warning);
        }
    }

    private void Load()
    {
        (Numbering? stored, List<Segment> files, bool endsWhole) = _folder.Load();
        _active = endsWhole ? files[^1] : null;
        lock (held.Gate)
        {
            held.Files.AddRange(files);
            if (stored is not null)
            {
                Continue(stored);
            }

            IsLoaded = true;
        }

        // Whatever a crash or damage has taken is counted now, and not when the broker is back.
        for (OutboxEntry? next = held.NextWaiting(0); next is not null;)
        {
            next = held.NextWaiting(next.Sequence + 1);
        }
    }

    /// <summary>Events that came before the folder could be read take numbers after its own.</summary>
    private void Continue(Numbering stored)
    {
        (Numbering early, long after) = (held.Numbering, stored.Issued);
        stored.Name(early.Gateway);
        stored.Issue(early.Issued);
        foreach (Loss loss in early.Losses)
        {
            stored.Lose(loss with { First = loss.First + after, Last = loss.Last + after });
        }

        stored.Waiting.Remove(after + 1, stored.Issued);
        foreach (NumberRange run in early.Waiting.Runs)
        {
            stored.Waiting.Add(run.First + after, run.Last + after);
        }

        for (int index = 0; index < held.Memory.Count; index++)
        {
            held.Memory[index] = new OutboxEntry(stored.Id, held.Memory[index].Sequence + after, held.Memory[index].Json);
        }

        (held.Numbering, held.Recorded, held.Released) = (stored, after, held.Released + after);
    }

    private void Append()
    {
        OutboxEntry[] events = [.. held.Memory];
        if (!(_active?.Length < FileBytes))
        {
            Segment created = Segment.Create(path, events[0].OutboxId, events[0].Sequence);
            List<Segment> empty;
            lock (held.Gate)
            {
                empty = held.Files.FindAll(file => file.Length == 0 && file.First != created.First);
                held.Files.RemoveAll(file => file.Length == 0 || file.First == created.First);
                held.Files.Add(created);
            }

            empty.ForEach(file => file.Delete());
            _active = created;
        }

        (int count, long end) = _active!.Append(events, FileBytes);
        lock (held.Gate)
        {
            _active.Length = end;
            held.Memory.RemoveRange(0, count);
            held.Recorded = Math.Max(held.Recorded, events[count - 1].Sequence);
        }
    }

    /// <summary>A failure is left for the next write to report. Until the ledger has them, events in memory go unnumbered.</summary>
    private void SaveLedger()
    {
        byte[] slot;
        (long Issued, long Dropped, string Gateway) now;
        lock (held.Gate)
        {
            (slot, now) = (_folder.Ledger.Encode(held.Numbering), (held.Numbering.Issued, held.Numbering.Dropped, held.Numbering.Gateway));
        }

        if (IsLoaded && !LedgerFile.SayAlike(slot, _saved) && Disk.Try(() => _folder.Ledger.Write(slot, sync: now != _synced)))
        {
            lock (held.Gate)
            {
                (_saved, _synced, held.Recorded) = (slot, now, now.Issued);
            }
        }
    }

    /// <summary>A stray file goes only once each of its events is on disk again, or has been sent.</summary>
    private void Adopt()
    {
        foreach (Segment stray in _folder.Strays.ToArray())
        {
            if (_adopted?.File != stray && (_adopted is not null || !TryTakeIn(stray)))
            {
                continue;
            }

            lock (held.Gate)
            {
                if (held.Memory.Exists(one => one.Sequence <= _adopted!.Value.Last && held.Numbering.Waiting.Contains(one.Sequence)))
                {
                    return;
                }
            }

            stray.Delete();
            _folder.Strays.Remove(stray);
            _adopted = null;
        }
    }

    private bool TryTakeIn(Segment stray)
    {
        List<byte[]> events = [];
        int damaged = 0;
        if (!Disk.Try(() => damaged = stray.Scan(json => events.Add(EventNumber.Remove(json)))) && File.Exists(stray.Path))
        {
            if (stray.Failures++ == 0)
            {
                log.Error($"{stray.Path} cannot be read; it is kept and tried again");
            }

            return false;
        }

        if (damaged > 0)
        {
            log.Warning($"{stray.Path} is torn or damaged in {damaged} places; its {events.Count} whole events are kept");
            lock (held.Gate)
            {
                held.Released = held.Numbering.Issue(damaged);
                held.Numbering.Lose(new Loss(held.Released - damaged + 1, held.Released));
            }
        }

        Store([.. events]);
        _adopted = (stray, held.Released);
        return true;
    }
}

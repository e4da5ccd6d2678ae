using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// Numbers events and keeps them, sent ones too, as far as its cap allows. An event can be read only once it is synced to disk or, while
/// the disk fails, held in memory. One thread adds and tends; another reads, and marks what is sent.
/// </summary>
internal sealed class Outbox : IDisposable
{
    private readonly HeldEvents _held;
    private readonly OutboxDisk _disk;
    private readonly Lock _writing = new();

    /// <exception cref="FolderInUseException">Another process has the folder.</exception>
    public Outbox(string folder, long maxBytes, string gateway, Log log)
    {
        Folder = folder;
        _held = new HeldEvents(new Numbering(Numbering.NewId(), gateway), log);
        _disk = new OutboxDisk(folder, _held, log) { MaxBytes = maxBytes };
        _disk.Open();
    }

    public string Folder { get; }

    /// <summary>Why events are held in memory, or cannot be read; null while the disk works.</summary>
    public string? Problem => _disk.Problem ?? _held.Problem;

    public bool IsInMemory => _disk.Problem is not null;

    /// <inheritdoc cref="HeldEvents.IsUnreadable"/>
    public bool IsUnreadable => _held.IsUnreadable;

    /// <summary>Whether <see cref="Tend"/> should be called again in a while.</summary>
    public bool NeedsTending => _disk.HasWorkLeft;

    /// <summary>Says so if the folder is on a file system that a restart may empty.</summary>
    public string? Warning => _disk.Warning;

    public long Waiting
    {
        get
        {
            lock (_held.Gate)
            {
                // Those that are being synced are not yet kept.
                return _held.Numbering.Waiting.Count - (_held.Numbering.Issued - _held.Released);
            }
        }
    }

    /// <inheritdoc cref="Numbering.Dropped"/>
    public long Dropped => _held.Numbering.Dropped;

    public string Id => _held.Numbering.Id;

    public long MaxBytes => _disk.MaxBytes;

    /// <summary>How much more of the disk it may come to need.</summary>
    public long RoomToGrow
    {
        get
        {
            lock (_held.Gate)
            {
                return Math.Max(0, MaxBytes - _held.Files.Sum(file => file.Length));
            }
        }
    }

    /// <summary>Takes new settings. What waits in memory stays.</summary>
    public void Configure(long maxBytes, string gateway)
    {
        lock (_held.Gate)
        {
            _disk.MaxBytes = maxBytes;
            _held.Numbering.Name(gateway);
        }
    }

    public void Add(params ReadOnlySpan<byte[]> events)
    {
        lock (_writing)
        {
            _disk.Add(events);
        }
    }

    /// <summary>Gives numbers to events that never got this far, so that they count as lost.</summary>
    public void Skip(SkippedEvents skipped)
    {
        lock (_writing)
        {
            (DateTime? from, DateTime? to) = (EventCodec.TimeOf(skipped.First), EventCodec.TimeOf(skipped.Last));
            lock (_held.Gate)
            {
                _held.Released = _held.Numbering.Issue(skipped.Count);
                _held.Numbering.Lose(new Loss(_held.Released - skipped.Count + 1, _held.Released, from, to));
            }

            _disk.Tend();
        }
    }

    /// <summary>Writes down what has been sent, and now and then tries a failed disk again.</summary>
    /// <param name="urgent">Tries it at once, as before a stop.</param>
    public void Tend(bool urgent = false)
    {
        lock (_writing)
        {
            _disk.Tend(urgent);
        }
    }

    /// <inheritdoc cref="HeldEvents.NextWaiting"/>
    public OutboxEntry? Next(long from) => _held.NextWaiting(from);

    /// <summary>The first of those numbers that was sent and can be read. It and all before it are taken out of the set.</summary>
    public OutboxEntry? TakeSent(NumberSet wanted)
    {
        while (FirstSent(wanted) is long sequence)
        {
            (OutboxEntry? entry, _, long next) = _held.Read(sequence);
            wanted.Remove(0, next - 1);
            if (entry is not null)
            {
                return entry;
            }
        }

        return null;
    }

    public void MarkSent(OutboxEntry sent) => IfOwn(sent, numbering => numbering.Waiting.Remove(sent.Sequence, sent.Sequence));

    /// <summary>Counts as lost an event that the broker will never take.</summary>
    public void GiveUp(OutboxEntry refused)
    {
        DateTime? time = EventCodec.TimeOf(refused.Json);
        IfOwn(refused, numbering => numbering.Lose(new Loss(refused.Sequence, refused.Sequence, time, time)));
    }

    /// <summary>The waiting events that no disk has taken, for the outbox that replaces this one.</summary>
    public byte[][] WaitingInMemory()
    {
        lock (_held.Gate)
        {
            return [.. _held.Memory.FindAll(one => _held.Numbering.Waiting.Contains(one.Sequence)).ConvertAll(one => one.Json)];
        }
    }

    /// <summary>Null until the folder has been read, since it may have an identity and events of its own.</summary>
    public Ledger? Describe()
    {
        lock (_held.Gate)
        {
            Numbering numbering = _held.Numbering;
            return !_disk.IsLoaded ? null : new Ledger
            {
                OutboxId = numbering.Id,
                Issued = _held.Recorded,
                HeldFrom = _held.HeldFrom(),
                Lost = numbering.Losses.Count > 0 ? [.. numbering.Losses] : null,
                NamedAfter = numbering.NamedAfter > 0 ? numbering.NamedAfter : null,
                Time = _held.Recorded == numbering.Issued && !_disk.HasStrays ? DateTime.UtcNow : null,
            };
        }
    }

    public void Dispose() => _disk.Dispose();

    private long? FirstSent(NumberSet wanted)
    {
        lock (_held.Gate)
        {
            wanted.Remove(_held.Recorded + 1, long.MaxValue - 1);
            foreach (NumberRange waiting in _held.Numbering.Waiting.Runs)
            {
                wanted.Remove(waiting.First, waiting.Last);
            }

            return wanted.From(0);
        }
    }

    /// <summary>An entry that was read before the folder could be has lost its number since.</summary>
    private void IfOwn(OutboxEntry entry, Action<Numbering> change)
    {
        lock (_held.Gate)
        {
            if (entry.OutboxId == _held.Numbering.Id)
            {
                change(_held.Numbering);
            }
        }
    }
}

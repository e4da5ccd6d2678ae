using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>Takes a state folder for one process, and works out from its files where the numbering stands.</summary>
internal sealed class OutboxFolder(string path) : IDisposable
{
    private IDisposable? _lock;

    public LedgerFile Ledger { get; } = new(path);

    /// <summary>Files of the first format, or of another outbox, whose events are yet to be given numbers of this one.</summary>
    public List<Segment> Strays { get; } = [];

    /// <exception cref="IOException">The folder cannot be had. So with <see cref="UnauthorizedAccessException"/>.</exception>
    public void Claim()
    {
        Disk.CreateFolder(path);

        // Where a lock is held and another can be had, the first is on a folder that has been deleted or unmounted.
        if (Disk.TryLock(path) is { } fresh)
        {
            Interlocked.Exchange(ref _lock, fresh)?.Dispose();
        }
        else if (_lock is null)
        {
            throw new FolderInUseException(path);
        }
    }

    /// <returns>The numbering, null for a folder that has none; its files; and whether the last of them may be appended to.</returns>
    public (Numbering? Numbering, List<Segment> Files, bool EndsWhole) Load()
    {
        List<Segment> all = Segment.List(path);

        // Without the ledger the files still tell whose they are, and all of their events wait again.
        Numbering? numbering = Ledger.Read() ?? (all.FindLast(file => file.Id is not null)?.Id is { } id ? new Numbering(id, "") : null);
        List<Segment> own = all.FindAll(file => file.Id is not null && file.Id == numbering!.Id);
        bool endsWhole = own is [.., Segment last] && CatchUp(numbering!, last, own[0].First);
        Strays.Clear();
        Strays.AddRange(all.FindAll(file => !own.Contains(file)));
        return (numbering, own, endsWhole);
    }

    /// <exception cref="IOException">The disk would not take an event.</exception>
    public void ProveWritable()
    {
        string trial = Path.Combine(path, "trial");
        try
        {
            using Microsoft.Win32.SafeHandles.SafeFileHandle file = File.OpenHandle(trial, FileMode.Create, FileAccess.Write);
            Disk.Write(file, trial, new byte[SegmentFormat.MaxEntryBytes], 0);
            Disk.Sync(file, trial);
        }
        finally
        {
            Disk.Try(() => File.Delete(trial));
        }
    }

    public void Dispose() => Interlocked.Exchange(ref _lock, null)?.Dispose();

    /// <summary>Events are synced before the ledger is, so the last file may be ahead of it.</summary>
    private static bool CatchUp(Numbering numbering, Segment last, long heldFrom)
    {
        long highest = last.First - 1, before = numbering.Issued;
        bool whole;
        try
        {
            whole = last.Scan(json => highest = Math.Clamp(EventNumber.Of(json), highest, Messaging.Ledger.HighestNumber)) == 0;
        }
        catch (Exception error) when (Disk.IsFailure(error) && before >= last.First)
        {
            return false;
        }

        numbering.Issue(Math.Max(0, highest - before));
        numbering.Waiting.Remove(before + 1, heldFrom - 1);
        return whole;
    }
}

using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// Where an outbox's events are, and the reading of them. Memory holds a few numbers for each file, and whole only the newest events, until
/// the disk has taken them. Its fields are changed under <see cref="Gate"/>, which nobody holds while waiting for the disk.
/// </summary>
internal sealed class HeldEvents(Numbering numbering, Log log)
{
    // Later events pass a file only once it has failed this often, so that a brief fault leaves their order alone.
    private const int FailuresToPass = 3;

    private string? _readError;

    public Lock Gate { get; } = new();

    public Numbering Numbering { get; set; } = numbering;

    /// <summary>Lowest first, as is <see cref="Memory"/>, whose events are all later.</summary>
    public List<Segment> Files { get; } = [];

    public List<OutboxEntry> Memory { get; } = [];

    /// <summary>The highest number that may be read: the disk has taken its event, or has failed to.</summary>
    public long Released { get; set; }

    /// <summary>The highest number that the disk knows of, and that will therefore never be given again.</summary>
    public long Recorded { get; set; }

    /// <summary>Whether some waiting event could not be read, and is to be tried again.</summary>
    public bool IsUnreadable => _readError is not null;

    public string? Problem => _readError is { } error && FileThatFails(FailuresToPass) is not null
        ? $"events wait in a file that cannot be read ({error}); it is kept and tried again. If this lasts, replace the card"
        : null;

    /// <summary>The first waiting event with at least that number.</summary>
    public OutboxEntry? NextWaiting(long from)
    {
        while (FirstWaiting(from) is long wanted)
        {
            (OutboxEntry? entry, Segment? failed, from) = Read(wanted);
            if (entry is not null || (failed is not null && NoteFailure(failed) < FailuresToPass))
            {
                return entry;
            }
        }

        _readError = _readError is not null && FileThatFails(1) is null ? null : _readError;
        return null;
    }

    /// <returns>The event, unless it is gone or cannot be read now; and the next number that is worth a try.</returns>
    public (OutboxEntry? Entry, Segment? Failed, long Next) Read(long sequence)
    {
        Segment? file;
        long next;
        lock (Gate)
        {
            if (Memory.Find(one => one.Sequence == sequence) is { } held)
            {
                return (held with { IsUnnumbered = sequence > Recorded }, null, sequence + 1);
            }

            (file, next) = (Files.FindLast(one => one.First <= sequence), EndOfFileWith(sequence));
        }

        OutboxEntry? found = null;
        try
        {
            found = file?.Read(sequence);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            if (error is not (FileNotFoundException or DirectoryNotFoundException))
            {
                _readError = error.Message.TrimEnd('.');
                return (null, file, next);
            }
        }

        file?.Failures = 0;
        if (found?.Sequence == sequence)
        {
            return (found, null, sequence + 1);
        }

        next = Math.Min(next, found?.Sequence ?? next);
        NoteGone(sequence, next - 1, file);
        return (null, null, next);
    }

    /// <summary>The number after those of the file, or of the gap, in which this one lies. Under the gate.</summary>
    public long EndOfFileWith(long sequence) => Math.Min(
        Files.Find(one => one.First > sequence)?.First ?? long.MaxValue,
        Memory.Find(one => one.Sequence > sequence)?.Sequence ?? Numbering.Issued + 1);

    /// <summary>Under the gate.</summary>
    public long HeldFrom() => EndOfFileWith(0);

    private long? FirstWaiting(long from)
    {
        lock (Gate)
        {
            return Numbering.Waiting.From(from) is long first && first <= Released ? first : null;
        }
    }

    private int NoteFailure(Segment file)
    {
        if (++file.Failures == FailuresToPass)
        {
            log.Error(Problem ?? $"{file.Path} cannot be read");
        }

        return file.Failures;
    }

    private Segment? FileThatFails(int times)
    {
        lock (Gate)
        {
            return Files.Find(file => file.Failures >= times);
        }
    }

    private void NoteGone(long first, long last, Segment? file)
    {
        lock (Gate)
        {
            // What was sent and has made room since is no loss.
            if (first < HeldFrom())
            {
                if (Numbering.Waiting.From(first) is not long waiting || waiting > last)
                {
                    return;
                }

                first = waiting;
            }

            Numbering.Lose(new Loss(first, last));
        }

        log.Error($"events {first} to {last} are lost: they are missing from {file?.Path ?? "the outbox"}, or damaged");
    }
}

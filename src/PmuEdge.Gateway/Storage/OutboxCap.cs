using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Storage;

/// <summary>Makes room in the outbox, for its writer. Events are sent in order, so the oldest, which go first, are the sent ones.</summary>
internal sealed class OutboxCap(HeldEvents held, Log log)
{
    public const long MaxMemoryBytes = 2_000_000;

    // On a full disk a sent event is kept at least this long, since it may yet prove to be the only copy.
    private static readonly TimeSpan LeastAge = TimeSpan.FromHours(1);

    private bool _overflowing;

    public void Keep(long maxBytes, Segment? active)
    {
        long bytes = 0;
        held.Files.ForEach(file => bytes += file.Length);
        while (bytes > maxBytes && held.Files is [Segment oldest, ..] && oldest != active)
        {
            bytes -= oldest.Length;
            bool wasOverflowing = _overflowing;
            _overflowing = Drop(oldest);
            if (_overflowing && !wasOverflowing)
            {
                log.Error($"the outbox has reached its {maxBytes} bytes, so the oldest events are being dropped; restore the broker");
            }
        }
    }

    public void KeepInMemory(long maxBytes)
    {
        lock (held.Gate)
        {
            long bytes = 0;
            held.Memory.ForEach(one => bytes += one.Json.Length);
            while (bytes > Math.Min(maxBytes, MaxMemoryBytes))
            {
                OutboxEntry oldest = held.Memory[0];
                held.Memory.RemoveAt(0);
                bytes -= oldest.Json.Length;
                if (held.Numbering.Waiting.Contains(oldest.Sequence))
                {
                    DateTime? time = EventCodec.TimeOf(oldest.Json);
                    held.Numbering.Lose(new Loss(oldest.Sequence, oldest.Sequence, time, time));
                }
            }
        }
    }

    /// <summary>For a disk that is full before the cap is. False if only waiting or recent events are left to drop.</summary>
    public bool TryFreeSpace()
    {
        if (held.Files is not [Segment oldest, ..] || (DateTime.UtcNow - File.GetLastWriteTimeUtc(oldest.Path)).Duration() < LeastAge)
        {
            return false;
        }

        lock (held.Gate)
        {
            if (held.Numbering.Waiting.From(0) < held.EndOfFileWith(oldest.First))
            {
                return false;
            }
        }

        return !Drop(oldest);
    }

    /// <returns>Whether events that waited are lost.</returns>
    private bool Drop(Segment oldest)
    {
        long last;
        long? firstWaiting;
        lock (held.Gate)
        {
            (last, firstWaiting) = (held.EndOfFileWith(oldest.First) - 1, held.Numbering.Waiting.From(0));
        }

        (DateTime? from, DateTime? to) = firstWaiting <= last ? (TimeOf(oldest, firstWaiting.Value), TimeOf(oldest, last)) : default;
        List<NumberRange> lost;
        lock (held.Gate)
        {
            held.Files.Remove(oldest);
            lost = [.. held.Numbering.Waiting.Runs.Where(run => run.First <= last)];
            lost.ForEach(run => held.Numbering.Lose(new Loss(run.First, Math.Min(run.Last, last), from, to)));
        }

        oldest.Delete();
        return lost.Count > 0;
    }

    private static DateTime? TimeOf(Segment file, long sequence)
    {
        OutboxEntry? found = null;
        Disk.Try(() => found = file.Read(sequence));
        return found is null ? null : EventCodec.TimeOf(found.Json);
    }
}

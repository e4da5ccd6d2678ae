using System.Diagnostics;
using System.Runtime.InteropServices;

namespace PmuEdge.Gateway.Storage;

/// <summary>
/// The queue between the detector and the disk, and the thread that empties it. A full queue holds the detector back, which pauses
/// reading; only a disk that has stalled past its deadline makes it drop an event.
/// </summary>
internal sealed class OutboxWriter
{
    public const int Capacity = 32;
    public static readonly TimeSpan DefaultStallDeadline = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan RetryInterval = TimeSpan.FromSeconds(10);

    private readonly object gate = new();
    private readonly Action<ReadOnlySpan<byte[]>> store;
    private readonly Func<bool> failing;
    private readonly TimeSpan stallDeadline;
    private readonly Thread thread;
    private List<byte[]> queue = [];
    private long busySince;
    private long dropped;
    private bool closing;

    /// <param name="store">Makes events durable. While <paramref name="failing"/>, it is also called now and then with none.</param>
    public OutboxWriter(Action<ReadOnlySpan<byte[]>> store, Func<bool> failing, TimeSpan stallDeadline)
    {
        this.store = store;
        this.failing = failing;
        this.stallDeadline = stallDeadline;
        thread = new Thread(Run) { Name = "outbox", IsBackground = true };
        thread.Start();
    }

    public bool Stalled => Volatile.Read(ref busySince) is not 0 and var since && Stopwatch.GetElapsedTime(since) > stallDeadline;

    public long Dropped => Volatile.Read(ref dropped);

    /// <param name="waiting">Called while the queue is full, to show that the caller is not hung.</param>
    public void Add(byte[] json, Action waiting)
    {
        lock (gate)
        {
            while (queue.Count >= Capacity)
            {
                if (Stalled)
                {
                    queue.RemoveAt(0);
                    dropped++;
                    break;
                }

                waiting();
                Monitor.Wait(gate, 250);
            }

            queue.Add(json);
            Monitor.PulseAll(gate);
        }
    }

    /// <summary>False if the disk did not take everything in time.</summary>
    public bool Close(TimeSpan patience)
    {
        lock (gate)
        {
            closing = true;
            Monitor.PulseAll(gate);
        }

        return thread.Join(patience);
    }

    private void Run()
    {
        List<byte[]> batch = [];
        for (bool last = false; !last; batch.Clear())
        {
            TimeSpan idle = failing() ? RetryInterval : Timeout.InfiniteTimeSpan;
            lock (gate)
            {
                if (queue.Count == 0 && !closing)
                {
                    Monitor.Wait(gate, idle);
                }

                (batch, queue, last) = (queue, batch, closing);
                Volatile.Write(ref busySince, Stopwatch.GetTimestamp());
                Monitor.PulseAll(gate);
            }

            store(CollectionsMarshal.AsSpan(batch));
            Volatile.Write(ref busySince, 0);
        }
    }
}

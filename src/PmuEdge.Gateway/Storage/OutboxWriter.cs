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

    private readonly object _gate = new();
    private readonly Action<ReadOnlySpan<byte[]>> _store;
    private readonly Func<bool> _failing;
    private readonly TimeSpan _stallDeadline;
    private readonly Thread _thread;
    private List<byte[]> _queue = [];
    private long _busySince;
    private long _dropped;
    private bool _closing;

    /// <param name="store">Makes events durable. While <paramref name="failing"/>, it is also called now and then with none.</param>
    public OutboxWriter(Action<ReadOnlySpan<byte[]>> store, Func<bool> failing, TimeSpan stallDeadline)
    {
        _store = store;
        _failing = failing;
        _stallDeadline = stallDeadline;
        _thread = new Thread(Run) { Name = "outbox", IsBackground = true };
        _thread.Start();
    }

    public bool Stalled
    {
        get
        {
            long busySince = Volatile.Read(ref _busySince);
            return busySince != 0 && Stopwatch.GetElapsedTime(busySince) > _stallDeadline;
        }
    }

    public long Dropped => Volatile.Read(ref _dropped);

    /// <param name="waiting">Called while the queue is full, to show that the caller is not hung.</param>
    public void Add(byte[] json, Action waiting)
    {
        lock (_gate)
        {
            while (_queue.Count >= Capacity)
            {
                if (Stalled)
                {
                    _queue.RemoveAt(0);
                    _dropped++;
                    break;
                }

                waiting();
                Monitor.Wait(_gate, 250);
            }

            _queue.Add(json);
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>False if the disk did not take everything in time.</summary>
    public bool Close(TimeSpan timeout)
    {
        lock (_gate)
        {
            _closing = true;
            Monitor.PulseAll(_gate);
        }

        return _thread.Join(timeout);
    }

    private void Run()
    {
        List<byte[]> batch = [];
        for (bool last = false; !last; batch.Clear())
        {
            TimeSpan idle = _failing() ? RetryInterval : Timeout.InfiniteTimeSpan;
            lock (_gate)
            {
                if (_queue.Count == 0 && !_closing)
                {
                    Monitor.Wait(_gate, idle);
                }

                (batch, _queue) = (_queue, batch);
                last = _closing;
                Volatile.Write(ref _busySince, Stopwatch.GetTimestamp());
                Monitor.PulseAll(_gate);
            }

            _store(CollectionsMarshal.AsSpan(batch));
            Volatile.Write(ref _busySince, 0);
        }
    }
}

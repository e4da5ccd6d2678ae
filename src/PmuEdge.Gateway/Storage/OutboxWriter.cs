using System.Diagnostics;

namespace PmuEdge.Gateway.Storage;

/// <summary>Events that a stalled disk had no room for, with the JSON of the first and of the last.</summary>
internal sealed record SkippedEvents(long Count, byte[] First, byte[] Last);

/// <summary>
/// The queue between the detector and the disk, and the thread that empties it. A full queue holds the detector back, which pauses
/// reading; only a disk that has stalled past its deadline makes it drop an event.
/// </summary>
internal sealed class OutboxWriter
{
    public const int Capacity = 32;
    public static readonly TimeSpan DefaultStallDeadline = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan RetryInterval = TimeSpan.FromSeconds(2);

    private readonly object _gate = new();
    private readonly Action<SkippedEvents?, byte[][]> _store;
    private readonly Func<bool> _failing;
    private readonly TimeSpan _stallDeadline;
    private readonly Thread _thread;
    private readonly List<byte[]> _queue = [];
    private volatile SkippedEvents? _skipped;
    private long _busySince;
    private bool _closing, _poked;

    /// <param name="store">
    /// Makes events durable, after those that were dropped. It is called with none after a poke, and now and then while
    /// <paramref name="failing"/>.
    /// </param>
    public OutboxWriter(Action<SkippedEvents?, byte[][]> store, Func<bool> failing, TimeSpan stallDeadline)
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

    /// <summary>Those of which the outbox has not yet been told.</summary>
    public long Dropped => _skipped?.Count ?? 0;

    public void Poke()
    {
        lock (_gate)
        {
            _poked = true;
            Monitor.PulseAll(_gate);
        }
    }

    /// <param name="waiting">Called while the queue is full, to show that the caller is not hung.</param>
    public void Add(byte[] json, Action waiting)
    {
        lock (_gate)
        {
            while (_queue.Count >= Capacity)
            {
                if (Stalled)
                {
                    _skipped = new SkippedEvents(Dropped + 1, _skipped?.First ?? _queue[0], _queue[0]);
                    _queue.RemoveAt(0);
                    break;
                }

                waiting();
                Monitor.Wait(_gate, 250);
            }

            _queue.Add(json);
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>Waits until all that was added has been stored.</summary>
    public void Flush(TimeSpan timeout)
    {
        long since = Stopwatch.GetTimestamp();
        lock (_gate)
        {
            while ((_queue.Count > 0 || _busySince != 0) && timeout - Stopwatch.GetElapsedTime(since) is { Ticks: > 0 } left)
            {
                Monitor.Wait(_gate, left);
            }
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
        for (bool last = false; !last;)
        {
            byte[][] batch;
            SkippedEvents? skipped;
            TimeSpan idle = _failing() ? RetryInterval : Timeout.InfiniteTimeSpan;
            lock (_gate)
            {
                if (_queue.Count == 0 && !_closing && !_poked)
                {
                    Monitor.Wait(_gate, idle);
                }

                (batch, skipped, _skipped, _poked) = ([.. _queue], _skipped, null, false);
                _queue.Clear();
                last = _closing;
                Volatile.Write(ref _busySince, Stopwatch.GetTimestamp());
                Monitor.PulseAll(_gate);
            }

            _store(skipped, batch);
            lock (_gate)
            {
                Volatile.Write(ref _busySince, 0);
                Monitor.PulseAll(_gate);
            }
        }
    }
}

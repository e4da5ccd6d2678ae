using System.Runtime.ExceptionServices;
using PmuEdge.Analytics;

namespace PmuEdge.Gateway.Replay;

/// <summary>Lets a sink work through batches of samples on a thread of its own, while the reader fills more.</summary>
internal sealed class OverlappedSink : ISampleSink, IDisposable
{
    public const int BatchSize = 1024;
    public const int Batches = 8;

    private readonly ISampleSink _sink;
    private readonly QueuedSample[] _ring = new QueuedSample[Batches * BatchSize];
    private readonly object _gate = new();
    private readonly Thread _thread;

    // Counts of samples, each no more than the one before. The last two change only under the lock.
    private long _added;
    private long _handedOver;
    private long _done;

    private ExceptionDispatchInfo? _failure;
    private bool _closed;

    public OverlappedSink(ISampleSink sink)
    {
        _sink = sink;
        _thread = new Thread(Work) { Name = "detector", IsBackground = true };
        _thread.Start();
    }

    public void Configure(IReadOnlyList<LineInfo> lines)
    {
        CatchUp();
        _sink.Configure(lines);
    }

    public void Add(int line, in LineSample sample)
    {
        ref QueuedSample entry = ref _ring[_added & ((Batches * BatchSize) - 1)];
        entry.Line = line;
        entry.Sample = sample;
        if (++_added % BatchSize == 0)
        {
            HandOver(backlog: _ring.Length - BatchSize);
        }
    }

    /// <summary>Returns once the sink has had every sample. Throws what the sink threw, after which it is given no more.</summary>
    public void CatchUp() => HandOver(backlog: 0);

    public void Dispose()
    {
        lock (_gate)
        {
            _closed = true;
            Monitor.Pulse(_gate);
        }

        _thread.Join();
    }

    private void HandOver(int backlog)
    {
        lock (_gate)
        {
            _handedOver = _added;
            Monitor.Pulse(_gate);
            while (_handedOver - _done > backlog && _failure is null)
            {
                Monitor.Wait(_gate);
            }

            _failure?.Throw();
        }
    }

    private void Work()
    {
        // Held locally, since the reader keeps writing to the fields beside them.
        ISampleSink target = _sink;
        QueuedSample[] entries = _ring;
        try
        {
            for (long next = 0; AwaitBatch(next) is var end && end > next;)
            {
                for (; next < end; next++)
                {
                    ref readonly QueuedSample entry = ref entries[next & ((Batches * BatchSize) - 1)];
                    target.Add(entry.Line, entry.Sample);
                }
            }
        }
        catch (Exception error)
        {
            lock (_gate)
            {
                _failure = ExceptionDispatchInfo.Capture(error);
                Monitor.Pulse(_gate);
            }
        }
    }

    /// <returns>The count at which the next batch ends, or the same count if there will be none.</returns>
    private long AwaitBatch(long finished)
    {
        lock (_gate)
        {
            _done = finished;
            Monitor.Pulse(_gate);
            while (_handedOver == _done && !_closed)
            {
                Monitor.Wait(_gate);
            }

            return _closed ? _done : Math.Min(_handedOver, _done + BatchSize);
        }
    }

    private struct QueuedSample
    {
        public LineSample Sample;
        public int Line;
    }
}

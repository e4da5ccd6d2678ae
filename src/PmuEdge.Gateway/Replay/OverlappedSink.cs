using System.Runtime.ExceptionServices;
using PmuEdge.Analytics;

namespace PmuEdge.Gateway.Replay;

/// <summary>Lets a sink work through batches of samples on a thread of its own, while the reader fills more.</summary>
internal sealed class OverlappedSink : ISampleSink, IDisposable
{
    public const int BatchSize = 2048, Batches = 8;

    private readonly ISampleSink sink;
    private readonly Entry[] ring = new Entry[Batches * BatchSize];
    private readonly object turn = new();
    private readonly Thread thread;

    // Counts of samples, each no more than the one before. The last two change only under the lock.
    private long added, handedOver, done;
    private ExceptionDispatchInfo? failure;
    private bool closed;

    public OverlappedSink(ISampleSink sink)
    {
        this.sink = sink;
        thread = new Thread(Work) { Name = "detector", IsBackground = true };
        thread.Start();
    }

    public void Configure(IReadOnlyList<LineInfo> lines)
    {
        CatchUp();
        sink.Configure(lines);
    }

    public void Add(int line, in LineSample sample)
    {
        ref Entry entry = ref ring[added & ((Batches * BatchSize) - 1)];
        (entry.Line, entry.Sample) = (line, sample);
        if (++added % BatchSize == 0)
        {
            HandOver(backlog: ring.Length - BatchSize);
        }
    }

    /// <summary>Returns once the sink has had every sample. Throws what the sink threw, after which it is given no more.</summary>
    public void CatchUp() => HandOver(backlog: 0);

    public void Dispose()
    {
        lock (turn)
        {
            closed = true;
            Monitor.Pulse(turn);
        }

        thread.Join();
    }

    private void HandOver(int backlog)
    {
        lock (turn)
        {
            handedOver = added;
            Monitor.Pulse(turn);
            while (handedOver - done > backlog && failure is null)
            {
                Monitor.Wait(turn);
            }

            failure?.Throw();
        }
    }

    private void Work()
    {
        // Held locally, since the reader keeps writing to the fields beside them.
        (ISampleSink target, Entry[] entries) = (sink, ring);
        try
        {
            for (long next = 0; AwaitBatch(next) is var end && end > next;)
            {
                for (; next < end; next++)
                {
                    ref readonly Entry entry = ref entries[next & ((Batches * BatchSize) - 1)];
                    target.Add(entry.Line, entry.Sample);
                }
            }
        }
        catch (Exception error)
        {
            lock (turn)
            {
                failure = ExceptionDispatchInfo.Capture(error);
                Monitor.Pulse(turn);
            }
        }
    }

    /// <returns>The count at which the next batch ends, or the same count if there will be none.</returns>
    private long AwaitBatch(long finished)
    {
        lock (turn)
        {
            done = finished;
            Monitor.Pulse(turn);
            while (handedOver == done && !closed)
            {
                Monitor.Wait(turn);
            }

            return closed ? done : Math.Min(handedOver, done + BatchSize);
        }
    }

    private struct Entry
    {
        public LineSample Sample;
        public int Line;
    }
}

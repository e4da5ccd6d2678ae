using PmuEdge.Analytics;
using PmuEdge.Gateway.Replay;

namespace PmuEdge.Gateway.Tests.Replay;

public sealed class OverlappedSinkTests
{
    private const int Capacity = OverlappedSink.Batches * OverlappedSink.BatchSize;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_sink_gets_every_call_once_and_in_order_whichever_side_is_slower(bool slowSink)
    {
        Random random = new(6);
        int[] edges = [0, 1, OverlappedSink.BatchSize - 1, Capacity, Capacity + 1];
        int[] runs = [.. edges, .. Enumerable.Range(0, 20).Select(_ => random.Next(3 * Capacity))];
        Recorder direct = new(_ => { });
        Recorder behind = new(ns => Thread.SpinWait(slowSink ? 3 : 0));
        using OverlappedSink overlapped = new(behind);

        foreach (ISampleSink sink in new ISampleSink[] { direct, overlapped })
        {
            long ns = 0;
            foreach (int run in runs)
            {
                sink.Configure([new LineInfo("north", "line", run)]);
                for (int i = 0; i < run; i++)
                {
                    Thread.SpinWait(sink == overlapped && !slowSink ? 3 : 0);
                    sink.Add(i % 3, new LineSample(ns++, i, 0, 0, 60));
                }
            }
        }

        overlapped.CatchUp();
        Assert.True(direct.Calls.SequenceEqual(behind.Calls));
    }

    [Fact]
    public void What_the_sink_throws_stops_the_reader_and_nothing_follows_it()
    {
        Recorder failing = new(ns => _ = ns == 5000 ? throw new IOException("full") : 0);
        using OverlappedSink overlapped = new(failing);

        IOException error = Assert.Throws<IOException>(() =>
        {
            for (long ns = 0; ns < 5000 + (2 * Capacity); ns++)
            {
                overlapped.Add(0, new LineSample(ns, 1, 0, 0, 60));
            }
        });

        Assert.Same(error, Assert.Throws<IOException>(overlapped.CatchUp));
        Assert.Equal(5000, failing.Calls.Count);
    }

    private sealed class Recorder(Action<long> onSample) : ISampleSink
    {
        public List<(int Line, long Ns, double Value)> Calls { get; } = [];

        public void Configure(IReadOnlyList<LineInfo> lines) => Calls.Add((-1, 0, lines[0].FramesPerSecond));

        public void Add(int line, in LineSample sample)
        {
            onSample(sample.TimeNs);
            Calls.Add((line, sample.TimeNs, sample.VoltageV));
        }
    }
}

using BenchmarkDotNet.Attributes;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Benchmarks;

/// <summary>The whole detector, for each frame of a quiet line at 30 frames/s.</summary>
[MemoryDiagnoser]
public class DetectorBenchmarks
{
    private const int Seconds = 1200, Frames = 30 * Seconds;

    private readonly DetectorBank _bank =
        new(new DetectorOptions(), DecisionTree.Default, _ => throw new InvalidOperationException("The line must stay quiet."));
    private LineSample[] _samples = [];
    private long _shiftNs;

    [GlobalSetup]
    public void Learn()
    {
        Scenario scenario = new(new ScenarioOptions { Duration = TimeSpan.FromSeconds(Seconds / 2) });
        LineSample[] half = [.. scenario.Samples()];

        // Forwards and then backwards, so that the end joins the start without a jump.
        long halfNs = Seconds / 2 * 1_000_000_000L;
        _samples = [.. half, .. half.Select((sample, i) => half[^(i + 1)] with { TimeNs = sample.TimeNs + halfNs })];
        _bank.Configure([scenario.Line]);
        Frame();
    }

    [Benchmark(OperationsPerInvoke = Frames)]
    public void Frame()
    {
        foreach (ref readonly LineSample sample in _samples.AsSpan())
        {
            _bank.Add(0, sample with { TimeNs = sample.TimeNs + _shiftNs });
        }

        _shiftNs += Seconds * 1_000_000_000L;
    }
}

using BenchmarkDotNet.Attributes;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Model;
using PmuEdge.Simulation;

namespace PmuEdge.Benchmarks;

/// <summary>One step of the VAR: predict it, take all five scores, learn it and refit.</summary>
[MemoryDiagnoser]
public class ModelBenchmarks
{
    private const int StepsKept = 1 << 15;

    private readonly LineVector[] _values = new LineVector[StepsKept];
    private LineVector[] _previous = [];
    private VarWindow _window = null!;
    private VarFit _fit = null!;
    private long _step;

    [Params(1, 4)]
    public int Lags { get; set; }

    [Params(1200, 12_000)]
    public int WindowSteps { get; set; }

    [GlobalSetup]
    public void FillWindow()
    {
        Ambient ambient = new(Site.Field with { FramesPerSecond = 2 }, new SeededRandom(seed: 1, stream: 0));
        for (int i = 0; i < _values.Length; i++)
        {
            _values[i] = Site.Field.Level + ambient.Next();
        }

        (_window, _fit, _previous) = (new VarWindow(WindowSteps, Lags), new VarFit(Lags), new LineVector[Lags]);
        for (_step = 0; _step < WindowSteps; _step++)
        {
            _window.Add(_step, _values[_step]);
        }

        _fit.Solve(_window.Sums, LineVector.AllBits, 0);
    }

    [Benchmark]
    public double Step()
    {
        LineVector value = _values[_step % StepsKept];
        _window.CopyNewest(_previous);
        double score = _fit.Score(value - _fit.Predict(_step, _previous), out LineVector conditional);
        _window.Add(_step++, value);
        _fit.Solve(_window.Sums, LineVector.AllBits, 0);
        return score + conditional[LineVector.Voltage];
    }
}

using System.Numerics;
using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>A site's coloured, correlated noise, a frame at a time, about zero.</summary>
internal sealed class Ambient
{
    private const double GustSeconds = 120, DaySeconds = 86_400;

    private readonly Site _site;
    private readonly SeededRandom _random;
    private readonly RedNoise _quickWander, _sharedWander, _slowWander, _gustWander;
    private readonly (Complex Turn, double Push)[] _modeSteps;
    private readonly Complex[] _modes;
    private LineVector _quick, _slow;
    private double _shared, _gust;
    private long _frame;

    public Ambient(Site site, SeededRandom random)
    {
        (_site, _random) = (site, random);
        (_quickWander, _sharedWander, _slowWander, _gustWander) =
            (WanderOf(site.QuickSeconds), WanderOf(site.SharedSeconds), WanderOf(site.SlowSeconds), WanderOf(GustSeconds));
        _modeSteps = [.. site.Modes.Select(mode =>
        {
            RedNoise envelope = WanderOf(1 / (mode.DampingRatio * Math.Tau * mode.FrequencyHz));
            return (Complex.FromPolarCoordinates(envelope.Keep, Math.Tau * mode.FrequencyHz / site.FramesPerSecond), envelope.Push);
        })];
        _modes = [.. site.Modes.Select(_ => new Complex(random.Normal(), random.Normal()))];
        (_quick, _slow, _shared) = (Normals(), Normals(), random.Normal());

        RedNoise WanderOf(double seconds) => new(Math.Exp(-1 / (seconds * site.FramesPerSecond)));
    }

    /// <summary>The deviation of the change from one half-second mean to the next, by which events are sized.</summary>
    public static LineVector StepNoise(Site site)
    {
        const int Steps = 1200;
        Ambient ambient = new(site with { Gustiness = 0 }, new SeededRandom(0, stream: 2));
        int frames = Math.Max(1, (int)Math.Round(site.FramesPerSecond / 2));
        LineVector squares = 0, last = 0;
        for (int step = 0; step <= Steps; step++)
        {
            LineVector mean = 0;
            for (int i = 0; i < frames; i++)
            {
                mean += Quantise(ambient.Next(), site.Quantum) / frames;
            }

            (squares, last) = (step == 0 ? 0 : squares + ((mean - last) * (mean - last)), mean);
        }

        return LineVector.Sqrt(squares / Steps);
    }

    public static LineVector Quantise(LineVector value, LineVector quantum)
    {
        LineVector steps = value / quantum;
        return LineVector.Select(quantum > 0, new LineVector(Math.Round(steps[0]), Math.Round(steps[1]), Math.Round(steps[2]), Math.Round(steps[3])) * quantum, value);
    }

    public LineVector Next()
    {
        _gust = (_gust * _gustWander.Keep) + (_random.Normal() * _gustWander.Push);
        double swell = Math.Exp(_gust * _site.Gustiness), tails = _site.TailFreedom;
        _quick = (_quick * _quickWander.Keep) + (Normals() * (_quickWander.Push * swell));
        _slow = (_slow * _slowWander.Keep) + (Normals() * _slowWander.Push);
        _shared = (_shared * _sharedWander.Keep) + (_random.Student(tails + 3) * _sharedWander.Push * swell);
        LineVector white = new(_random.Student(tails), _random.Student(tails), _random.Student(tails), _random.Student(tails));
        LineVector value = (white * _site.White * swell) + (_quick * _site.Quick) + (_site.Shared * _shared) + (_slow * _site.Slow)
            + (_site.Daily * Math.Sin(Math.Tau * _frame++ / (_site.FramesPerSecond * DaySeconds)));
        for (int i = 0; i < _modes.Length; i++)
        {
            _modes[i] = (_modes[i] * _modeSteps[i].Turn) + (new Complex(_random.Normal(), _random.Normal()) * _modeSteps[i].Push);
            value += (_site.Modes[i].InPhase * _modes[i].Real) + (_site.Modes[i].Quadrature * _modes[i].Imaginary);
        }

        return value;
    }

    private LineVector Normals() => new(_random.Normal(), _random.Normal(), _random.Normal(), _random.Normal());

    /// <summary>One frame of a first-order process of unit variance.</summary>
    private readonly record struct RedNoise(double Keep)
    {
        public double Push { get; } = Math.Sqrt(1 - (Keep * Keep));
    }
}

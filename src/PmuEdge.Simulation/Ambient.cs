using System.Numerics;
using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>A site's coloured, correlated noise, a frame at a time, about zero.</summary>
internal sealed class Ambient
{
    private const double ModulationSeconds = 120, DaySeconds = 86_400;

    private readonly Site _site;
    private readonly SeededRandom _random;
    private readonly RedNoise _quickWander, _sharedWander, _slowWander, _modulationWander;
    private readonly (Complex Rotation, double NoiseGain)[] _modeSteps;
    private readonly Complex[] _modes;
    private LineVector _quick, _slow;
    private double _shared, _modulation;
    private long _frame;

    public Ambient(Site site, SeededRandom random)
    {
        _site = site;
        _random = random;
        _quickWander = WanderOf(site.QuickSeconds);
        _sharedWander = WanderOf(site.SharedSeconds);
        _slowWander = WanderOf(site.SlowSeconds);
        _modulationWander = WanderOf(ModulationSeconds);
        _modeSteps = [.. site.Modes.Select(mode =>
        {
            RedNoise envelope = WanderOf(1 / (mode.DampingRatio * Math.Tau * mode.FrequencyHz));
            double radiansPerFrame = Math.Tau * mode.FrequencyHz / site.FramesPerSecond;
            return (Complex.FromPolarCoordinates(envelope.Correlation, radiansPerFrame), envelope.NoiseGain);
        })];
        _modes = [.. site.Modes.Select(_ => new Complex(random.Normal(), random.Normal()))];
        _quick = Normals();
        _slow = Normals();
        _shared = random.Normal();

        RedNoise WanderOf(double seconds) => new(Math.Exp(-1 / (seconds * site.FramesPerSecond)));
    }

    /// <summary>The deviation of the change from one half-second mean to the next, by which events are sized.</summary>
    public static LineVector StepNoise(Site site)
    {
        const int Steps = 1200;
        Ambient ambient = new(site with { NoiseModulation = 0 }, new SeededRandom(0, stream: 2));
        int frames = Math.Max(1, (int)Math.Round(site.FramesPerSecond / 2));
        LineVector squares = 0, last = 0;
        for (int step = 0; step <= Steps; step++)
        {
            LineVector mean = 0;
            for (int i = 0; i < frames; i++)
            {
                mean += Quantise(ambient.Next(), site.Quantum) / frames;
            }

            if (step > 0)
            {
                squares += (mean - last) * (mean - last);
            }

            last = mean;
        }

        return LineVector.Sqrt(squares / Steps);
    }

    public static LineVector Quantise(LineVector value, LineVector quantum)
    {
        LineVector steps = value / quantum;
        LineVector whole = new(Math.Round(steps[0]), Math.Round(steps[1]), Math.Round(steps[2]), Math.Round(steps[3]));
        return LineVector.Select(quantum > 0, whole * quantum, value);
    }

    public static LineVector DailyDrift(Site site, double seconds) => site.Daily * Math.Sin(Math.Tau * seconds / DaySeconds);

    /// <summary>The noise that drives the mode stays as it was, so with less damping it swings further.</summary>
    public void SetDamping(int mode, double ratio)
    {
        double radiansPerFrame = Math.Tau * _site.Modes[mode].FrequencyHz / _site.FramesPerSecond;
        _modeSteps[mode].Rotation = Complex.FromPolarCoordinates(Math.Exp(-ratio * radiansPerFrame), radiansPerFrame);
    }

    public LineVector Next()
    {
        _modulation = (_modulation * _modulationWander.Correlation) + (_random.Normal() * _modulationWander.NoiseGain);
        double gain = Math.Exp(_modulation * _site.NoiseModulation);
        double tails = _site.TailFreedom;
        _quick = (_quick * _quickWander.Correlation) + (Normals() * (_quickWander.NoiseGain * gain));
        _slow = (_slow * _slowWander.Correlation) + (Normals() * _slowWander.NoiseGain);
        _shared = (_shared * _sharedWander.Correlation) + (_random.Student(tails + 3) * _sharedWander.NoiseGain * gain);
        LineVector white = new(_random.Student(tails), _random.Student(tails), _random.Student(tails), _random.Student(tails));
        LineVector value = white * _site.White * gain;
        value += _quick * _site.Quick;
        value += _site.Shared * _shared;
        value += _slow * _site.Slow;
        value += _site.Daily * Math.Sin(Math.Tau * _frame++ / (_site.FramesPerSecond * DaySeconds));
        for (int i = 0; i < _modes.Length; i++)
        {
            Complex excitation = new(_random.Normal(), _random.Normal());
            _modes[i] = (_modes[i] * _modeSteps[i].Rotation) + (excitation * _modeSteps[i].NoiseGain);
            value += (_site.Modes[i].InPhase * _modes[i].Real) + (_site.Modes[i].Quadrature * _modes[i].Imaginary);
        }

        return value;
    }

    private LineVector Normals() => new(_random.Normal(), _random.Normal(), _random.Normal(), _random.Normal());

    /// <summary>One frame of a first-order process of unit variance.</summary>
    private readonly record struct RedNoise(double Correlation)
    {
        public double NoiseGain { get; } = Math.Sqrt(1 - (Correlation * Correlation));
    }
}

using System.Numerics;
using MathNet.Numerics.RootFinding;

namespace PmuEdge.Analytics.Events;

/// <summary>The damped sinusoid that, on top of a straight line, best fits an excursion.</summary>
internal sealed class RingdownFit
{
    private const double FromSeconds = 0.3, LateSeconds = 2, LeastSeconds = 3;
    private const double LowestHz = 0.25, HighestHz = 5.5, SearchStepHz = 0.07;
    private const double FastestDecay = 2.5, FastestGrowth = -0.8, LeastRate = 24;

    private readonly double[] _values;
    private readonly double _interval, _start, _energy;
    private double _decay;
    private Complex _amplitude;

    private RingdownFit(Excursion excursion, double[] values, double interval, double start, double swing)
    {
        (Excursion, _values, _interval, _start) = (excursion, values, interval, start);
        RemoveLine(values);
        _energy = values.Sum(value => value * value);
        Search();
        Fit = Explain(FrequencyHz, _decay, out _amplitude) / _energy;

        // A dip and its recovery fit half a slow cycle, so the sinusoid counts only as far as the signal really went there and back.
        LateAmplitude = Math.Min(Math.Max(Envelope(LateSeconds + 0.25), Envelope(excursion.Seconds - 1)), swing * 0.8);
        Credit = LateAmplitude / Math.Max(Envelope(LateSeconds + 0.25), Envelope(excursion.Seconds - 1));
    }

    public Excursion Excursion { get; }

    public double FrequencyHz { get; private set; }

    public double DampingRatio => _decay / double.Hypot(_decay, Math.Tau * FrequencyHz);

    /// <summary>The share of the movement about the straight line that the sinusoid explains.</summary>
    public double Fit { get; }

    /// <summary>The amplitude of the swings that are still there after 2 s.</summary>
    public double LateAmplitude { get; }

    public double LateSize => LateAmplitude / Excursion.StepNoise;

    public double LargestSize => Math.Max(Envelope(0), Envelope(Excursion.Seconds - 1)) / Excursion.StepNoise;

    /// <summary>The share of the sinusoid that real swings bear out.</summary>
    public double Credit { get; }

    /// <returns>Null if the event is too short, or nothing swings after 2 s.</returns>
    public static RingdownFit? Of(Excursion excursion)
    {
        double rate = excursion.Deviation.Length / excursion.Seconds;
        int width = Math.Max(1, (int)(rate / LeastRate)), first = (int)Math.Ceiling(FromSeconds * rate);
        double[] values = [.. excursion.Deviation.Skip(first).Chunk(width).Select(bin => bin.Average())];
        if (excursion.Seconds < LeastSeconds || values.Length < 10)
        {
            return null;
        }

        double interval = width / rate, start = (first + ((width - 1) / 2.0)) / rate;
        double swing = LargestSwing(values.AsSpan(Math.Clamp((int)((LateSeconds - 0.4 - start) / interval), 0, values.Length - 1)));
        return swing > 2 * excursion.StepNoise ? new RingdownFit(excursion, values, interval, start, swing) : null;
    }

    public double ValueAt(double seconds) => (_amplitude * Complex.Exp(new Complex(-_decay, Math.Tau * FrequencyHz) * (seconds - _start))).Real;

    /// <summary>The furthest that the values go one way and then come back.</summary>
    private static double LargestSwing(ReadOnlySpan<double> values)
    {
        (double Least, double Most)[] later = new (double, double)[values.Length];
        (double least, double most) = (values[^1], values[^1]);
        for (int i = values.Length - 1; i >= 0; i--)
        {
            later[i] = (least, most) = (Math.Min(least, values[i]), Math.Max(most, values[i]));
        }

        (least, most) = (values[0], values[0]);
        double swing = 0;
        for (int i = 1; i < values.Length; i++)
        {
            (least, most) = (Math.Min(least, values[i]), Math.Max(most, values[i]));
            swing = Math.Max(swing, Math.Max(values[i] - Math.Max(least, later[i].Least), Math.Min(most, later[i].Most) - values[i]));
        }

        return swing;
    }

    private static void RemoveLine(double[] values)
    {
        double middle = (values.Length - 1) / 2.0, mean = values.Average();
        double slope = values.Select((value, i) => value * (i - middle)).Sum() / TimeSquares(values.Length);
        for (int i = 0; i < values.Length; i++)
        {
            values[i] -= mean + (slope * (i - middle));
        }
    }

    private static double TimeSquares(double count) => count * ((count * count) - 1) / 12;

    /// <summary>The top of the hill that lies between the bounds, where its slope is zero; or the better bound.</summary>
    private static double Summit(Func<double, double> height, double low, double high) =>
        Brent.TryFindRoot(x => (height(x + 1e-4) - height(x - 1e-4)) / height(x), low, high, 1e-7, 30, out double top) && top >= low && top <= high
            ? new[] { top, low, high }.MaxBy(height)
            : new[] { (low + high) / 2, low, high }.MaxBy(height);

    private double Envelope(double seconds) => _amplitude.Magnitude * Math.Exp(-_decay * (seconds - _start));

    private void Search()
    {
        double best = -1, highestHz = Math.Min(HighestHz, 0.49 / _interval);
        _decay = 0.3;
        for (double hz = LowestHz; hz <= highestHz; hz += SearchStepHz)
        {
            double explained = Explain(hz, _decay, out _);
            (best, FrequencyHz) = explained > best ? (explained, hz) : (best, FrequencyHz);
        }

        for (int round = 0; round < 2; round++)
        {
            _decay = Summit(decay => Explain(FrequencyHz, decay, out _), FastestGrowth, FastestDecay);
            FrequencyHz = Summit(hz => Explain(hz, _decay, out _), Math.Max(LowestHz, FrequencyHz - SearchStepHz), FrequencyHz + SearchStepHz);
        }
    }

    /// <summary>The energy that the best amplitude and phase explain. The straight line is projected out of the sinusoid too.</summary>
    private double Explain(double hz, double decay, out Complex amplitude)
    {
        // Sums of the damped cosine c and sine s: alone, by time t, by the value v, and by each other.
        Complex turn = Complex.Exp(new Complex(-decay, Math.Tau * hz) * _interval);
        double count = _values.Length, t = -(count - 1) / 2, c = 1, s = 0;
        double c1 = 0, s1 = 0, ct = 0, st = 0, cv = 0, sv = 0, cc = 0, ss = 0, cs = 0;
        foreach (double v in _values)
        {
            (c1, s1, ct, st, cv, sv) = (c1 + c, s1 + s, ct + (c * t), st + (s * t), cv + (c * v), sv + (s * v));
            (cc, ss, cs) = (cc + (c * c), ss + (s * s), cs + (c * s));
            (c, s, t) = ((c * turn.Real) - (s * turn.Imaginary), (s * turn.Real) + (c * turn.Imaginary), t + 1);
        }

        double squares = TimeSquares(count), ridge = 1e-3 * (cc + ss);
        cc += ridge - (c1 * c1 / count) - (ct * ct / squares);
        ss += ridge - (s1 * s1 / count) - (st * st / squares);
        cs -= (c1 * s1 / count) + (ct * st / squares);
        double determinant = (cc * ss) - (cs * cs), cosine = ((ss * cv) - (cs * sv)) / determinant, sine = ((cc * sv) - (cs * cv)) / determinant;
        amplitude = new Complex(cosine, -sine);
        return (cosine * cv) + (sine * sv);
    }
}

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
        Excursion = excursion;
        _values = values;
        _interval = interval;
        _start = start;
        RemoveLine(values);
        _energy = values.Sum(value => value * value);
        Search();
        Fit = Explain(FrequencyHz, _decay, out _amplitude) / _energy;

        // A dip and its recovery fit half a slow cycle, so the sinusoid counts only as far as the signal really swung.
        double fitted = Math.Max(Envelope(LateSeconds + 0.25), Envelope(excursion.Seconds - 1));
        LateAmplitude = Math.Min(fitted, swing * 0.8);
        ConfirmedShare = LateAmplitude / fitted;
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
    public double ConfirmedShare { get; }

    /// <returns>Null if the event is too short, or nothing swings after 2 s.</returns>
    public static RingdownFit? Of(Excursion excursion)
    {
        double rate = excursion.Deviation.Length / excursion.Seconds;
        int width = Math.Max(1, (int)(rate / LeastRate));
        int first = (int)Math.Ceiling(FromSeconds * rate);
        double[] values = [.. excursion.Deviation.Skip(first).Chunk(width).Select(bin => bin.Average())];
        if (excursion.Seconds < LeastSeconds || values.Length < 10)
        {
            return null;
        }

        double interval = width / rate;
        double start = (first + ((width - 1) / 2.0)) / rate;
        int firstLate = Math.Clamp((int)((LateSeconds - 0.4 - start) / interval), 0, values.Length - 1);
        double swing = LargestSwing(values.AsSpan(firstLate));
        return swing > 2 * excursion.StepNoise ? new RingdownFit(excursion, values, interval, start, swing) : null;
    }

    public double ValueAt(double seconds)
    {
        Complex pole = new(-_decay, Math.Tau * FrequencyHz);
        return (_amplitude * Complex.Exp(pole * (seconds - _start))).Real;
    }

    /// <summary>The furthest that the values go one way and then come back.</summary>
    private static double LargestSwing(ReadOnlySpan<double> values)
    {
        (double Least, double Most)[] later = new (double, double)[values.Length];
        double least = values[^1], most = values[^1];
        for (int i = values.Length - 1; i >= 0; i--)
        {
            least = Math.Min(least, values[i]);
            most = Math.Max(most, values[i]);
            later[i] = (least, most);
        }

        least = most = values[0];
        double swing = 0;
        for (int i = 1; i < values.Length; i++)
        {
            least = Math.Min(least, values[i]);
            most = Math.Max(most, values[i]);
            double crest = values[i] - Math.Max(least, later[i].Least);
            double trough = Math.Min(most, later[i].Most) - values[i];
            swing = Math.Max(swing, Math.Max(crest, trough));
        }

        return swing;
    }

    private static void RemoveLine(double[] values)
    {
        double middle = (values.Length - 1) / 2.0;
        double mean = values.Average();
        double slope = values.Select((value, i) => value * (i - middle)).Sum() / TimeSquares(values.Length);
        for (int i = 0; i < values.Length; i++)
        {
            values[i] -= mean + (slope * (i - middle));
        }
    }

    private static double TimeSquares(double count) => count * ((count * count) - 1) / 12;

    /// <summary>Where a function is largest between the bounds: where its slope is zero, or at the better bound.</summary>
    private static double Maximise(Func<double, double> function, double low, double high)
    {
        bool found = Brent.TryFindRoot(Slope, low, high, 1e-7, 30, out double root) && root >= low && root <= high;
        double[] candidates = [found ? root : (low + high) / 2, low, high];
        return candidates.MaxBy(function);

        double Slope(double x) => (function(x + 1e-4) - function(x - 1e-4)) / function(x);
    }

    private double Envelope(double seconds) => _amplitude.Magnitude * Math.Exp(-_decay * (seconds - _start));

    private void Search()
    {
        double best = -1;
        double highestHz = Math.Min(HighestHz, 0.49 / _interval);
        _decay = 0.3;
        for (double hz = LowestHz; hz <= highestHz; hz += SearchStepHz)
        {
            double explained = Explain(hz, _decay, out _);
            if (explained > best)
            {
                best = explained;
                FrequencyHz = hz;
            }
        }

        for (int round = 0; round < 2; round++)
        {
            _decay = Maximise(decay => Explain(FrequencyHz, decay, out _), FastestGrowth, FastestDecay);
            double fromHz = Math.Max(LowestHz, FrequencyHz - SearchStepHz);
            FrequencyHz = Maximise(hz => Explain(hz, _decay, out _), fromHz, FrequencyHz + SearchStepHz);
        }
    }

    /// <summary>
    /// The energy that the best amplitude and phase explain. The straight line is projected out of the sinusoid too.
    /// </summary>
    private double Explain(double hz, double decay, out Complex amplitude)
    {
        // Sums of the damped cosine c and sine s: alone, by time t, by the value v, and by each other.
        Complex turn = Complex.Exp(new Complex(-decay, Math.Tau * hz) * _interval);
        double count = _values.Length;
        double t = -(count - 1) / 2;
        double c = 1, s = 0;
        double c1 = 0, s1 = 0, ct = 0, st = 0, cv = 0, sv = 0, cc = 0, ss = 0, cs = 0;
        foreach (double v in _values)
        {
            c1 += c;
            s1 += s;
            ct += c * t;
            st += s * t;
            cv += c * v;
            sv += s * v;
            cc += c * c;
            ss += s * s;
            cs += c * s;
            (c, s) = ((c * turn.Real) - (s * turn.Imaginary), (s * turn.Real) + (c * turn.Imaginary));
            t++;
        }

        double squares = TimeSquares(count);
        double ridge = 1e-3 * (cc + ss);
        cc += ridge - (c1 * c1 / count) - (ct * ct / squares);
        ss += ridge - (s1 * s1 / count) - (st * st / squares);
        cs -= (c1 * s1 / count) + (ct * st / squares);
        double determinant = (cc * ss) - (cs * cs);
        double cosine = ((ss * cv) - (cs * sv)) / determinant;
        double sine = ((cc * sv) - (cs * cv)) / determinant;
        amplitude = new Complex(cosine, -sine);
        return (cosine * cv) + (sine * sv);
    }
}

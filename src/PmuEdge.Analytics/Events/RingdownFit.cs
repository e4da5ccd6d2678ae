using System.Numerics;
using MathNet.Numerics.RootFinding;

namespace PmuEdge.Analytics.Events;

/// <summary>A damped sinusoid that, on top of a straight line, best fits an excursion, and that is a swing and no mere overshoot.</summary>
internal sealed class RingdownFit
{
    private const double FromSeconds = 0.3, RegulatedSeconds = 1.5, LateSeconds = 2, LeastSeconds = 3;
    private const double FastestDecay = 2.5, FastestGrowth = -0.8, SearchStepHz = 0.07;

    // The search starts well under any frequency that is reported, so that a slower curve is known for one.
    private const double LowestHz = 0.11, SlowestSteadyHz = 0.235, SlowestHz = 0.275, LeastCycles = 1.1;

    // A wave that is damped more overshoots once, and is done.
    private const double MostDamping = 0.35;

    // The grid's own modes lie under this frequency, and are fitted to means of frames at about this rate.
    private const double FastHz = 5.5, LeastRate = 24;

    private readonly double[] _values;
    private readonly double _interval, _start, _energy;
    private double _decay;
    private Complex _amplitude;

    private RingdownFit(Excursion excursion, FrameMeans series, double fromHz, double toHz)
    {
        Excursion = excursion;
        _values = WithoutLine(series.Values);
        _interval = series.Interval;
        _start = series.Start;
        _energy = _values.Sum(value => value * value);
        Search(fromHz, toHz);
        Fit = Explain(FrequencyHz, _decay, out _amplitude) / _energy;

        // A dip and its recovery fit half a slow cycle, so the sinusoid counts only as far as the signal really swung:
        // there and back and there again, if the record has time for that.
        double halfCycles = 2 * FrequencyHz * (excursion.Seconds - RegulatedSeconds);
        double confirmed = halfCycles > 3 ? 0.8 * LargestSwing(series.Late, turns: 2) : 0.55 * LargestSwing(series.Late, turns: 1);
        double fitted = Math.Max(Envelope(LateSeconds + 0.25), Envelope(excursion.Seconds - 1));
        LateAmplitude = Math.Min(fitted, confirmed);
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

    /// <summary>How plainly it still swings after 2 s.</summary>
    public double Weight => LateSize * Fit;

    // Little more than one cycle tells its frequency only if it is clean and does not die away.
    private bool IsSwing => FrequencyHz * _values.Length * _interval > LeastCycles && FrequencyHz switch
    {
        > FastHz => LateAmplitude > 1.5 * Excursion.FrameNoise,
        > SlowestHz => DampingRatio < MostDamping,
        _ => FrequencyHz > SlowestSteadyHz && Fit > 0.95 && DampingRatio < 0.1,
    };

    /// <returns>Null if the event is too short, or nothing swings after 2 s.</returns>
    public static RingdownFit? Of(Excursion excursion)
    {
        if (excursion.Seconds < LeastSeconds)
        {
            return null;
        }

        // The whole event tells the damping best, unless a regulator's answer in its first seconds hides the ringing.
        RingdownFit? whole = From(excursion, FromSeconds);
        RingdownFit? late = whole?.Fit > 0.9 && whole.ConfirmedShare > 0.9 ? null : From(excursion, RegulatedSeconds);
        return late?.Weight > 1.25 * (whole?.Weight ?? 0) ? late : whole;
    }

    public double ValueAt(double seconds) => Envelope(seconds) * Math.Cos((Math.Tau * FrequencyHz * (seconds - _start)) + _amplitude.Phase);

    private static RingdownFit? From(Excursion excursion, double seconds)
    {
        FrameMeans means = FrameMeans.Of(excursion, seconds, LeastRate);
        FrameMeans frames = FrameMeans.Of(excursion, seconds, double.PositiveInfinity);
        if (means.Values.Length < 8)
        {
            return null;
        }

        bool turns = LargestSwing(means.Late, turns: 1) > 2 * excursion.StepNoise;
        RingdownFit? slow = turns ? new(excursion, means, LowestHz, Math.Min(FastHz, means.HighestHz)) : null;
        RingdownFit? fast = FastTone(frames) is double hz ? new(excursion, frames, hz, hz) : null;
        return ((RingdownFit?[])[slow, fast]).Where(fit => fit is { IsSwing: true }).MaxBy(fit => fit!.Weight);
    }

    /// <summary>The frequency over <see cref="FastHz"/> that holds a good part of the energy, if one does. By Goertzel's method.</summary>
    private static double? FastTone(FrameMeans frames)
    {
        double[] values = WithoutLine(frames.Values);
        double most = 0.15 * values.Sum(value => value * value) * values.Length / 2;
        double? strongest = null;

        // Four frequencies at a time.
        for (double first = FastHz; first <= frames.HighestHz; first += 6 * SearchStepHz)
        {
            Vector4 hz = new Vector4((float)first) + (new Vector4(0, 1.5f, 3, 4.5f) * (float)SearchStepHz);
            Vector4 turn = 2 * Vector4.Cos(hz * (float)(Math.Tau * frames.Interval)), last = default, before = default;
            foreach (double value in values)
            {
                (last, before) = (new Vector4((float)value) - before + (turn * last), last);
            }

            Vector4 power = (last * last) + (before * before) - (turn * last * before);
            for (int lane = 0; lane < 4; lane++)
            {
                (most, strongest) = power[lane] > most && hz[lane] <= frames.HighestHz ? (power[lane], hz[lane]) : (most, strongest);
            }
        }

        return strongest;
    }

    /// <summary>The furthest that the values go each way in a zigzag of so many turns.</summary>
    private static double LargestSwing(double[] values, int turns)
    {
        double reached = 0, beyond = values.Max() - values.Min();
        for (int round = 0; round < 12; round++)
        {
            double swing = (reached + beyond) / 2;
            (reached, beyond) = Legs(values, swing) > turns ? (swing, beyond) : (reached, swing);
        }

        return reached;
    }

    /// <summary>How many moves of more than <paramref name="swing"/> the values make, up and down by turns.</summary>
    private static int Legs(double[] values, double swing)
    {
        int legs = 0, direction = 0;
        double least = values[0], most = values[0];
        foreach (double value in values)
        {
            least = Math.Min(least, value);
            most = Math.Max(most, value);
            int move = value - least > swing && direction <= 0 ? 1 : most - value > swing && direction >= 0 ? -1 : 0;
            if (move != 0)
            {
                legs++;
                direction = move;
                least = most = value;
            }
        }

        return legs;
    }

    private static double[] WithoutLine(double[] values)
    {
        double middle = (values.Length - 1) / 2.0;
        double mean = values.Average();
        double slope = values.Select((value, i) => value * (i - middle)).Sum() / TimeSquares(values.Length);
        return [.. values.Select((value, i) => value - mean - (slope * (i - middle)))];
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

    // It is not drawn back into seconds that the fit has not seen.
    private double Envelope(double seconds) => _amplitude.Magnitude * Math.Exp(-_decay * Math.Max(seconds - _start, -FromSeconds));

    private void Search(double fromHz, double toHz)
    {
        double best = -1;
        _decay = 0.3;
        FrequencyHz = fromHz;
        for (double hz = fromHz; hz <= toHz; hz += SearchStepHz)
        {
            double explained = Explain(hz, _decay, out _);
            if (explained > best)
            {
                best = explained;
                FrequencyHz = hz;
            }
        }

        // Over few cycles the frequency and the decay stand in for each other, and take longer to settle.
        for (int round = 0; round < (FrequencyHz < 0.5 ? 4 : 2); round++)
        {
            _decay = Maximise(decay => Explain(FrequencyHz, decay, out _), FastestGrowth, FastestDecay);
            double lowHz = Math.Max(LowestHz, FrequencyHz - SearchStepHz);
            FrequencyHz = Maximise(hz => Explain(hz, _decay, out _), lowHz, FrequencyHz + SearchStepHz);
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

    /// <summary>Means of an excursion's frames, the first of them at <paramref name="Start"/> seconds from the onset.</summary>
    private sealed record FrameMeans(double[] Values, double Start, double Interval)
    {
        public double HighestHz => 0.49 / Interval;

        public double[] Late => Values[Math.Clamp((int)((LateSeconds - 0.4 - Start) / Interval), 0, Values.Length - 1)..];

        public static FrameMeans Of(Excursion excursion, double fromSeconds, double leastRate)
        {
            double rate = excursion.Deviation.Length / excursion.Seconds;
            int width = Math.Max(1, (int)(rate / leastRate));
            int first = (int)Math.Ceiling(fromSeconds * rate);
            double[] frames = excursion.Deviation[Math.Min(first, excursion.Deviation.Length)..];
            double[] values = width == 1 ? frames : [.. frames.Chunk(width).Select(bin => bin.Average())];
            return new FrameMeans(values, (first + ((width - 1) / 2.0)) / rate, width / rate);
        }
    }
}

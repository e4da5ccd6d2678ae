using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Events;

/// <summary>
/// One variable through an event: its deviation from the level before, frame by frame from the onset, and what that amounts to.
/// </summary>
internal sealed class Excursion
{
    private const double HoldSeconds = 1, FinalSeconds = 0.75;
    private static readonly double[] SmoothingSeconds = [0, 0.1, 0.25, 0.5];

    private readonly double _rate, _driftNoise, _eventSeconds;
    private readonly double[] _sums;

    private Excursion(int variable, double before, double[] deviation, Timing timing, in Noise noise)
    {
        Variable = variable;
        Before = before;
        Deviation = deviation;
        StepNoise = noise.Step[variable];
        FrameNoise = noise.Frame[variable];
        _driftNoise = noise.Drift[variable];
        _rate = timing.FramesPerSecond;
        _eventSeconds = Timing.Seconds(timing.EventNs);
        _sums = new double[deviation.Length + 1];
        for (int i = 0; i < deviation.Length; i++)
        {
            _sums[i + 1] = _sums[i] + Median(i);
        }

        MeasurePeak();
    }

    public int Variable { get; }

    public double Before { get; }

    public double[] Deviation { get; }

    public double StepNoise { get; }

    public double FrameNoise { get; }

    public double Seconds => Deviation.Length / _rate;

    /// <summary>The largest deviation, with its sign, less what noise adds to it.</summary>
    public double Peak { get; private set; }

    /// <summary>How many deviations of noise the excursion stands out by, on the time scale that shows it best.</summary>
    public double Size { get; private set; }

    public double FinalFrom => Seconds - Math.Min(FinalSeconds, Seconds / 4);

    public double Final => Mean(FinalFrom, Seconds);

    public double FinalSize => Math.Abs(Final) / _driftNoise;

    /// <summary>Whether it was far short of its final level early on, and never much beyond.</summary>
    public bool IsGradual => Math.Abs(Mean(0, Seconds / 4)) < 0.35 * Math.Abs(Final) && Math.Abs(Peak) < 1.3 * Math.Abs(Final);

    /// <summary>Whether no tenth of a second holds much of its move: it has no edge, as a fault or a switching has.</summary>
    public bool IsSmooth
    {
        get
        {
            int width = Width(0.1);

            // The level before is a quarter of a second old, so a variable that was moving already starts away from it.
            double steepest = Math.Abs(MovingMean(0, width)) / 2;
            for (int i = 0; i + (2 * width) <= Deviation.Length; i++)
            {
                steepest = Math.Max(steepest, Math.Abs(MovingMean(i + width, width) - MovingMean(i, width)));
            }

            return steepest < (Math.Abs(Peak) * Math.Min(0.8, 2.5 * width / _rate)) + (6 * double.Hypot(FrameNoise, StepNoise));
        }
    }

    /// <returns>Null if the variable has no level before, or no frame in the event.</returns>
    public static Excursion? Of(Ring<LineFrame> frames, int variable, long onsetNs, double before, Timing timing, in Noise noise)
    {
        int first = frames.IndexAt(onsetNs);
        int end = frames.IndexAt(onsetNs + timing.EventNs);
        List<double> deviation = [];
        for (int i = first; i < end; i++)
        {
            double value = frames[i].Value[variable] - before;
            double last = deviation.Count > 0 ? deviation[^1] : 0;
            int slot = (int)Math.Round((double)(frames[i].TimeNs - onsetNs) / timing.FrameNs);

            // Lost frames are bridged by a straight line.
            for (int left = slot - deviation.Count + 1; left > 0 && !double.IsNaN(value); left--)
            {
                last += (value - last) / left;
                deviation.Add(last);
            }
        }

        return deviation.Count == 0 ? null : new Excursion(variable, before, [.. deviation], timing, noise);
    }

    public double Mean(double fromSeconds, double toSeconds)
    {
        int from = Math.Clamp((int)(fromSeconds * _rate), 0, Deviation.Length - 1);
        return MovingMean(from, Math.Clamp((int)Math.Round(toSeconds * _rate) - from, 1, Deviation.Length - from));
    }

    /// <summary>The furthest level, with its sign, that the deviation stayed beyond for a second on end.</summary>
    public double Held()
    {
        int width = FittingWidth();
        int span = Math.Max(1, (int)Math.Round(HoldSeconds * _rate) - width + 1);
        int stride = Math.Max(1, span / 30);
        double held = 0;
        for (int start = 0; start + span + width - 1 <= Deviation.Length; start += stride)
        {
            double least = double.MaxValue, most = double.MinValue;
            for (int i = start; i < start + span; i++)
            {
                double level = MovingMean(i, width);
                least = Math.Min(least, level);
                most = Math.Max(most, level);
            }

            held = Math.MaxMagnitude(held, least > 0 ? least : Math.Min(most, 0));
        }

        return held;
    }

    private void MeasurePeak()
    {
        // A lone frame counts near the onset. Later it must be far larger, or it is as likely to be the site's own heavy tail.
        double loneNoise = double.Hypot(1.5 * FrameNoise, StepNoise);
        for (int i = 0; i < Deviation.Length; i++)
        {
            if (i < 2 + (0.2 * _rate) || Math.Abs(Deviation[i] - Median(i)) > 20 * loneNoise)
            {
                Weigh(Deviation[i], loneNoise);
            }
        }

        foreach (double seconds in SmoothingSeconds)
        {
            int width = Width(seconds);
            for (int i = 0; i + width <= Deviation.Length; i++)
            {
                Weigh(MovingMean(i, width), NoiseAt(i, width));
            }
        }

        void Weigh(double value, double noise)
        {
            Size = Math.Max(Size, Math.Abs(value) / noise);
            Peak = Math.MaxMagnitude(Peak, Math.CopySign(Math.Max(Math.Abs(value) - noise, Math.Abs(value) / 2), value));
        }
    }

    // The least smoothing that brings frame noise well under a third of the peak.
    private int FittingWidth()
    {
        return Width(SmoothingSeconds.FirstOrDefault(IsEnough, SmoothingSeconds[^2]));

        bool IsEnough(double seconds) => 30 * FrameNoise < Math.Abs(Peak) * Math.Sqrt(Width(seconds));
    }

    private int Width(double seconds) => Math.Clamp((int)Math.Round(seconds * _rate), 1, Deviation.Length);

    private double MovingMean(int from, int width) => (_sums[from + width] - _sums[from]) / width;

    // A variable wanders further from its old level the longer the event lasts.
    private double NoiseAt(int index, int width)
    {
        double frameVariance = FrameNoise * FrameNoise / width;
        double wanderVariance = double.Lerp(StepNoise * StepNoise, _driftNoise * _driftNoise, index / _rate / _eventSeconds);
        return Math.Sqrt(frameVariance + wanderVariance);
    }

    private double Median(int i)
    {
        double a = Deviation[Math.Max(i - 1, 0)];
        double b = Deviation[i];
        double c = Deviation[Math.Min(i + 1, Deviation.Length - 1)];
        return Math.Max(Math.Min(a, b), Math.Min(Math.Max(a, b), c));
    }
}

namespace PmuEdge.Analytics.Sampling;

/// <summary>The lengths of a line's frames, steps, events and window.</summary>
internal sealed class Timing
{
    public const long SecondNs = 1_000_000_000;
    private const int MostFramesKept = 1 << 14;

    public Timing(double framesPerSecond, DetectorOptions options)
    {
        FramesPerSecond = double.IsFinite(framesPerSecond) ? Math.Clamp(framesPerSecond, 1e-5, 1e5) : 30;
        FrameNs = (long)(SecondNs / FramesPerSecond);

        // A stream slower than the step would leave no two steps adjacent, so the step is stretched to hold a frame.
        double stretch = Math.Ceiling((1 / (FramesPerSecond * options.StepSeconds)) - 1e-9);
        StepNs = (long)Math.Round(options.StepSeconds * SecondNs * stretch);
        FramesPerStep = Math.Max(1, Math.Floor((FramesPerSecond * StepSeconds) + 1e-6));
        EventNs = StepNs * options.EventSteps;
        WindowNs = StepNs * options.WindowSteps;
    }

    public double FramesPerSecond { get; }

    public long FrameNs { get; }

    public long StepNs { get; }

    public double StepSeconds => Seconds(StepNs);

    public double FramesPerStep { get; }

    public long EventNs { get; }

    public long WindowNs { get; }

    /// <summary>Enough for an event and, before it, the search for its onset.</summary>
    public int FramesKept => (int)Math.Clamp((Seconds(EventNs + (4 * StepNs)) + 6) * FramesPerSecond, 64, MostFramesKept);

    public static DateTime ToMillisecond(long ns) => DateTime.UnixEpoch.AddMilliseconds((ns + 500_000) / 1_000_000);

    public static double Seconds(long ns) => ns / (double)SecondNs;
}

/// <summary>The four variables at one instant; NaN where one is missing.</summary>
/// <param name="FlowsBack">The active power is negative, which the sine of the angle does not show.</param>
internal readonly record struct LineFrame(long TimeNs, LineVector Value, TimeQuality Quality, bool FlowsBack = false);

internal static class FrameSearch
{
    /// <summary>The index of the first frame at or after a time; the count if there is none.</summary>
    public static int IndexAt(this Ring<LineFrame> frames, long timeNs)
    {
        int index = frames.Count;
        while (index > 0 && frames[index - 1].TimeNs >= timeNs)
        {
            index--;
        }

        return index;
    }
}

using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Evidence;

/// <summary>How long an event lasted that came and went within its record.</summary>
internal static class Durations
{
    // IEEE 1159 counts a sag until it is back within this share, however deep it was.
    private const double StandardShare = 0.1;

    // In deviations of the frames' noise. Under it, noise would cut the pulse in two.
    private const double LeastSize = 8;

    /// <returns>Null if it has not ended, or is no pulse.</returns>
    public static double? Of(string label, EventFrames frames, Excursion?[] excursions)
    {
        bool isLoad = label == EventLabel.Load;
        bool mayBePulse = label is EventLabel.Sag or EventLabel.Spike or EventLabel.Drop or EventLabel.Interruption
            || isLoad || !EventLabel.All.Contains(label);
        Excursion? own = excursions[isLoad ? LineVector.Current : LineVector.Voltage];
        if (!mayBePulse || own is null || frames.Onset == frames.Seconds.Length)
        {
            return null;
        }

        int sign = own.Peak > 0 ? 1 : -1;
        double[] move = isLoad
            ? Array.ConvertAll(frames.Current.Values, value => sign * ((value / own.Before) - 1))
            : frames.VoltageMoves(sign);
        int peak = PulseEdges.PeakOf(move, Math.Max(0, frames.Onset - 1), move.Length);
        double level = isLoad ? move[peak] / 2 : Math.Min(move[peak] / 2, StandardShare);
        if (!(move[peak] * own.Before > LeastSize * own.FrameNoise))
        {
            return null;
        }

        PulseEdges pulse = PulseEdges.Of(frames, move, peak, level);
        bool isOver = EventFrames.Median(move.TakeLast(2 * frames.EdgeFrames)) < level;

        // Under a label that does not promise a pulse, it could be one crest of a swing.
        return isOver && (pulse.IsAbrupt || (!isLoad && EventLabel.All.Contains(label))) ? Round(pulse.Seconds) : null;
    }

    public static double? Round(double seconds) => seconds > 0 ? Math.Round(seconds, 3) : null;
}

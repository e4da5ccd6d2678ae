using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>The frame trigger's limits while a line is being learned: what is plain on any line, and far beyond its last seconds.</summary>
internal static class EarlyLimits
{
    private const double VoltageShare = 0.01, CurrentShare = 0.2, LeastAmperes = 5, LeastHz = 0.1, OverRecent = 10;

    public static Bands Of(LineModel model, Ring<StepSummary> steps, DetectorOptions options)
    {
        LineVector level = LineVector.Abs(model.Variables.Level);
        double amperes = Math.Max(LeastAmperes, CurrentShare * level[LineVector.Current]);
        LineVector plain = new(VoltageShare * level[LineVector.Voltage], amperes, double.PositiveInfinity, LeastHz);
        return model.WhereWatched(Bands.Max(new Bands(plain), MedianPeak(steps) * OverRecent) * (1 / options.Sensitivity));
    }

    /// <summary>The median, or a fault in the very first seconds would hide the next, and each would be learned as noise.</summary>
    private static Bands MedianPeak(Ring<StepSummary> steps)
    {
        Span<Bands> largest = stackalloc Bands[NoiseProfile.FirstSteps / 2];
        for (int age = 0; age < Math.Min(steps.Count, NoiseProfile.FirstSteps); age++)
        {
            Bands peak = steps.Back(age).Peak;
            foreach (ref Bands kept in largest)
            {
                (kept, peak) = (Bands.Max(kept, peak), Bands.Min(kept, peak));
            }
        }

        return largest[^1];
    }
}

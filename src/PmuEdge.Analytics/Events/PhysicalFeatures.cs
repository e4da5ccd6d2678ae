using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Events;

/// <summary>Features in physical units. They come from an event's own fields, so they can be had for one that was sent without.</summary>
internal static class PhysicalFeatures
{
    // Keeps a change from next to nothing finite.
    private const double MostPercent = 1000;

    public static Dictionary<string, double> Of(Change? voltage, Change? current, Change? angle, Waveform? waveform, double? swingHz) =>
        new()
        {
            [Feature.VoltageChangePercent] = Rounding.Significant(Percent(voltage), 3),
            [Feature.CurrentChangePercent] = Rounding.Significant(Percent(current), 3),
            [Feature.AngleChange] = Rounding.Significant(angle?.Extreme - angle?.Before ?? 0, 3),
            [Feature.VoltageAwayS] = Math.Round(SecondsAway(voltage, waveform), 2),
            [Feature.OscillationHz] = Rounding.Significant(swingHz ?? 0, 3),
        };

    public static double Percent(Change? change) => change is null || change.Extreme == change.Before
        ? 0
        : Math.Clamp(100 * (change.Extreme - change.Before) / Math.Abs(change.Before), -MostPercent, MostPercent);

    /// <summary>For how long in all it was beyond half of its largest deviation.</summary>
    public static double SecondsAway(Change? change, Waveform? waveform)
    {
        if (change is null || waveform is null || change.Extreme == change.Before)
        {
            return 0;
        }

        double seconds = 0;
        for (int i = 1; i < waveform.TimeS.Length; i++)
        {
            double one = Beyond(i - 1), other = Beyond(i);
            double share = one > 0 == other > 0 ? (one > 0 ? 1 : 0) : Math.Max(one, other) / Math.Abs(one - other);
            seconds += share * (waveform.TimeS[i] - waveform.TimeS[i - 1]);
        }

        return seconds;

        double Beyond(int i) => ((waveform.Value[i] - change.Before) / (change.Extreme - change.Before)) - 0.5;
    }
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Clustering;

/// <summary>
/// What an event is mainly about, each as a share from 0 to 1. Raw features make poor axes: the shape of a variable that hardly
/// moved is the shape of its noise. So each aspect counts only as far as the event is about it, by the limits of docs/labels.md.
/// </summary>
internal sealed class Aspects
{
    // A level watcher's threshold is in % or in mHz, and no limit in % is as high as this.
    private const double LeastMhz = 25;

    public Aspects(Measurements measured, Extent extent)
    {
        Extent = extent;
        Trigger = measured.IsEnding ? "ending" : measured.IsEmpty ? "empty" : measured.Trigger ?? "";
        if (Trigger is "ending" or "empty" or "return" or "damping" or "balance")
        {
            return;
        }

        if (Trigger is "swing" or "level" or "limit")
        {
            (Slow, Live, Swing) = (1, 1, Trigger == "swing" ? 1 : 0);
            Frequency = Swing == 0 && measured.Threshold >= LeastMhz ? 1 : 0;
            Voltage = Held = Stays = 1 - Swing - Frequency;
            Direction = Math.Sign(extent.VoltagePercent);
            return;
        }

        // An event with no features is judged, more roughly, by its levels and its waveform.
        double kept = Kept(measured.Changes.Voltage);
        double heldShare = measured[Feature.VoltageHeldShare] ?? Math.Max(kept, extent.VoltageAwayS > 1 ? 0.8 : 0);
        double own = Soft(measured[Feature.VoltageOwnSize] ?? (20 * Math.Abs(extent.VoltagePercent)), 2.2, 4);
        double shift = Soft(measured[Feature.FrequencyShiftMhz] ?? Math.Abs(extent.FrequencyMhz), 48, 8);
        double swing = Math.Max(
            Soft(measured[Feature.OscillationLead] ?? extent.SwingHz, 0.07, 4), Soft(measured[Feature.OscillationShare] ?? 0, 0.5, 4));
        Dead = Soft(-extent.VoltagePercent, 80, 20) * Soft(heldShare, 0.5, 6);
        Live = 1 - Dead;
        Swing = Live * swing * (1 - shift);
        double rest = Live * (1 - shift) * (1 - swing);
        double frequencyLeads = Soft(measured[Feature.FrequencyLead] ?? 0, 1, 3);
        Frequency = (Live * shift) + (rest * (1 - own) * frequencyLeads);
        Load = rest * (1 - own) * (1 - frequencyLeads);
        Voltage = rest * own;
        Held = Soft(heldShare, 0.3, 5);
        Stays = Held * (1 - Soft(measured[Feature.VoltageRecovered] ?? (1 - (kept / Math.Max(heldShare, 0.01))), 0.33, 4));
        double first = measured[Feature.VoltageDirection] ?? extent.VoltagePercent;
        Direction = double.Lerp(Math.Sign(first), Math.Sign(measured[Feature.VoltageHeldDirection] ?? first), Stays);
        CurrentStays = Math.Min(1, Kept(measured.Changes.Current));
        Overshoot = Stays * Math.Max(0, 1 - heldShare);
    }

    public Extent Extent { get; }

    /// <summary>The event's own; or "ending", or "empty" for one with no measurement.</summary>
    public string Trigger { get; }

    public double Slow { get; }

    public double Dead { get; }

    public double Live { get; }

    public double Swing { get; }

    public double Frequency { get; }

    public double Load { get; }

    public double Voltage { get; }

    /// <summary>The voltage's, from -1 for down to 1 for up.</summary>
    public double Direction { get; }

    /// <summary>The voltage stayed away for a second.</summary>
    public double Held { get; }

    /// <summary>The voltage was still away at the end.</summary>
    public double Stays { get; }

    public double Overshoot { get; }

    public double CurrentStays { get; }

    /// <summary>From 0 to 1, and a half at <paramref name="middle"/>.</summary>
    public static double Soft(double value, double middle, double steepness) =>
        1 - (1 / (1 + Math.Pow(Math.Max(0, value) / middle, steepness)));

    private static double Kept(Change? change) => change is null || change.Extreme == change.Before
        ? 0
        : Math.Clamp((change.After - change.Before) / (change.Extreme - change.Before), 0, 2);
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Clustering;

/// <summary>One variable's change from its level before, in %, in sine or in mHz. Halves keep 100,000 events' curves small.</summary>
internal sealed record Sketch(string Variable, string Unit, Half[] TimeS, Half[] Change);

/// <summary>Signed physical sizes, by which a group is described.</summary>
internal sealed record Extent(
    double VoltagePercent, double CurrentPercent, double AngleSin, double FrequencyMhz, double VoltageAwayS, double SwingHz);

/// <summary>All that clustering keeps of an event.</summary>
/// <param name="Point">Its place on each of <see cref="Trait.All"/>.</param>
internal sealed record Outline(float[] Point, Extent Extent, Sketch[] Curves)
{
    public static Outline Of(Measurements measured)
    {
        Dictionary<string, double> physical = measured.Physical();
        (Change? voltage, Change? current, Change? angle, Change? frequency) = measured.Changes;
        Extent extent = new(
            physical[Feature.VoltageChangePercent], physical[Feature.CurrentChangePercent], physical[Feature.AngleChange],
            1000 * (frequency?.After - frequency?.Before ?? 0), physical[Feature.VoltageAwayS], physical[Feature.OscillationHz]);
        Sketch?[] curves =
        [
            CurveOf("voltage", "%", measured.Waveforms.Voltage, voltage, PerCent(voltage)),
            CurveOf("current", "%", measured.Waveforms.Current, current, PerCent(current)),
            CurveOf("angle", "sine", measured.Waveforms.Angle, angle, 1),
            CurveOf("frequency", "mHz", measured.Waveforms.Frequency, frequency, 1000),
        ];
        Aspects aspects = new(measured, extent);
        return new Outline([.. Trait.All.Select(trait => (float)trait.Of(aspects))], extent, [.. curves.OfType<Sketch>()]);
    }

    // Of the level before; on a line that was dead, of the level that it reached.
    private static double PerCent(Change? change) =>
        change is null ? 0 : 100 / Math.Max(1e-6, change.Extreme > 11 * change.Before ? change.Extreme : change.Before);

    private static Sketch? CurveOf(string variable, string unit, Waveform? waveform, Change? change, double scale) =>
        waveform is null || change is null ? null : new Sketch(
            variable, unit, Array.ConvertAll(waveform.TimeS, Small), [.. waveform.Value.Select(at => Small((at - change.Before) * scale))]);

    private static Half Small(double value) => (Half)Math.Clamp(value, (double)Half.MinValue, (double)Half.MaxValue);
}

using nietras.SeparatedValues;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Lab.Train;

/// <summary>Labelled events as a CSV file, for trying other classifiers on them.</summary>
internal static class FeatureExport
{
    private const int RawPoints = 50;
    private const double RawSeconds = 5;

    /// <summary>The columns are the label, the features, and the voltage's deviation over its peak every 0.1 s.</summary>
    public static void Write(Stream file, IEnumerable<GridEvent> events, IReadOnlyList<Feature> features)
    {
        using SepWriter writer = Sep.New(',').Writer(options => options with { Escape = true }).To(file, leaveOpen: true);
        foreach (GridEvent item in events)
        {
            using SepWriter.Row row = writer.NewRow();

            // A spreadsheet would run a label that looks like a formula.
            row["label"].Set(item.Label.TrimStart() is ['=' or '+' or '-' or '@', ..] ? "'" + item.Label : item.Label);
            foreach (Feature feature in features)
            {
                row[feature.Name].Format(item.Features![feature.Name]);
            }

            for (int i = 0; i < RawPoints; i++)
            {
                row[$"raw_{i}"].Format(Math.Round(Voltage(item, i * RawSeconds / RawPoints), 4));
            }
        }
    }

    private static double Voltage(GridEvent item, double seconds)
    {
        if (item is not { VoltageV: { } change, Trace.Waveform.Voltage: { } waveform } || change.Extreme == change.Before)
        {
            return 0;
        }

        return (Interpolate(waveform, seconds) - change.Before) / Math.Abs(change.Extreme - change.Before);
    }

    private static double Interpolate(Waveform waveform, double seconds)
    {
        (double[] time, double[] value) = waveform;
        int after = Array.FindIndex(time, at => at >= seconds);
        return after switch
        {
            < 0 => value[^1],
            0 => value[0],
            _ => double.Lerp(value[after - 1], value[after], (seconds - time[after - 1]) / (time[after] - time[after - 1])),
        };
    }
}

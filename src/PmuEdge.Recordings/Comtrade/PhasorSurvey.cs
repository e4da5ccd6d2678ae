using PmuEdge.Analytics;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>Judges whether a record holds phasors, by its channels, its rate and its first rows. Most hold waveforms.</summary>
internal static class PhasorSurvey
{
    // Four samples a cycle, as relays keep filtered waveforms, is also a PMU's highest usual rate.
    private const int MostUsualPerSecond = 240, MostPerSecond = 1000, MostNamesListed = 8;

    /// <returns>Its PMUs, and its rate at the first row.</returns>
    /// <exception cref="InputException">It holds no voltage phasor at a PMU's rate and a known time.</exception>
    public static (RecordedPmu[] Pmus, double PerSecond) Of(ComtradeRecord record, string path)
    {
        ComtradeConfig config = record.Config;
        double perSecond = config.Rates.Length > 0 ? record.Ahead[0].PerSecond : RateByStamps(record.Ahead);
        double[] rates = [perSecond, .. config.Rates.Select(rate => rate.PerSecond)];
        string station = config.Station.Length > 0 ? config.Station : Path.GetFileNameWithoutExtension(path);
        RecordedPmu[] pmus = ComtradeChannels.Find(config, station, channel => Swings(record, channel));
        bool slow = rates.Max() <= MostUsualPerSecond;
        if (!pmus.SelectMany(pmu => pmu.Phasors).Any(phasor => !phasor.Columns.IsCurrent && (slow || phasor.Columns.Second is not null)))
        {
            throw new InputException(WhyNoPhasors(record, rates.Max()));
        }

        if (rates.Max() > MostPerSecond || rates.Min() < 0.1)
        {
            throw new InputException($"Its phasors come {(rates.Min() < 0.1 ? rates.Min() : rates.Max()):G5} times a second, and from 0.1 "
                + $"to {MostPerSecond} can be read. Export them at a PMU's rate, or if that one is wrong give --frame-rate.");
        }

        return config.StartNs is not null ? (pmus, perSecond)
            : throw new InputException("The COMTRADE CFG gives no time for its first sample. Give one with --start-time.");
    }

    /// <summary>A magnitude near zero may dip below it by a step of its scale, but never as far as it rises.</summary>
    private static bool Swings(ComtradeRecord record, int channel) =>
        record.Values(channel) is [_, ..] values && values.Count(value => value < 0) * 5 > values.Length
        && -values.Min() > Math.Max(values.Max() / 4, 2 * record.Config.Analogs[channel].Scale);

    private static string WhyNoPhasors(ComtradeRecord record, double perSecond)
    {
        ComtradeAnalog[] analogs = record.Config.Analogs;
        bool IsWaveform(int i) => Vocabulary.QuantityOf(Vocabulary.UnitOf(analogs[i].Unit) ?? "") != Quantity.Unknown
            && (perSecond > MostUsualPerSecond || (perSecond >= 100 && Swings(record, i)));
        if (Enumerable.Range(0, analogs.Length).Any(IsWaveform))
        {
            return $"It is a point-on-wave COMTRADE record, of {perSecond:0} samples a second, and holds no phasors. "
                + "Export the device's synchrophasors, or have its software compute phasors from the waveforms.";
        }

        string names = string.Join(", ", analogs.Take(MostNamesListed).Select(analog => $"\"{analog.Name}\" in \"{analog.Unit}\""));
        return "The COMTRADE record holds no voltage phasor. "
            + (analogs.Length == 0 ? "It has no analog channels" : $"It has {names}{(analogs.Length > MostNamesListed ? " and more" : "")}")
            + ". Export a voltage's magnitude and angle, with their units and with phase fields such as Pm and Pa.";
    }

    private static double RateByStamps(List<ComtradeRow> rows)
    {
        long[] steps = [.. rows.Zip(rows.Skip(1), (one, next) => next.TimeNs - one.TimeNs).Where(step => step > 0).Order()];
        if (steps.Length * 2 < rows.Count - 1)
        {
            throw new InputException("The COMTRADE record gives no rate, and its rows' stamps do not advance. Give it with --frame-rate.");
        }

        if (steps.Length > 0 && 1e9 / steps[steps.Length / 2] is double beyond and (> MostPerSecond or < 0.1))
        {
            return beyond;
        }

        FrameRateFinder finder = new();
        rows.ForEach(row => finder.Add(row.TimeNs));
        return finder.Find(given: null).PerSecond;
    }
}

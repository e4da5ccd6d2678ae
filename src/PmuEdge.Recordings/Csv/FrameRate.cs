using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <param name="CoarseNs">Where several frames share each stamp, the stamps' resolution; else 0.</param>
internal sealed record FrameRate(double PerSecond, long CoarseNs);

/// <summary>Finds the frame rate from a table's first stamps, in spite of gaps and of rounding.</summary>
internal sealed class FrameRateFinder
{
    private const int EnoughRows = 3000;
    private const int MaxRate = 1000;
    private static readonly double[] UsualRates = [10, 12, 15, 20, 25, 30, 50, 60, 100, 120, 200, 240];

    // Each stamp, with the number of rows that have it.
    private readonly List<(long Ns, int Rows)> _stamps = [];
    private int _rows;

    public bool HasEnough => _rows >= EnoughRows && _stamps.Count >= 8;

    public void Add(long ns)
    {
        if (HasEnough)
        {
            return;
        }

        _rows++;
        if (_stamps.Count > 0 && _stamps[^1].Ns == ns)
        {
            _stamps[^1] = (ns, _stamps[^1].Rows + 1);
        }
        else
        {
            _stamps.Add((ns, 1));
        }
    }

    public FrameRate Find(double? given)
    {
        long[] all = [.. _stamps.Zip(_stamps.Skip(1), (a, b) => b.Ns - a.Ns)];
        long[] steps = [.. all.Where(step => step > 0).Order()];
        if (all.Length == 0)
        {
            return _rows == 1 ? new FrameRate(given ?? 1, 0) : throw new InputException(
                "Every row has the same stamp. A spreadsheet may have rounded them: export them with all their digits, "
                + "or count rows with --time-columns none, --frame-rate and --start-time.");
        }

        if (steps.Length * 2 <= all.Length)
        {
            throw new InputException("The stamps run backwards. Sort the rows by time, oldest first.");
        }

        long median = steps[steps.Length / 2];
        long resolution = Resolution(steps);

        // Stamps cut to a spreadsheet's few decimals of a day are coarse too, though no round part of a second.
        bool repeats = _rows > 1.15 * _stamps.Count;
        bool coarse = repeats && IsCoarseStep(median);
        if (repeats && !coarse && _rows > 2.2 * _stamps.Count && given is null)
        {
            throw new InputException("Several rows share each stamp, as when a table has a row for each signal or device. "
                + "Export one row for each frame, with a column for each signal.");
        }

        // Steps of one frame: 33 or 34 ms at 30 frames/s, but also 10 or 20 ms at 60.
        double slack = Math.Max(0.4 * median, resolution < median ? resolution : 0);
        bool IsOneStep(long step) => Math.Abs(step - median) <= slack;
        if (given is null && (steps.Count(IsOneStep) * 2 < steps.Length || steps.Length < 0.9 * all.Length))
        {
            throw new InputException(
                "The stamps are too uneven to show the frame rate. Sort the rows by time, or give the rate with --frame-rate.");
        }

        double rowsPerStep = coarse ? RowsPerStamp(median) : 1;
        double rate = given ?? Round(rowsPerStep * 1e9 / steps.Where(IsOneStep).Average());
        if (rate is not (>= 0.1 and <= MaxRate))
        {
            throw new InputException($"The stamps give {rate:G4} rows a second, which is no PMU's rate. "
                + "If they are numbers, give their unit with --time-unit.");
        }

        return new FrameRate(rate, coarse ? Tidy(median) : 0);
    }

    private static bool IsCoarseStep(long ns) =>
        ns > 200_000_000 || Near(ns, 1e7) || Near(ns, 1e8) || Near(ns, 8.64e7) || Near(ns, 8.64e6);

    private static bool Near(long step, double to) => Math.Abs(step - to) < to / 50;

    /// <summary>A stamp that was a double is a little off its round value.</summary>
    private static long Tidy(long step) => (step + 50_000) / 100_000 * 100_000;

    private static long Resolution(long[] steps) =>
        ((long[])[100_000_000, 10_000_000, 1_000_000]).FirstOrDefault(unit => steps.All(step => (step + 2000) % unit < 4000));

    private static double Round(double rate)
    {
        double usual = UsualRates.MinBy(candidate => Math.Abs(candidate - rate));
        return rate switch
        {
            _ when Math.Abs(usual - rate) < 0.025 * rate => usual,
            < 0.9 => 1 / Math.Round(1 / rate),
            _ when Math.Abs(Math.Round(rate) - rate) < 0.01 * rate => Math.Round(rate),
            _ => Math.Round(rate, 2),
        };
    }

    /// <summary>The mean over the stamps that lost no rows. Where that mean is not whole, they have one of two counts.</summary>
    private double RowsPerStamp(long stepNs)
    {
        int[] counts = [.. (_stamps.Count > 2 ? _stamps[1..^1] : _stamps).Select(stamp => stamp.Rows).Order()];
        int full = counts[counts.Length * 7 / 8];
        bool wholeSeconds = Tidy(stepNs) % StampText.Second == 0;
        return wholeSeconds ? full : counts.Where(count => Math.Abs(count - full) <= 1).Average();
    }
}

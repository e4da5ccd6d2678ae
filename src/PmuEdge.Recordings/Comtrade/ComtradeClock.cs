using System.Globalization;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>
/// Gives each row its time. Where there is a rate the standard goes by it alone, and so shifts all that follows a gap. Here the stamps
/// also count the periods between rows, once they have been seen to keep that rate.
/// </summary>
internal sealed class ComtradeClock(ComtradeConfig config)
{
    private const double Wrap = 1L << 32;

    private int _rate;
    private long _rows, _periods;
    private double _sinceNs, _wraps, _lastStamp = double.NaN;

    /// <summary>The rate at the last row; 0 where there is none.</summary>
    public double PerSecond => config.Rates.Length == 0 ? 0 : 1e9 / PeriodNs(config.Rates[_rate]);

    /// <summary>Whether any two rows' stamps were a period apart.</summary>
    public bool StampsKeepRate { get; private set; }

    /// <summary>The rate by the last two stamps that differed; NaN if none did.</summary>
    public double StampedRate { get; private set; } = double.NaN;

    /// <summary>A CFG's date and time of day, in nanoseconds since 1970; null if they are none.</summary>
    public static long? Time(string date, string time, bool monthFirst, bool yearFirst)
    {
        static int Whole(string text) => int.TryParse(text, NumberStyles.AllowLeadingWhite, null, out int value) ? value : -1;
        string[] parts = date.Split('/', '-', '.'), clock = time.Split(':');
        if (parts.Length != 3 || clock.Length != 3
            || !decimal.TryParse(clock[2], NumberStyles.Float, CultureInfo.InvariantCulture, out decimal seconds))
        {
            return null;
        }

        (int a, int b, int c, int hour, int minute) = (Whole(parts[0]), Whole(parts[1]), Whole(parts[2]), Whole(clock[0]), Whole(clock[1]));
        (int year, int month, int day) = yearFirst || a > 31 ? (a, b, c) : b > 12 || (monthFirst && a <= 12) ? (c, a, b) : (c, b, a);
        year += year is < 0 or > 99 ? 0 : year < 70 ? 2000 : 1900;
        return year is >= 1970 and <= 2105 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month)
            && hour is >= 0 and < 24 && minute is >= 0 and < 60 && seconds is >= 0 and < 61
            ? ((new DateTime(year, month, day, hour, minute, 0) - DateTime.UnixEpoch).Ticks * 100) + (long)(seconds * 1_000_000_000)
            : null;
    }

    /// <summary>A zone as C37.232 writes it: 0, -4, +10h30. Null for any other, such as the x of one that is not known.</summary>
    public static TimeSpan? Offset(string code) =>
        code.Length == 0 ? null : CsvFlags.ParseOffset(code.ToUpperInvariant().Replace('H', ':').TrimEnd(':'));

    /// <param name="stamp">NaN where it is missing.</param>
    /// <param name="numbersOn">How far the sample number has gone on since the row before; for the first row, since 0.</param>
    /// <returns>Nanoseconds since the first sample; NaN if there is no telling.</returns>
    public double Next(double stamp, long numbersOn)
    {
        // Thirty-two bits of microseconds wrap after 71.6 minutes.
        _wraps += stamp + _wraps - _lastStamp < -Wrap / 2 ? Wrap : 0;
        double stepNs = (stamp + _wraps - _lastStamp) * config.NsPerStamp;
        StampedRate = stepNs > 0 ? 1e9 / stepNs : StampedRate;
        if (config.Rates.Length == 0)
        {
            _lastStamp = double.IsNaN(stamp) ? _lastStamp : stamp + _wraps;
            return (stamp + _wraps) * config.NsPerStamp;
        }

        _lastStamp = stamp + _wraps;
        if (++_rows > config.Rates[_rate].LastRow && _rate + 1 < config.Rates.Length)
        {
            (_sinceNs, _periods) = (_sinceNs + (_periods * PeriodNs(config.Rates[_rate++])), 0);
        }

        double periodNs = PeriodNs(config.Rates[_rate]), stamped = stepNs / periodNs;
        StampsKeepRate |= Math.Abs(stamped - 1) < 0.05;
        _periods += _rows == 1 ? numbersOn - 1
            : StampsKeepRate && Math.Abs(stamped) < Wrap ? (long)Math.Round(stamped)
            : Math.Max(numbersOn, 1);
        return _sinceNs + (_periods * periodNs);
    }

    /// <summary>A rate of 30.0003 was worked out from a step of 33,333 µs, and is 30.</summary>
    private static double PeriodNs(ComtradeRate rate) =>
        1e9 / (Math.Abs((Math.Round(rate.PerSecond) / rate.PerSecond) - 1) < 1e-4 ? Math.Round(rate.PerSecond) : rate.PerSecond);
}

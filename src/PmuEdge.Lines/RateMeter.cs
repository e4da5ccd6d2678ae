namespace PmuEdge.Lines;

/// <summary>
/// Notices that a line's samples come at another rate than its stream declares: a PMU was set anew with no flag, or a concentrator
/// pads a slow one. Only a steady beat counts, so that lost frames do not cost a line its model.
/// </summary>
internal sealed class RateMeter(double declared)
{
    private const long WindowNs = 2_000_000_000;
    private const int LeastIntervals = 8;
    private const double LeastRegular = 0.85, MostSlower = 0.75, MostFaster = 1.3;

    private long _lastNs, _last, _beforeLast, _sumNs, _regularNs;
    private int _count, _regular;
    private double _candidate;

    public double Declared { get; } = declared;

    public double PerSecond { get; private set; } = declared;

    /// <returns>Whether the rate has changed.</returns>
    public bool Add(long timeNs)
    {
        long interval = timeNs - _lastNs;
        bool first = _lastNs == 0;
        _lastNs = timeNs;
        if (interval <= 0 || first)
        {
            return false;
        }

        // Twenty frames in a stream of fifty come at two intervals by turns.
        if (Math.Min(Math.Abs(interval - _last), Math.Abs(interval - _beforeLast)) < interval / 8)
        {
            _regular++;
            _regularNs += interval;
        }

        (_last, _beforeLast) = (interval, _last);
        _sumNs += interval;
        return ++_count >= LeastIntervals && _sumNs >= WindowNs && Judge();
    }

    private static double Rounded(double rate) => rate < 0.9 ? 1 / Math.Round(1 / rate)
        : Math.Abs((rate / Math.Round(rate)) - 1) < 0.025 ? Math.Round(rate) : Math.Round(rate, 1);

    /// <summary>Two windows in a row must agree.</summary>
    private bool Judge()
    {
        double rate = _regular * 1e9 / _regularNs;
        bool steady = _regular >= LeastRegular * _count && _regularNs > 0.7 * _sumNs;
        bool differs = steady && rate / PerSecond is < MostSlower or > MostFaster;
        bool confirmed = differs && Math.Abs((rate / _candidate) - 1) < 0.1;
        _candidate = differs && !confirmed ? rate : 0;
        (_count, _regular, _sumNs, _regularNs) = (0, 0, 0, 0);
        PerSecond = !confirmed ? PerSecond : Math.Abs((rate / Declared) - 1) < 0.1 ? Declared : Rounded(rate);
        return confirmed;
    }
}

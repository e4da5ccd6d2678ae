using PmuEdge.Analytics;

namespace PmuEdge.Lab.Survey;

/// <summary>The extremes of four values over time, in a bounded number of bins that widen as the recording grows.</summary>
internal sealed class Timeline(long stepNs)
{
    private const int MaxBins = 1200;

    private Dictionary<long, Extremes> _bins = [];
    private long _widthNs = stepNs;

    public double BinSeconds => _widthNs / 1e9;

    public void Add(long ns, LineVector least, LineVector most)
    {
        Widen(_bins, ns / _widthNs, new Extremes(least.Or(double.PositiveInfinity), most.Or(double.NegativeInfinity)));
        while (_bins.Count > MaxBins)
        {
            Dictionary<long, Extremes> wider = [];
            foreach ((long bin, Extremes range) in _bins)
            {
                Widen(wider, bin / 2, range);
            }

            _bins = wider;
            _widthNs *= 2;
        }
    }

    /// <summary>A line through each bin's highest value, or both its extremes, broken at gaps. Times are Unix seconds.</summary>
    public IEnumerable<(double, double)> Line(int variable, bool bothExtremes = false, double scale = 1)
    {
        long? last = null;
        IEnumerable<KeyValuePair<long, Extremes>> known = _bins.Where(bin => double.IsFinite(bin.Value.Most[variable]));
        foreach ((long bin, (LineVector least, LineVector most)) in known.OrderBy(bin => bin.Key))
        {
            double seconds = (bin + 0.5) * BinSeconds;
            if (bin - last > 1)
            {
                yield return (double.NaN, double.NaN);
            }

            if (bothExtremes)
            {
                yield return (seconds, least[variable] * scale);
            }

            yield return (seconds, most[variable] * scale);
            last = bin;
        }
    }

    private static void Widen(Dictionary<long, Extremes> bins, long bin, Extremes range) =>
        bins[bin] = bins.TryGetValue(bin, out Extremes old)
            ? new Extremes(LineVector.Min(old.Least, range.Least), LineVector.Max(old.Most, range.Most))
            : range;

    private readonly record struct Extremes(LineVector Least, LineVector Most);
}

using PmuEdge.Analytics;

namespace PmuEdge.Lab.Survey;

/// <summary>The extremes of four values over time, in a bounded number of bins that widen as the recording grows.</summary>
internal sealed class Timeline(long stepNs)
{
    private const int MaxBins = 1200;

    private Dictionary<long, (Quad Least, Quad Most)> _bins = [];
    private long _widthNs = stepNs;

    public double BinSeconds => _widthNs / 1e9;

    public void Add(long ns, Quad least, Quad most)
    {
        Widen(_bins, ns / _widthNs, (least.Or(double.PositiveInfinity), most.Or(double.NegativeInfinity)));
        while (_bins.Count > MaxBins)
        {
            Dictionary<long, (Quad, Quad)> wider = [];
            foreach ((long bin, (Quad, Quad) range) in _bins)
            {
                Widen(wider, bin / 2, range);
            }

            (_bins, _widthNs) = (wider, _widthNs * 2);
        }
    }

    /// <summary>A line through each bin's highest value, or through both its extremes, broken at gaps. Times are Unix seconds.</summary>
    public IEnumerable<(double, double)> Line(int lane, bool bothExtremes = false, double scale = 1)
    {
        long? last = null;
        foreach ((long bin, (Quad least, Quad most)) in _bins.Where(bin => double.IsFinite(bin.Value.Most[lane])).OrderBy(bin => bin.Key))
        {
            double seconds = (bin + 0.5) * BinSeconds;
            if (bin - last > 1)
            {
                yield return (double.NaN, double.NaN);
            }

            if (bothExtremes)
            {
                yield return (seconds, least[lane] * scale);
            }

            yield return (seconds, most[lane] * scale);
            last = bin;
        }
    }

    private static void Widen(Dictionary<long, (Quad Least, Quad Most)> bins, long bin, (Quad Least, Quad Most) range) =>
        bins[bin] = bins.TryGetValue(bin, out (Quad Least, Quad Most) old) ? (Quad.Min(old.Least, range.Least), Quad.Max(old.Most, range.Most)) : range;
}

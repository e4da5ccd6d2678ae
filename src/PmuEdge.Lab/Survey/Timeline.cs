using PmuEdge.Analytics;

namespace PmuEdge.Lab.Survey;

/// <summary>The extremes of four values over time, in a bounded number of bins that widen as the recording grows.</summary>
internal sealed class Timeline(long stepNs)
{
    private const int MaxBins = 1200;

    private Dictionary<long, (LineVector Least, LineVector Most)> _bins = [];
    private long _widthNs = stepNs;

    public double BinSeconds => _widthNs / 1e9;

    public void Add(long ns, LineVector least, LineVector most)
    {
        Widen(_bins, ns / _widthNs, (least.Or(double.PositiveInfinity), most.Or(double.NegativeInfinity)));
        while (_bins.Count > MaxBins)
        {
            Dictionary<long, (LineVector, LineVector)> wider = [];
            foreach ((long bin, (LineVector, LineVector) range) in _bins)
            {
                Widen(wider, bin / 2, range);
            }

            (_bins, _widthNs) = (wider, _widthNs * 2);
        }
    }

    /// <summary>A line through each bin's highest value, or through both its extremes, broken at gaps. Times are Unix seconds.</summary>
    public IEnumerable<(double, double)> Line(int variable, bool bothExtremes = false, double scale = 1)
    {
        long? last = null;
        foreach ((long bin, (LineVector least, LineVector most)) in _bins.Where(bin => double.IsFinite(bin.Value.Most[variable])).OrderBy(bin => bin.Key))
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

    private static void Widen(Dictionary<long, (LineVector Least, LineVector Most)> bins, long bin, (LineVector Least, LineVector Most) range) =>
        bins[bin] = bins.TryGetValue(bin, out (LineVector Least, LineVector Most) old) ? (LineVector.Min(old.Least, range.Least), LineVector.Max(old.Most, range.Most)) : range;
}

using PmuEdge.Analytics;

namespace PmuEdge.Central.Analysis;

/// <summary>An event, as far as an incident needs it.</summary>
/// <param name="VoltageChange">The voltage's largest move, as a share of its level before.</param>
internal sealed record Sighting(
    long Number, string Gateway, string Station, string Line, DateTime Time, string Label, double Score, double Threshold,
    TimeQuality TimeQuality, double? VoltageChange);

/// <summary>Events that several gateways saw at about one time.</summary>
/// <param name="Events">Likeliest origin first.</param>
internal sealed record Incident(DateTime Time, int Gateways, string Hint, IReadOnlyList<Sighting> Events)
{
    /// <summary>Onsets are known to a frame, and at 25 frames/s a frame is this long. Closer than that, size decides.</summary>
    private static readonly TimeSpan OneFrame = TimeSpan.FromMilliseconds(40);

    /// <summary>Null when the sightings, which are in order of onset, are all from one gateway.</summary>
    public static Incident? Of(IReadOnlyList<Sighting> sightings)
    {
        int gateways = sightings.DistinctBy(sighting => sighting.Gateway).Count();
        if (gateways < 2)
        {
            return null;
        }

        // A score also depends on how quiet its site is, so it stands in for size only where the voltage is not given.
        Func<Sighting, double> size = sightings.All(sighting => sighting.VoltageChange is not null)
            ? sighting => sighting.VoltageChange.GetValueOrDefault()
            : sighting => sighting.Threshold > 0 ? sighting.Score / sighting.Threshold : 0;

        List<Sighting> ranked = [];
        while (ranked.Count < sightings.Count)
        {
            DateTime onset = sightings[ranked.Count].Time;
            ranked.AddRange([.. sightings.Skip(ranked.Count).TakeWhile(sighting => sighting.Time - onset <= OneFrame).OrderByDescending(size)]);
        }

        return new Incident(sightings[0].Time, gateways, HintFor(ranked, size), ranked);
    }

    private static string HintFor(List<Sighting> ranked, Func<Sighting, double> size)
    {
        Sighting first = ranked[0];
        Sighting largest = ranked.MaxBy(size)!;
        TimeSpan lead = ranked.Where(sighting => sighting.Gateway != first.Gateway).Min(sighting => sighting.Time) - first.Time;
        string onset = lead > OneFrame ? $"saw it first, by {lead.TotalMilliseconds:0} ms" : "was among the first to see it";
        string where = $"It may have begun near {Place(first)}, which {onset}";
        return largest.Gateway == first.Gateway
            ? $"{where}, and where it was largest."
            : $"{where}; but it was largest at {Place(largest)}.";
    }

    private static string Place(Sighting sighting) => string.IsNullOrWhiteSpace(sighting.Station) ? sighting.Gateway : sighting.Station;
}

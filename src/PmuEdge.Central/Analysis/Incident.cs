using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Central.Analysis;

/// <summary>An event, as far as an incident needs it.</summary>
/// <param name="VoltageChange">The voltage's largest move, as a share of its level before.</param>
internal sealed record Sighting(
    long Number, string Gateway, string Station, string Line, DateTime Time, string Label, double Score, double Threshold,
    TimeQuality TimeQuality, double? VoltageChange, double? FrequencyChangeHz);

/// <summary>Events that several gateways saw at about one time.</summary>
/// <param name="SizedBy">What their sizes are compared by: "voltage", "frequency" or "score".</param>
/// <param name="Events">Likeliest origin first.</param>
internal sealed record Incident(DateTime Time, int Gateways, string Hint, string SizedBy, IReadOnlyList<Sighting> Events)
{
    /// <summary>Sizes within this factor of each other point nowhere.</summary>
    private const double ClearlyLarger = 1.15;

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

        (string sizedBy, Func<Sighting, double> size) = Measure(sightings);
        List<Sighting> ranked = [];
        while (ranked.Count < sightings.Count)
        {
            DateTime onset = sightings[ranked.Count].Time;
            ranked.AddRange([.. sightings.Skip(ranked.Count).TakeWhile(sighting => sighting.Time - onset <= OneFrame).OrderByDescending(size)]);
        }

        return new Incident(sightings[0].Time, gateways, HintFor(ranked, size), sizedBy, ranked);
    }

    /// <summary>A score also depends on how quiet its site is, so it stands in for size only where no measurement is given.</summary>
    private static (string Name, Func<Sighting, double> Size) Measure(IReadOnlyList<Sighting> sightings)
    {
        // When a generator trips, most voltages move by no more than their noise.
        bool ofFrequency = sightings.Count(sighting => sighting.Label == EventLabel.Frequency) * 2 > sightings.Count;
        Func<Sighting, double?> change = ofFrequency ? sighting => sighting.FrequencyChangeHz : sighting => sighting.VoltageChange;
        return sightings.All(sighting => change(sighting) is not null)
            ? (ofFrequency ? "frequency" : "voltage", sighting => change(sighting).GetValueOrDefault())
            : ("score", sighting => sighting.Threshold > 0 ? sighting.Score / sighting.Threshold : 0);
    }

    private static string HintFor(List<Sighting> ranked, Func<Sighting, double> size)
    {
        Sighting first = ranked[0];
        List<Sighting> others = ranked.FindAll(sighting => sighting.Gateway != first.Gateway);
        Sighting rival = others.MaxBy(size)!;
        double here = ranked.Where(sighting => sighting.Gateway == first.Gateway).Max(size);
        TimeSpan lead = others.Min(sighting => sighting.Time) - first.Time;
        string onset = lead > OneFrame ? $"saw it first, by {lead.TotalMilliseconds:0} ms" : "was among the first to see it";
        string where = $"It may have begun near {Place(first)}, which {onset}";
        return here > size(rival) * ClearlyLarger ? $"{where}, and where it was largest."
            : size(rival) > here * ClearlyLarger ? $"{where}; but it was largest at {Place(rival)}."
            : $"{where}; it was about as large at {Place(rival)}.";
    }

    private static string Place(Sighting sighting) => string.IsNullOrWhiteSpace(sighting.Station) ? sighting.Gateway : sighting.Station;
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Central.Analysis;

/// <summary>An event, as far as an incident needs it.</summary>
/// <param name="VoltageChange">The voltage's largest move, as a share of its level before.</param>
internal sealed record IncidentEvent(
    long Number, string Gateway, string Station, string Line, DateTime Time, string Label, double Score, double Threshold,
    TimeQuality TimeQuality, double? VoltageChange, double? FrequencyChangeHz);

/// <summary>Events that several gateways saw at about one time.</summary>
/// <param name="SizedBy">What their sizes are compared by: "voltage", "frequency" or "score".</param>
/// <param name="Events">Likeliest origin first.</param>
internal sealed record Incident(DateTime Time, int Gateways, string Hint, string SizedBy, IReadOnlyList<IncidentEvent> Events)
{
    /// <summary>Sizes within this factor of each other point nowhere.</summary>
    private const double ClearlyLarger = 1.15;

    /// <summary>Onsets are known to a frame, and at 25 frames/s a frame is this long. Closer than that, size decides.</summary>
    private static readonly TimeSpan OneFrame = TimeSpan.FromMilliseconds(40);

    /// <summary>Null when the events, which are in order of onset, are all from one gateway.</summary>
    public static Incident? Of(IReadOnlyList<IncidentEvent> members)
    {
        int gateways = members.DistinctBy(member => member.Gateway).Count();
        if (gateways < 2)
        {
            return null;
        }

        (string sizedBy, Func<IncidentEvent, double> size) = Measure(members);
        List<IncidentEvent> ranked = [];
        while (ranked.Count < members.Count)
        {
            DateTime onset = members[ranked.Count].Time;
            IEnumerable<IncidentEvent> together = members.Skip(ranked.Count).TakeWhile(member => member.Time - onset <= OneFrame);
            ranked.AddRange(together.OrderByDescending(size));
        }

        return new Incident(members[0].Time, gateways, HintFor(ranked, size), sizedBy, ranked);
    }

    /// <summary>A score also depends on how quiet its site is, so it stands in for size only where no measurement is given.</summary>
    private static (string Name, Func<IncidentEvent, double> Size) Measure(IReadOnlyList<IncidentEvent> members)
    {
        // When a generator trips, most voltages move by no more than their noise.
        bool ofFrequency = members.Count(member => member.Label == EventLabel.Frequency) * 2 > members.Count;
        Func<IncidentEvent, double?> change = ofFrequency ? member => member.FrequencyChangeHz : member => member.VoltageChange;
        if (members.Any(member => change(member) is null))
        {
            return ("score", member => member.Threshold > 0 ? member.Score / member.Threshold : 0);
        }

        return (ofFrequency ? "frequency" : "voltage", member => change(member).GetValueOrDefault());
    }

    private static string HintFor(List<IncidentEvent> ranked, Func<IncidentEvent, double> size)
    {
        IncidentEvent first = ranked[0];
        List<IncidentEvent> others = ranked.FindAll(member => member.Gateway != first.Gateway);
        IncidentEvent largestOther = others.MaxBy(size)!;
        double elsewhere = size(largestOther);
        double here = ranked.Where(member => member.Gateway == first.Gateway).Max(size);
        TimeSpan lead = others.Min(member => member.Time) - first.Time;
        string onset = lead > OneFrame ? $"saw it first, by {lead.TotalMilliseconds:0} ms" : "was among the first to see it";
        string where = $"It may have begun near {Place(first)}, which {onset}";
        if (here > elsewhere * ClearlyLarger)
        {
            return $"{where}, and where it was largest.";
        }

        return elsewhere > here * ClearlyLarger
            ? $"{where}; but it was largest at {Place(largestOther)}."
            : $"{where}; it was about as large at {Place(largestOther)}.";
    }

    private static string Place(IncidentEvent member) =>
        string.IsNullOrWhiteSpace(member.Station) ? member.Gateway : member.Station;
}

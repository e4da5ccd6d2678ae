namespace PmuEdge.Clustering;

/// <param name="Number">From 1, the largest first.</param>
/// <param name="Members">Indices into the events that were grouped, in their order.</param>
/// <param name="Typical">The member nearest to the middle, of those that have a waveform if any has.</param>
/// <param name="Shape">What its events look like, in a few words.</param>
/// <param name="Size">Their usual physical size, in a sentence.</param>
/// <param name="Apart">What sets it apart from the nearest group, in a sentence.</param>
internal sealed record EventGroup(int Number, int[] Members, int Typical, string Shape, string Size, string Apart);

/// <summary>Events in groups by shape and physical size.</summary>
/// <param name="Novel">The indices of the events that were like none before them.</param>
internal sealed record Grouping(IReadOnlyList<EventGroup> Groups, IReadOnlyList<int> Novel)
{
    // Until this many have been seen, every other event is the first of its kind.
    private const int LeastSeen = 30, MostRemembered = 2000;
    private const float Unlike = 0.6f, Alike = 0.2f;

    /// <param name="events">The oldest first. Their order decides only which are novel.</param>
    public static Grouping Of(IReadOnlyList<Outline> events)
    {
        float[][] points = [.. events.Select(one => one.Point)];
        List<int[]> groups = Partition.Of(points);
        List<float[]> centres = groups.ConvertAll(members => Partition.Mean(points, members));
        return new Grouping([.. groups.Select(Describe)], FindNovel(points));

        EventGroup Describe(int[] members, int index) => new(
            index + 1,
            [.. members.Order()],
            members.MinBy(i => (events[i].Curves.Length == 0, Trait.SquaredDistance(points[i], centres[index]))),
            GroupWords.Shape(centres[index]),
            GroupWords.Size([.. members.Select(i => events[i].Extent)], centres[index]),
            GroupWords.Apart(centres, index));
    }

    private static List<int> FindNovel(float[][] points)
    {
        List<float[]> seen = [];
        List<int> novel = [];
        for (int i = 0; i < points.Length; i++)
        {
            float nearest = float.MaxValue;
            for (int known = 0; known < seen.Count && nearest > Alike; known++)
            {
                nearest = Math.Min(nearest, Trait.Distance(points[i], seen[known]));
            }

            if (nearest > Unlike && i >= LeastSeen)
            {
                novel.Add(i);
            }

            if (nearest > (seen.Count < MostRemembered ? Alike : Unlike) && seen.Count < 2 * MostRemembered)
            {
                seen.Add(points[i]);
            }
        }

        return novel;
    }
}

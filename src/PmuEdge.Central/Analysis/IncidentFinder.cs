using System.Data.Common;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Analysis;

/// <param name="Next">Where to go on from, as "to"; null at the end.</param>
internal sealed record IncidentPage(IReadOnlyList<Incident> Incidents, DateTime? Next);

/// <summary>Null means any. An incident is kept, whole, if one of its events has both the gateway and the label.</summary>
internal sealed record IncidentFilter(
    DateTime? From = null, DateTime? To = null, string? Gateway = null, string? Label = null, double LeastGateways = 0)
{
    public bool Keeps(Incident incident) => incident.Gateways >= LeastGateways
        && incident.Events.Any(one => (Gateway ?? one.Gateway) == one.Gateway && (Label ?? one.Label) == one.Label);
}

/// <summary>
/// Groups events when asked, and stores nothing: a gateway's backlog may arrive days late, and a mark may change at any time.
/// </summary>
internal sealed class IncidentFinder(Database database)
{
    public const int PageSize = 50;

    private static readonly TimeSpan MaxGap = TimeSpan.FromSeconds(1);

    /// <summary>In a large fleet, unrelated events can form a chain with no gap in it. A longer one is cut at its widest gaps.</summary>
    private static readonly TimeSpan MaxSpan = TimeSpan.FromSeconds(3);

    /// <summary>Events read for one answer, which bounds its time when incidents are rare or a chain has no end.</summary>
    private const int MaxEventsRead = 20_000;
    private const int FirstRead = 125;

    /// <summary>The events this far either side of one are enough to find its group.</summary>
    private static readonly long Reach = 10 * MaxSpan.Ticks;

    /// <summary>Newest first.</summary>
    public IncidentPage Page(IncidentFilter filter) => database.Read(sql =>
    {
        List<Incident> incidents = [];
        int read = 0;
        foreach ((List<IncidentEvent> group, int cost) in Candidates(sql, filter))
        {
            if (group[0].Time < filter.From)
            {
                break;
            }

            if (Incident.Of(group) is Incident incident && filter.Keeps(incident))
            {
                incidents.Add(incident);
            }

            read += cost;
            if (incidents.Count == PageSize || read >= MaxEventsRead)
            {
                return new IncidentPage(incidents, group[0].Time);
            }
        }

        return new IncidentPage(incidents, null);
    });

    public Incident? Containing(StoredEvent stored)
    {
        DateTime from = Moved(stored.Time, -Reach), to = Moved(stored.Time, Reach);
        return database.Read(sql =>
            Groups(sql, from, to).FirstOrDefault(group => group.Any(member => member.Number == stored.Number)) is { } found
                ? Incident.Of(found)
                : null);
    }

    private static DateTime Moved(DateTime time, long ticks) => new(Math.Clamp(time.Ticks + ticks, 0, DateTime.MaxValue.Ticks));

    /// <summary>The groups, with the events that each took to read, leaping over time without the gateway or label asked for.</summary>
    private static IEnumerable<(List<IncidentEvent> Group, int Cost)> Candidates(Sql sql, IncidentFilter filter)
    {
        DateTime from = Moved(filter.From ?? DateTime.MinValue, -Reach), to = filter.To ?? DateTime.MaxValue;
        DateTime? LatestWanted()
        {
            List<object?> values = [];
            string test = new EventFilter { Gateway = filter.Gateway, Label = filter.Label, From = from, To = to }.Condition(values);
            string query = $"SELECT time FROM disturbances WHERE {test} ORDER BY time DESC LIMIT 1";
            return sql.Query(query, row => row.TimeOrNull(0), [.. values]).FirstOrDefault();
        }

        if ((filter.Gateway ?? filter.Label) is null)
        {
            foreach (List<IncidentEvent> group in Groups(sql, from, to))
            {
                yield return (group, group.Count);
            }

            yield break;
        }

        while (LatestWanted() is DateTime wanted)
        {
            int cost = FirstRead;
            foreach (List<IncidentEvent> group in Groups(sql, Moved(wanted, -Reach), Moved(wanted, Reach) < to ? Moved(wanted, Reach) : to))
            {
                // Further back, a group could be cut by the start of what was read.
                if (group[^1].Time < Moved(wanted, -Reach / 2))
                {
                    break;
                }

                yield return (group, group.Count + cost);
                (to, cost) = (group[0].Time, 0);
            }

            to = wanted < to ? wanted : to;
        }
    }

    /// <summary>The newest group first, each in order of onset, which only a first event gives.</summary>
    private static IEnumerable<List<IncidentEvent>> Groups(Sql sql, DateTime from, DateTime to) =>
        Chains(Members(sql, from, to)).SelectMany(Cut);

    /// <summary>Read in growing pages, since the caller may need few.</summary>
    private static IEnumerable<IncidentEvent> Members(Sql sql, DateTime from, DateTime to)
    {
        const string Query = """
            SELECT e.number, e.gateway, station, line, e.time, d.current_label, e.score, threshold, clock, voltage_change,
                frequency_change_hz, d.time, d.number
            FROM (SELECT number, time, first_event, current_label FROM disturbances
                WHERE time >= $1 AND (time, number) < ($2, $3) AND first_event IS NOT NULL ORDER BY time DESC, number DESC LIMIT $4) AS d
            JOIN events AS e ON e.number = first_event ORDER BY d.time DESC, d.number DESC
            """;
        long number = 0;
        for (int size = FirstRead; ; size = Math.Min(2 * size, 4000))
        {
            List<(IncidentEvent Member, DateTime Time, long Number)> page =
                [.. sql.Query(Query, row => (ReadEvent(row), row.Time(11), row.GetInt64(12)), from, to, number, size)];
            foreach ((IncidentEvent member, _, _) in page)
            {
                if (member is { TimeQuality: not (TimeQuality.Unlocked or TimeQuality.LeapSecond), Label: not Mark.FalseAlarm })
                {
                    yield return member;
                }
            }

            if (page.Count < size)
            {
                yield break;
            }

            (_, to, number) = page[^1];
        }
    }

    private static IncidentEvent ReadEvent(DbDataReader row) => new(
        Number: row.GetInt64(0),
        Gateway: row.GetString(1),
        Station: row.GetString(2),
        Line: row.GetString(3),
        Time: row.Time(4),
        Label: row.GetString(5),
        Score: row.GetDouble(6),
        Threshold: row.GetDouble(7),
        TimeQuality: EnumWords.Parse<TimeQuality>(row.GetString(8)) ?? default,
        VoltageChange: row.NumberOrNull(9),
        FrequencyChangeHz: row.NumberOrNull(10));

    private static IEnumerable<List<IncidentEvent>> Chains(IEnumerable<IncidentEvent> newestFirst)
    {
        List<IncidentEvent> chain = [];
        foreach (IncidentEvent member in newestFirst)
        {
            if (chain.Count == MaxEventsRead || (chain.Count > 0 && chain[^1].Time - member.Time > MaxGap))
            {
                yield return chain;
                chain = [];
            }

            chain.Add(member);
        }

        if (chain.Count > 0)
        {
            yield return chain;
        }
    }

    private static IEnumerable<List<IncidentEvent>> Cut(List<IncidentEvent> newestFirst)
    {
        Stack<(int Start, int End)> parts = new([(0, newestFirst.Count)]);
        while (parts.TryPop(out (int Start, int End) part))
        {
            if (newestFirst[part.Start].Time - newestFirst[part.End - 1].Time <= MaxSpan)
            {
                List<IncidentEvent> group = newestFirst[part.Start..part.End];
                group.Reverse();
                yield return group;
                continue;
            }

            // Among equal gaps take the most central, so that an even chain is halved and not peeled.
            int middle = (part.Start + part.End) / 2;
            int cut = Enumerable.Range(part.Start + 1, part.End - part.Start - 1)
                .MaxBy(i => (newestFirst[i - 1].Time - newestFirst[i].Time, -Math.Abs(i - middle)));
            parts.Push((cut, part.End));
            parts.Push((part.Start, cut));
        }
    }
}

using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Analysis;

internal readonly record struct StateSpan(DateTime From, DateTime To, string State);

/// <param name="HoleSeconds">Not watching, or out of touch.</param>
/// <param name="Spans">In order, with no gaps.</param>
internal sealed record WatchStrip(
    string Gateway, double WatchedSeconds, double HoleSeconds, double UnknownSeconds, IReadOnlyList<StateSpan> Spans);

/// <param name="NeverWatching">Of those without holes, the ones that are not known to have watched at any time.</param>
internal sealed record WatchPage(
    DateTime From, DateTime To, int Gateways, int WithHoles, int NeverWatching, IReadOnlyList<WatchStrip> Strips);

/// <summary>When each gateway was watching: only where its health vouches for that, and a server was listening.</summary>
internal sealed class Coverage(Database database, TimeProvider clock)
{
    private const string Silent = "silent", Unwatched = "unwatched";
    private const int MostSpans = 2000;

    private readonly StateHistory _history = new(database);

    /// <summary>The latest first.</summary>
    public List<StateSpan> History(string gateway)
    {
        DateTime now = clock.GetUtcNow().UtcDateTime;
        List<StateStretch> stretches = [.. _history.Of(gateway)];
        List<StateSpan> spans = Timeline(stretches, _history.Absences(now), stretches.Min(one => (DateTime?)one.Began) ?? now, now);
        spans.Reverse();
        return spans;
    }

    /// <summary>The most time in holes first, then the most that is unknown.</summary>
    public WatchPage Page(TimeSpan window, string? gateway, int offset, int limit)
    {
        DateTime now = clock.GetUtcNow().UtcDateTime, start = now - window;
        List<(DateTime From, DateTime To)> absences = _history.Absences(now);
        ILookup<string, StateStretch> stretches =
            (gateway is null ? _history.Since(start) : _history.Of(gateway)).ToLookup(one => one.Gateway);
        UnwatchedStore unwatched = new(database);

        // Spans can be very many, so they are summed to rank the gateways, and read only for those that are shown.
        Dictionary<string, double> blind = unwatched.SecondsByGateway(start, now);
        List<WatchStrip> all =
        [
            .. from name in gateway is null ? new Roster(database, clock).Names() : [gateway]
               let strip = Strip(name, Timeline(stretches[name], absences, start, now))
               select blind.GetValueOrDefault(name) > strip.HoleSeconds ? strip with { HoleSeconds = blind[name] } : strip,
        ];
        IEnumerable<WatchStrip> shown = Ranked(all).Skip(offset).Take(limit).Select(strip => blind.ContainsKey(strip.Gateway)
            ? Strip(strip.Gateway, Overlay(strip.Spans, Holes(unwatched.Find(strip.Gateway, start, now, 0, MostSpans), start)))
            : strip);
        return new WatchPage(
            start, now, all.Count, all.Count(strip => strip.HoleSeconds > 0),
            all.Count(strip => strip is { HoleSeconds: 0, WatchedSeconds: 0 }), [.. Ranked(shown)]);
    }

    private static IEnumerable<WatchStrip> Ranked(IEnumerable<WatchStrip> strips) => strips
        .OrderByDescending(strip => strip.HoleSeconds)
        .ThenByDescending(strip => (int)(strip.UnknownSeconds / 600))
        .ThenBy(strip => strip.Gateway, StringComparer.OrdinalIgnoreCase);

    private static WatchStrip Strip(string gateway, List<StateSpan> spans)
    {
        TimeSpan watched = default, holes = default, unknown = default;
        foreach ((DateTime from, DateTime to, string state) in spans)
        {
            ref TimeSpan sum = ref state is "ok" or "no_broker" ? ref watched
                : ref state is StateHistory.Unknown or StateHistory.Retired ? ref unknown : ref holes;
            sum += to - from;
        }

        return new WatchStrip(gateway, watched.TotalSeconds, holes.TotalSeconds, unknown.TotalSeconds, spans);
    }

    /// <summary>If there are more than were read, the time before those is not vouched for.</summary>
    private static IEnumerable<StateSpan> Holes(List<UnwatchedLine> latestFirst, DateTime from) => latestFirst
        .Select(span => new StateSpan(span.From, span.To, Unwatched))
        .Concat(latestFirst.Count == MostSpans ? [new StateSpan(from, latestFirst[^1].From, StateHistory.Unknown)] : [])
        .OrderBy(span => span.From);

    private static List<StateSpan> Timeline(
        IEnumerable<StateStretch> stretches, List<(DateTime From, DateTime To)> absences, DateTime from, DateTime now)
    {
        List<StateSpan> spans = [];
        foreach (StateStretch stretch in stretches.OrderBy(one => one.Began))
        {
            DateTime end = stretch.Ended ?? now;
            Add(stretch.Began, StateHistory.Unknown);
            bool fellSilent = stretch.FellSilentBy(end);
            AddHeard(stretch.Began, fellSilent ? stretch.Heard : end, stretch.State, leastSeconds: 0);
            if (fellSilent)
            {
                AddHeard(stretch.Heard, end, Silent, stretch.PatienceS ?? 0);
            }
        }

        Add(now, StateHistory.Unknown);
        return spans;

        void Add(DateTime until, string state) => Extend(spans, from, until < now ? until : now, state);

        // Silence that is long only because no server was listening is not the gateway's.
        void AddHeard(DateTime start, DateTime end, string state, double leastSeconds)
        {
            foreach ((DateTime left, DateTime back) in absences)
            {
                if (back > start && left < end)
                {
                    Add(left, (left - start).TotalSeconds >= leastSeconds ? state : StateHistory.Unknown);
                    Add(start = back < end ? back : end, StateHistory.Unknown);
                }
            }

            Add(end, (end - start).TotalSeconds >= leastSeconds ? state : StateHistory.Unknown);
        }
    }

    /// <summary>What a gateway has told of its holes stands over all but a state that already is one, and says more of why.</summary>
    private static List<StateSpan> Overlay(IReadOnlyList<StateSpan> states, IEnumerable<StateSpan> holes)
    {
        List<StateSpan> spans = [];
        Queue<StateSpan> ahead = new(holes);
        foreach ((_, DateTime to, string state) in states)
        {
            while (ahead.TryPeek(out StateSpan hole) && hole.From < to)
            {
                bool yields = state is "ok" or "no_broker" or StateHistory.Unknown or "offline" or Silent;
                Extend(spans, states[0].From, hole.From, state);
                Extend(spans, states[0].From, hole.To < to ? hole.To : to, yields ? hole.State : state);
                if (hole.To > to)
                {
                    break;
                }

                ahead.Dequeue();
            }

            Extend(spans, states[0].From, to, state);
        }

        return spans;
    }

    /// <summary>Carries the spans on up to a time, unless they are already past it.</summary>
    private static void Extend(List<StateSpan> spans, DateTime start, DateTime until, string state)
    {
        DateTime reached = spans.Count > 0 ? spans[^1].To : start;
        if (until > reached && spans.Count > 0 && spans[^1].State == state)
        {
            spans[^1] = spans[^1] with { To = until };
        }
        else if (until > reached)
        {
            spans.Add(new StateSpan(reached, until, state));
        }
    }
}

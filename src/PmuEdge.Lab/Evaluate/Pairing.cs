using PmuEdge.Analytics;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <summary>Decides which reported disturbance answers which true one. Each can answer only once.</summary>
internal sealed class Pairing
{
    private const double EarliestSeconds = -2, LatestSeconds = 5;

    // How far apart two fair opinions of a slow onset may be.
    private const double SlowOnsetSeconds = 600;

    private readonly ReportedDisturbance[] _reported;
    private readonly DateTime[] _onsets;
    private readonly HashSet<ReportedDisturbance> _claimed = [];

    private Pairing(IEnumerable<ReportedDisturbance> reported)
    {
        _reported = [.. reported.OrderBy(one => one.First.Time)];
        _onsets = Array.ConvertAll(_reported, one => one.First.Time);
    }

    public static Evaluation Of(string station, IEnumerable<TruthEvent> truth, IEnumerable<ReportedDisturbance> reported, double hours)
    {
        Pairing pairing = new(reported);
        TruthEvent[] ordered = [.. truth.OrderBy(real => real.Time)];
        Outcome[] outcomes =
            [.. ordered.Where(real => real.Kind is null).Select(real => new Outcome(station, real, pairing.ClaimSudden(real)?.First))];
        SlowOutcome[] slow =
            [.. ordered.Where(real => real.Kind is not null).Select(real => new SlowOutcome(station, real, pairing.ClaimSlow(real)))];
        long extraSummed = pairing.SettleSummaries(outcomes);
        GridEvent[] extra = [.. pairing._reported.Except(pairing._claimed).Select(one => one.First)];
        return new Evaluation(outcomes, extra, hours) { Slow = slow, ExtraSummed = extraSummed };
    }

    private IEnumerable<ReportedDisturbance> Unclaimed(DateTime from, DateTime to)
    {
        int first = Array.BinarySearch(_onsets, from);
        first = first < 0 ? ~first : first;
        while (first > 0 && _onsets[first - 1] == from)
        {
            first--;
        }

        return _reported.Skip(first).TakeWhile(one => one.First.Time <= to).Where(one => !_claimed.Contains(one));
    }

    private ReportedDisturbance? ClaimSudden(TruthEvent real) => ClaimNearest(real.Time, EarliestSeconds, LatestSeconds);

    /// <summary>All that were first sent while it lasted. If its end is not known, the one with the nearest onset.</summary>
    private ReportedDisturbance[] ClaimSlow(TruthEvent real)
    {
        if (real.End is not { } end)
        {
            return ClaimNearest(real.Time, -SlowOnsetSeconds, SlowOnsetSeconds) is { } nearest ? [nearest] : [];
        }

        DateTime until = end.AddSeconds(SlowOutcome.GraceSeconds(real));
        ReportedDisturbance[] during =
            [.. Unclaimed(DateTime.MinValue, until).Where(one => one.Messages[0].Sent >= real.Time && one.Messages[0].Sent <= until)];
        _claimed.UnionWith(during);
        return during;
    }

    private ReportedDisturbance? ClaimNearest(DateTime time, double fromSeconds, double toSeconds)
    {
        ReportedDisturbance? nearest = Unclaimed(time.AddSeconds(fromSeconds), time.AddSeconds(toSeconds))
            .MinBy(one => (one.First.Time - time).Duration());
        if (nearest is not null)
        {
            _claimed.Add(nearest);
        }

        return nearest;
    }

    /// <summary>Sets the events that each summary stands for against the unanswered true ones of its time.</summary>
    /// <returns>How many are left over.</returns>
    private long SettleSummaries(Outcome[] outcomes)
    {
        // A truth file made from a replay has summaries too, and they vouch for as many events.
        Dictionary<GridEvent, long> vouchedFor = new(ReferenceEqualityComparer.Instance);
        foreach (Outcome outcome in outcomes)
        {
            if (outcome is { Truth.Repeats: { } real, Event: { } found })
            {
                vouchedFor[found] = real.Count - 1;
                IEnumerable<ReportedDisturbance> alike = Unclaimed(real.From, real.To).Where(one => one.First.Label == found.Label);
                _claimed.UnionWith([.. alike.Take((int)Math.Min(real.Count - 1, int.MaxValue))]);
            }
        }

        long leftOver = 0;
        foreach (GridEvent summary in _reported.Select(one => one.First).Where(first => first.Repeats is not null))
        {
            long unpaired = Math.Max(0, summary.Repeats!.Count - 1 - vouchedFor.GetValueOrDefault(summary));
            leftOver += unpaired - MarkSummed(outcomes, summary.Repeats, unpaired, summary.Label);
        }

        return leftOver;
    }

    private static long MarkSummed(Outcome[] outcomes, Repeats repeats, long most, string label)
    {
        DateTime from = repeats.From.AddSeconds(-LatestSeconds), to = repeats.To.AddSeconds(-EarliestSeconds);
        long marked = 0;
        for (int i = 0; i < outcomes.Length && marked < most; i++)
        {
            if (outcomes[i] is { IsFound: false, IsSummed: false, Truth: var real }
                && real.Label == label && real.Time >= from && real.Time <= to)
            {
                outcomes[i] = outcomes[i] with { IsSummed = true };
                marked++;
            }
        }

        return marked;
    }
}

using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Delivery;

/// <summary>
/// Decides whom to ask for what. A gateway is asked for its ledger whenever a message of its may have been lost unseen, and for its
/// missing events until they have come or are known to be gone.
/// </summary>
internal sealed class Reconciler(AccountStore accounts, TimeProvider clock)
{
    // In each round. Resends must not overflow the broker's queue, which by default holds 1,000.
    private const int EventsInRound = 250, RequestsInRound = 100;

    // A gateway that has never shown a ledger may be of a release that has none.
    private const int TriesOfStranger = 5, EagerTries = 30;

    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1), AfterEvent = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestEagerWait = TimeSpan.FromSeconds(15);

    // A little over the usual interval of health, which makes the question needless.
    private static readonly TimeSpan Routine = TimeSpan.FromMinutes(6);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, Matter> _matters = [];
    private readonly long _started = clock.GetTimestamp();
    private volatile bool _doubtsAll;

    private TimeSpan Now => clock.GetElapsedTime(_started);

    /// <summary>Anything may have been lost meanwhile.</summary>
    public void DoubtAll() => _doubtsAll = true;

    /// <summary>Takes messages that have been stored.</summary>
    public void Heard(List<Message> messages)
    {
        lock (_gate)
        {
            messages.ForEach(Heard);
        }
    }

    /// <summary>The requests that are due, which count as sent.</summary>
    public List<(string Gateway, RequestMessage Request)> TakeRound()
    {
        List<(string, RequestMessage)> round = [];
        lock (_gate)
        {
            try
            {
                Fill(round);
            }
            catch (StorageException)
            {
                // The writer reports a failing database. What was not asked stays due.
            }
        }

        return round;
    }

    private void Fill(List<(string, RequestMessage)> round)
    {
        if (_doubtsAll)
        {
            accounts.WorthAsking().ForEach(gateway => Doubt(gateway));
            _doubtsAll = false;
        }

        (long room, TimeSpan now) = (EventsInRound, Now);
        if (!accounts.AreShared && !_matters.Values.Any(matter => matter.Due <= now))
        {
            return;
        }

        // Another server may have stored the event that showed a hole.
        HashSet<string> owing = accounts.Owing();
        foreach (string gateway in accounts.AreShared ? owing : [])
        {
            if (_matters.GetValueOrDefault(gateway) is { Missing: 0, IsClosed: false } unaware)
            {
                unaware.Due = Earlier(unaware.Due, now + Grace);
            }
        }

        // Known holes go first: asking a large fleet for its ledgers may last until all are doubted again.
        foreach ((string gateway, Matter matter) in _matters.Where(pair => pair.Value.Due <= now)
            .OrderBy(pair => !owing.Contains(pair.Key)).ThenBy(pair => pair.Value.Due))
        {
            if (room <= 0 || round.Count == RequestsInRound)
            {
                break;
            }

            if (Ask(gateway, matter, (int)room, owing.Contains(gateway)) is { } request)
            {
                round.Add((gateway, request));
                room -= request.Resend?.Sum(range => range.Last - range.First + 1) ?? 0;
            }
        }
    }

    private RequestMessage? Ask(string gateway, Matter matter, int most, bool owes)
    {
        (RequestMessage request, long missing) = owes ? accounts.Wanted(gateway, most) : (new RequestMessage(), 0);
        bool unsure = matter.Doubted || Now >= matter.LedgerDue;
        if (matter.IsClosed || (!matter.IsNumbering && matter.Tries >= TriesOfStranger && missing == 0))
        {
            matter.Due = TimeSpan.MaxValue;
            return null;
        }

        matter.Tries = missing < matter.Missing ? 0 : matter.Tries;
        matter.Missing = missing;
        if (missing == 0 && !unsure)
        {
            (matter.Due, matter.Tries, matter.NextTry) = (matter.LedgerDue, 0, TimeSpan.Zero);
            return null;
        }

        // A reply is a reason to look again, but to ask again only if the last request brought something.
        if (matter.Tries > 0 && Now < matter.NextTry)
        {
            matter.Due = matter.NextTry;
            return null;
        }

        double seconds = Math.Min(2 << Math.Min(matter.Tries, 8), LongestEagerWait.TotalSeconds);
        matter.Due = matter.NextTry = Now + (++matter.Tries > EagerTries ? Routine : TimeSpan.FromSeconds(seconds));

        // Its ledger comes first, since it may show that the events are gone, or stored under a former name.
        return matter.Doubted ? new RequestMessage { Unwatched = true } : request;
    }

    private void Heard(Message message)
    {
        switch (message)
        {
            case ReceivedStatus { Link: ConnectionState.Online } online:
                Doubt(online.Gateway);
                break;
            case ReceivedStatus away:
                _matters.Remove(away.Gateway);
                break;
            case Retirement retired:
                _matters.Remove(retired.Gateway);
                break;
            case ReceivedHealth { Ledger: null } unnumbered:
                _matters.Remove(unnumbered.Gateway);
                break;
            case ReceivedHealth { Ledger: { } ledger } health when MatterOf(health.Gateway) is { } matter:
                Take(matter, ledger, health.Retained);
                break;
            case ReceivedReply reply when MatterOf(reply.Gateway) is { } matter:
                matter.Tries = matter.Doubted && reply.ListsSpans ? 0 : matter.Tries;
                matter.Doubted &= !reply.ListsSpans;
                Take(matter, reply.Ledger, reply.Retained);
                matter.Due = Now;
                break;
            case ReceivedEvent { Place: { } place } found when MatterOf(found.Gateway) is { } matter:
                matter.Doubted |= matter.OutboxId != place.OutboxId;
                (matter.IsNumbering, matter.LedgerDue) = (true, Earlier(matter.LedgerDue, Now + AfterEvent));
                Revive(matter);
                break;
        }
    }

    private void Take(Matter matter, Ledger ledger, bool retained)
    {
        matter.IsNumbering = true;
        if (!retained)
        {
            (matter.OutboxId, matter.IsClosed, matter.LedgerDue) = (ledger.OutboxId, !ledger.TakesRequests, Now + Routine);
        }

        Revive(matter);
    }

    /// <summary>A gateway that has just spoken is worth another try, however many went unanswered.</summary>
    private void Revive(Matter matter)
    {
        matter.NextTry = Earlier(matter.NextTry, Now + LongestEagerWait);
        matter.Due = Earlier(matter.Due, Now + Grace);
    }

    private Matter? MatterOf(string gateway) => _matters.GetValueOrDefault(gateway) ?? Doubt(gateway);

    /// <returns>Null for a name that no gateway of ours can have.</returns>
    private Matter? Doubt(string gateway)
    {
        // One that is still waiting for its turn keeps its place.
        TimeSpan due = _matters.GetValueOrDefault(gateway) is { Doubted: true, Tries: 0 } waiting ? waiting.Due : TimeSpan.MaxValue;
        return Topics.NameProblem(gateway) is null ? _matters[gateway] = new Matter { Due = Earlier(due, Now + Grace) } : null;
    }

    private static TimeSpan Earlier(TimeSpan one, TimeSpan other) => one < other ? one : other;

    /// <summary>Where things stand with one gateway.</summary>
    private sealed class Matter
    {
        /// <summary>When to look at it next.</summary>
        public TimeSpan Due { get; set; }

        public TimeSpan NextTry { get; set; }

        /// <summary>When to ask for its ledger, if none has come by then.</summary>
        public TimeSpan LedgerDue { get; set; }

        /// <summary>Only a reply with the spans will do, since health may be older than what was lost.</summary>
        public bool Doubted { get; set; } = true;

        public bool IsNumbering { get; set; }

        public bool IsClosed { get; set; }

        public string? OutboxId { get; set; }

        /// <summary>Requests since the last one that brought anything.</summary>
        public int Tries { get; set; }

        public long Missing { get; set; }
    }
}

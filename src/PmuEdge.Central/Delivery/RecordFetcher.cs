using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Delivery;

/// <summary>
/// Decides when to ask for a wanted record, always from the first byte that the database lacks. A gateway is asked for one at a time,
/// since a request replaces the one before. Only the timing is in memory, so a restart loses nothing.
/// </summary>
internal sealed class RecordFetcher(FetchStore records, TimeProvider clock)
{
    private const int RequestsInRound = 20;

    // A gateway takes two requests a second, and resends need some.
    private static readonly TimeSpan LeastGap = TimeSpan.FromSeconds(1);

    // Long enough for a piece to cross a very slow link.
    private static readonly TimeSpan Stall = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan ShortestWait = TimeSpan.FromSeconds(2), LongestWait = TimeSpan.FromMinutes(1);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, Fetch> _fetches = [];
    private readonly long _started = clock.GetTimestamp();

    /// <summary>Whether the broker has refused the subscription to records on this connection.</summary>
    public bool IsForbidden { get; set; }

    /// <summary>Whether any record is being asked for.</summary>
    public bool IsNeeded => Wanted() is [_, ..];

    private TimeSpan Now => clock.GetElapsedTime(_started);

    /// <summary>Whatever was on its way is lost.</summary>
    public void Connected()
    {
        lock (_gate)
        {
            _fetches.Clear();
            IsForbidden = false;
        }
    }

    /// <summary>Takes messages that have been stored.</summary>
    public void Heard(List<Message> messages)
    {
        lock (_gate)
        {
            foreach (Message message in messages)
            {
                if (message is ReceivedStatus { Link: ConnectionState.Online } back && _fetches.TryGetValue(back.Gateway, out Fetch? fetch))
                {
                    (fetch.Due, fetch.Tries) = (Now + LeastGap, 0);
                }
                else if (message is ReceivedPiece one && _fetches.TryGetValue(one.Gateway, out fetch) && fetch.Seen.Id == one.Piece.Id)
                {
                    fetch.LatestOffset = one.Piece.Offset ?? 0;
                }
            }
        }
    }

    /// <summary>The requests that are due, which count as sent.</summary>
    /// <param name="justAsked">Gateways that are being sent another request, which one of these could displace.</param>
    public List<(string Gateway, RequestMessage Request)> TakeRound(IEnumerable<string> justAsked)
    {
        lock (_gate)
        {
            Dictionary<string, StoredRecord> turns = Wanted().DistinctBy(record => record.Gateway).ToDictionary(record => record.Gateway);
            foreach ((string gateway, Fetch fetch) in _fetches)
            {
                if (!turns.ContainsKey(gateway) && Now >= fetch.NotBefore)
                {
                    _fetches.Remove(gateway);
                }
            }

            return [.. turns.Values.ExceptBy(justAsked, record => record.Gateway).Where(IsDue).Take(RequestsInRound).Select(Ask)];
        }
    }

    private List<StoredRecord> Wanted()
    {
        try
        {
            return records.Wanted();
        }
        catch (StorageException)
        {
            // The writer reports a failing database. What was not asked stays wanted.
            return [];
        }
    }

    private bool IsDue(StoredRecord record)
    {
        Fetch? fetch = _fetches.GetValueOrDefault(record.Gateway);
        if (fetch is null || (fetch.Seen.Event, fetch.Seen.Asked, fetch.Seen.Restarts) != (record.Event, record.Asked, record.Restarts))
        {
            _fetches[record.Gateway] = fetch = new Fetch(record) { NotBefore = fetch?.NotBefore ?? default };
        }
        else if (record != fetch.Seen)
        {
            TimeSpan wait = record.State switch { FetchState.Pending => ShortestWait, FetchState.Busy => LongestWait, _ => Stall };
            (fetch.Seen, fetch.Due, fetch.Tries) = (record, Now + wait, 0);
        }

        // A piece beyond the next one shows that the next was lost, and all that follows would be wasted.
        bool hasHole = fetch.LatestOffset > record.Bytes && fetch.AskedFrom != record.Bytes;
        return Now >= fetch.NotBefore && (hasHole || Now >= fetch.Due);
    }

    private (string, RequestMessage) Ask(StoredRecord record)
    {
        Fetch fetch = _fetches[record.Gateway];
        TimeSpan wait = ShortestWait * (2 << Math.Min(fetch.Tries++, 8));
        (fetch.AskedFrom, fetch.NotBefore, fetch.Due) = (record.Bytes, Now + LeastGap, Now + (wait < LongestWait ? wait : LongestWait));
        return (record.Gateway, new RequestMessage { Record = new RecordRequest(record.Id, record.Bytes) });
    }

    /// <summary>Where things stand with the record whose turn it is at one gateway.</summary>
    private sealed class Fetch(StoredRecord record)
    {
        public StoredRecord Seen { get; set; } = record;

        public TimeSpan Due { get; set; }

        public TimeSpan NotBefore { get; set; }

        /// <summary>Requests since the last answer.</summary>
        public int Tries { get; set; }

        public int AskedFrom { get; set; }

        public int LatestOffset { get; set; }
    }
}

using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>What has become of the events that a gateway has numbered, over all of its state folders.</summary>
/// <param name="CompleteUntil">Every event that it had found by then is stored, or counted as lost.</param>
/// <param name="MissingSince">When the oldest of those on the way was first missed.</param>
/// <param name="LastLoss">When a loss last became known.</param>
/// <param name="Replaced">When it last came with another state folder.</param>
internal sealed record EventAccount(
    long Found, long OnTheWay, long Lost, DateTime? CompleteUntil, DateTime? MissingSince, DateTime? LastLoss, DateTime? Replaced,
    bool TakesRequests)
{
    public long Stored => Found - OnTheWay - Lost;
}

/// <param name="From">They lie between this and <paramref name="To"/>, by the PMU's clock. Null where nothing bounds them.</param>
internal sealed record LostEvents(
    string Gateway, string? OutboxId, long First, long Last, DateTime? From, DateTime? To, DateTime Noticed, string Cause)
{
    public long Events => Last - First + 1;
}

/// <summary>Reads what <see cref="AccountWriter"/> keeps.</summary>
internal sealed class AccountStore(Database database)
{
    public Dictionary<string, EventAccount> ByGateway() => database.Read(sql => sql.Query(
        """
        SELECT gateway, sum(issued - base), sum(coalesce(open, 0)), sum(coalesce(lost, 0)), max(complete), min(missed), max(lost_at),
            max(closed), max(CASE WHEN closed IS NULL THEN takes_requests ELSE 0 END)
        FROM accounts LEFT JOIN (
            SELECT account, sum(last - first + 1) FILTER (WHERE cause IS NULL) AS open, min(noticed) FILTER (WHERE cause IS NULL) AS missed,
                sum(last - first + 1) FILTER (WHERE cause IS NOT NULL) AS lost, max(noticed) FILTER (WHERE cause IS NOT NULL) AS lost_at
            FROM holes GROUP BY account) AS sums ON account = number
        GROUP BY gateway
        """,
        row => (row.GetString(0), new EventAccount(
            row.GetInt64(1), row.GetInt64(2), row.GetInt64(3), row.TimeOrNull(4), row.TimeOrNull(5), row.TimeOrNull(6), row.TimeOrNull(7),
            row.Flag(8)))).ToDictionary());

    /// <summary>Latest first.</summary>
    public List<LostEvents> Losses(string? gateway, int limit) => database.Read(sql => sql.Query(
        "SELECT gateway, outbox, first, last, began, ended, noticed, cause FROM holes JOIN accounts ON account = number "
        + "WHERE cause IS NOT NULL AND ($1 IS NULL OR gateway = $1) ORDER BY noticed DESC, last DESC LIMIT $2",
        row => new LostEvents(
            row.GetString(0), row.TextOrNull(1), row.GetInt64(2), row.GetInt64(3), row.TimeOrNull(4), row.TimeOrNull(5), row.Time(6),
            row.GetString(7)),
        gateway, limit).ToList());

    /// <summary>Those that number their events, even if they seemed away, and those of which that is not known.</summary>
    public List<string> WorthAsking() => database.Read(sql => sql.Query(
        "SELECT name FROM gateways WHERE name IN (SELECT gateway FROM accounts) OR (health IS NULL AND link = 'online')",
        row => row.GetString(0)).ToList());

    /// <summary>Whether other servers write to the accounts too.</summary>
    public bool AreShared => database.IsShared;

    /// <summary>The gateways of which events are on the way.</summary>
    public HashSet<string> Owing() => database.Read(sql => sql.Query(
        "SELECT gateway FROM accounts WHERE closed IS NULL AND number IN (SELECT account FROM holes WHERE cause IS NULL)",
        row => row.GetString(0)).ToHashSet());

    /// <summary>A request for the lowest of the numbers that are on the way, and how many those are in all.</summary>
    public (RequestMessage Request, long Missing) Wanted(string gateway, int most) => database.Read(sql =>
    {
        const string Current = "(SELECT max(number) FROM accounts WHERE gateway = $1 AND closed IS NULL)";
        List<NumberRange> ranges = [];
        long missing = 0;
        foreach (NumberRange hole in sql.Query(
            $"SELECT first, last FROM holes WHERE account = {Current} AND cause IS NULL ORDER BY last",
            row => new NumberRange(row.GetInt64(0), row.GetInt64(1)), gateway))
        {
            if (missing < most && ranges.Count < RequestMessage.MaxRanges)
            {
                ranges.Add(hole with { Last = Math.Min(hole.Last, hole.First + most - missing - 1) });
            }

            missing += hole.Last - hole.First + 1;
        }

        string? outbox = sql.Query($"SELECT outbox FROM accounts WHERE number = {Current}", row => row.TextOrNull(0), gateway)
            .FirstOrDefault();
        return (missing == 0 ? new RequestMessage() : new RequestMessage { OutboxId = outbox, Resend = ranges }, missing);
    });
}

using System.Data.Common;

namespace PmuEdge.Central.Storage;

/// <summary>Where an event's record stands. The words of those from <see cref="Asked"/> to <see cref="NoRoom"/> are stored.</summary>
internal enum FetchState
{
    NotAsked,

    /// <summary>The event is no gateway's of ours, or of a kind that has none.</summary>
    Unavailable,
    Asked,
    Pending,
    Busy,
    Fetching,
    Ready,
    Refused,
    Gone,
    Damaged,
    NoRoom,

    /// <summary>Another record of the same gateway comes first.</summary>
    Queued,

    /// <summary>It is being asked for, in vain so far.</summary>
    NoAnswer,
    GivenUp,
}

/// <param name="Answered">When the gateway last told something new of it.</param>
/// <param name="WantedUntil">Null once the asking has come to an end.</param>
/// <param name="Restarts">How often its pieces were thrown away.</param>
/// <param name="Bytes">Those held, which run from the start without a hole.</param>
internal sealed record StoredRecord(
    long Event, string Gateway, string Id, FetchState State, DateTime Asked, string? AskedBy, DateTime? Answered, DateTime? WantedUntil,
    int Restarts, string? Name, int? TotalBytes, uint? Checksum, int Bytes);

/// <summary>The records that operators have asked for, as far as they have come.</summary>
internal sealed class FetchStore(Database database, TimeProvider clock)
{
    public const int MostWantedOfGateway = 20, DaysOfAsking = 7;

    public const string Select =
        "SELECT event, gateway, id, state, asked, asked_by, answered, wanted_until, restarts, name, total_bytes, checksum, bytes "
        + "FROM records";

    private DateTime Now => clock.GetUtcNow().UtcDateTime;

    public static StoredRecord Read(DbDataReader row) => new(
        row.GetInt64(0), row.GetString(1), row.GetString(2), EnumWords.Parse<FetchState>(row.GetString(3)) ?? FetchState.Damaged,
        row.Time(4), row.TextOrNull(5), row.TimeOrNull(6), row.TimeOrNull(7), row.GetInt32(8), row.TextOrNull(9),
        (int?)row.NumberOrNull(10), (uint?)row.NumberOrNull(11), row.GetInt32(12));

    public static byte[] Content(Sql sql, long eventNumber)
    {
        using MemoryStream file = new();
        const string Pieces = "SELECT data FROM record_pieces WHERE event = $1 ORDER BY start";
        foreach (byte[] piece in sql.Query(Pieces, row => (byte[])row[0], eventNumber))
        {
            file.Write(piece);
        }

        return file.ToArray();
    }

    public byte[] Content(long eventNumber) => database.Read(sql => Content(sql, eventNumber));

    public StoredRecord? Find(long eventNumber) =>
        database.Read(sql => sql.Query($"{Select} WHERE event = $1", Read, eventNumber).FirstOrDefault());

    /// <summary>Those that are still being asked for, in the order of their turns.</summary>
    public List<StoredRecord> Wanted() =>
        database.Read(sql => sql.Query($"{Select} WHERE wanted_until > $1 ORDER BY asked, event", Read, Now).ToList());

    /// <summary>When a gateway last answered about any record, and its connection and health as far as they are known.</summary>
    public (DateTime? Answered, string? Link, string? Health) NewsOf(string gateway) => database.Read(sql => sql.Query(
        "SELECT max(answered), (SELECT link FROM gateways WHERE name = $1), (SELECT health FROM gateways WHERE name = $1) "
        + "FROM records WHERE gateway = $1",
        row => (row.TimeOrNull(0), row.TextOrNull(1), row.TextOrNull(2)), gateway).First());

    /// <summary>Begins to ask, or asks anew with what has come so far. One that is here or on its way is left as it is.</summary>
    /// <returns>False if too many of that gateway's are wanted already.</returns>
    public bool Ask(long eventNumber, string? by) => database.Write(sql =>
    {
        const string Others = "SELECT count(*) FROM records "
            + "WHERE gateway = (SELECT gateway FROM events WHERE number = $1) AND event <> $1 AND wanted_until > $2";
        if (sql.Number(Others, eventNumber, Now) >= MostWantedOfGateway)
        {
            return false;
        }

        sql.Execute(
            """
            INSERT INTO records (event, gateway, id, state, asked, asked_by, wanted_until)
            SELECT number, gateway, id, $2, $3, $4, $5 FROM events WHERE number = $1
            ON CONFLICT (event) DO UPDATE SET state = $2, asked = $3, asked_by = $4, wanted_until = $5, restarts = 0
            WHERE records.state <> $6 AND (records.wanted_until IS NULL OR records.wanted_until <= $3)
            """,
            eventNumber, EnumWords.Of(FetchState.Asked), Now, by, Now.AddDays(DaysOfAsking), EnumWords.Of(FetchState.Ready));
        return true;
    });

    public void Remove(long eventNumber) => database.Write(sql => sql.Execute("DELETE FROM records WHERE event = $1", eventNumber));
}

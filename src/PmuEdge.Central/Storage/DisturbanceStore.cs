using System.Data.Common;
using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>What the stored messages of a disturbance, and its gateway's health, say of it now.</summary>
internal enum StoredState
{
    /// <summary>No event of it has promised an end.</summary>
    Brief,
    Open,
    Ended,

    /// <summary>It was open, and its gateway no longer vouches for that, but no end has come.</summary>
    EndMissing,
}

/// <param name="Id">Its first event's id, even if that is not stored.</param>
/// <param name="Updated">When the last of its events arrived.</param>
/// <param name="Label">The gateway's best label so far.</param>
/// <param name="Score">The highest of any of its events.</param>
/// <param name="Size">The worst severity and depth of any of its events, and the latest one's duration.</param>
/// <param name="MarkedLabel">The gateway's label of the event that bears the mark.</param>
/// <param name="Latest">The last of its history, which has the worst values.</param>
/// <param name="Summary">From its last event before the end, like the label; without one, the end's.</param>
internal sealed record StoredDisturbance(
    long Number, string Gateway, string Id, DateTime Time, DateTime Received, DateTime Updated, long Messages, bool HasFirst,
    string Label, double Score, StoredState State, string? Ending, StoredSize Size, Mark? Mark, string? MarkedLabel,
    StoredEvent Latest, string? Summary)
{
    /// <summary>While it waits to be acknowledged, the number of the event that began it or made it worse.</summary>
    public long? Unacknowledged { get; init; }

    public DateTime? Acknowledged { get; init; }

    public string? AcknowledgedBy { get; init; }

    public string? Verdict => MarkedLabel is null ? null : Mark?.Verdict(MarkedLabel);

    public static EventCursor CursorOf(StoredDisturbance one, EventOrder order) => EventCursor.In(order, one.Number, one.Time, one.Size);
}

internal sealed record LabelCount(string Label, long Events);

/// <summary>Finds, counts and marks disturbances.</summary>
internal sealed class DisturbanceStore(Database database, TimeProvider clock)
{
    /// <summary>A gateway sends a dozen at most, but another sender need not stop there.</summary>
    public const int LongestHistory = 100;

    private const string Select = $"""
        SELECT {EventStore.EventColumns}, disturbances.gateway, disturbances.id, disturbances.time, disturbances.received,
            updated, messages, first_event IS NOT NULL, disturbances.label, disturbances.score, ended, open_until, promised_end,
            ending, disturbances.severity, disturbances.depth_ppm, disturbances.duration_us,
            bearer.label, bearer.mark, bearer.mark_note, bearer.marked_by, bearer.marked,
            CASE WHEN ended = 1 THEN (SELECT {PackedJson.Column} FROM event_json WHERE number = (
                SELECT number FROM events AS told WHERE disturbance = disturbances.number AND stage < events.stage
                ORDER BY stage DESC, time DESC, number DESC LIMIT 1)) END,
            unacknowledged, acknowledged, acknowledged_by
        FROM disturbances
        JOIN events ON events.number = latest_event
        JOIN event_json ON event_json.number = latest_event
        LEFT JOIN events AS bearer ON bearer.number = marked_event
        """;

    private const string OpenOnes = "FROM disturbances INDEXED BY disturbances_open WHERE open_until >";

    private DateTime Now => clock.GetUtcNow().UtcDateTime;

    /// <param name="open">Null for any.</param>
    public List<StoredDisturbance> Page(EventFilter filter, bool? open, Paging paging)
    {
        List<object?> values = [];
        string condition = filter.Condition(values);
        if (open is bool wanted)
        {
            values.Add(Now);
            condition += $" AND number {(wanted ? "IN" : "NOT IN")} (SELECT number {OpenOnes} ${values.Count})";
        }

        if (filter.Acknowledged is bool acknowledged)
        {
            condition += acknowledged ? " AND acknowledged IS NOT NULL" : " AND unacknowledged IS NOT NULL";
        }

        if (filter.Search is string text)
        {
            condition += $" AND {database.Read(sql => TextSearch.Condition(sql, text, values))}";
        }

        string query = $"{Select} {paging.Clauses("disturbances", condition, values)}";
        return database.Read(sql => sql.Query(query, Read, [.. values]).ToList());
    }

    public IEnumerable<StoredDisturbance> All(EventFilter filter, bool? open) =>
        Paging.All(paging => Page(filter, open, paging), StoredDisturbance.CursorOf);

    public IEnumerable<StoredDisturbance> Numbered(long[] numbers) =>
        database.Read(sql => sql.Query($"{Select} WHERE disturbances.number IN (LIST $1)", Read, numbers));

    /// <summary>The disturbance that an event is part of.</summary>
    public StoredDisturbance? Containing(long eventNumber) => database.Read(sql => sql.Query(
        $"{Select} WHERE disturbances.number = (SELECT disturbance FROM events WHERE number = $1)", Read, eventNumber).FirstOrDefault());

    /// <summary>Its first event, its updates by time, and its end. Of too many, the earliest updates are left out.</summary>
    public List<StoredEvent> History(StoredDisturbance disturbance)
    {
        const string Query = $"""
            {EventStore.Select} WHERE number IN (
                SELECT * FROM (SELECT number FROM events WHERE disturbance = $1 ORDER BY stage, time, number LIMIT 1) AS head UNION
                SELECT * FROM (
                    SELECT number FROM events WHERE disturbance = $1 ORDER BY stage DESC, time DESC, number DESC LIMIT $2) AS tail)
            ORDER BY stage, time, number
            """;
        return disturbance.Messages == 1
            ? [disturbance.Latest]
            : database.Read(sql => sql.Query(Query, EventStore.ReadEvent, disturbance.Number, LongestHistory - 1).ToList());
    }

    /// <summary>
    /// Puts the mark on the event that gave the disturbance its present label, since that is what the operator judged,
    /// and takes any other off. A null mark takes all off.
    /// </summary>
    public static int SetMark(Sql sql, long disturbance, string label, Mark? mark)
    {
        sql.Execute(
            "UPDATE events SET mark = NULL, mark_note = NULL, marked_by = NULL, marked = NULL WHERE disturbance = $1", disturbance);
        long named = sql.Number(
            "SELECT number FROM events WHERE disturbance = $1 AND label = $2 ORDER BY stage, time, number LIMIT 1",
            disturbance, label);
        return EventStore.SetMark(sql, named, mark);
    }

    public void SetMark(StoredDisturbance disturbance, Mark? mark) =>
        database.Write(sql => SetMark(sql, disturbance.Number, disturbance.Label, mark));

    public long CountMarked() => database.Read(sql => sql.Number("SELECT count(*) FROM disturbances WHERE mark IS NOT NULL"));

    public long CountOpen() => database.Read(sql => sql.Number($"SELECT count(*) {OpenOnes} $1", Now));

    /// <summary>The commonest labels first, with marks taken into account.</summary>
    public List<LabelCount> Labels() => database.Read(sql => sql.Query(
        "SELECT label, disturbances FROM labels WHERE disturbances > 0 ORDER BY 2 DESC, 1 LIMIT 200",
        row => new LabelCount(row.GetString(0), row.GetInt64(1))).ToList());

    private StoredDisturbance Read(DbDataReader row)
    {
        StoredEvent latest = EventStore.ReadEvent(row);
        StoredDisturbance read = new(
            Number: latest.Disturbance,
            Gateway: row.GetString(13),
            Id: row.GetString(14),
            Time: row.Time(15),
            Received: row.Time(16),
            Updated: row.Time(17),
            Messages: row.GetInt64(18),
            HasFirst: row.Flag(19),
            Label: row.GetString(20),
            Score: row.GetDouble(21),
            State: StateOf(ended: row.Flag(22), openUntil: row.TimeOrNull(23), promisedEnd: row.Flag(24)),
            Ending: row.TextOrNull(25),
            Size: StoredSize.Read(row, 26),
            Mark: EventStore.ReadMark(row, 30),
            MarkedLabel: row.TextOrNull(29),
            latest,
            Summary: SummaryOf(row.IsDBNull(34) ? latest.Json : PackedJson.Read(row, 34)));

        return read with
        {
            Unacknowledged = row.IsDBNull(35) ? null : row.GetInt64(35),
            Acknowledged = row.TimeOrNull(36),
            AcknowledgedBy = row.TextOrNull(37),
        };
    }

    private static string? SummaryOf(string json)
    {
        using JsonDocument document = JsonDocument.Parse(json);
        return document.RootElement.Text("summary");
    }

    private StoredState StateOf(bool ended, DateTime? openUntil, bool promisedEnd) => (ended, promisedEnd) switch
    {
        (true, _) => StoredState.Ended,
        (_, true) => openUntil > Now ? StoredState.Open : StoredState.EndMissing,
        _ => StoredState.Brief,
    };
}

using System.Data.Common;
using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <param name="Number">Names the event in this database, where an id alone does not: ids are unique only within a gateway.</param>
/// <param name="Json">The event as it came.</param>
/// <param name="Disturbance">The number of the disturbance that it is part of.</param>
internal sealed record StoredEvent(
    long Number, DateTime Time, DateTime Received, string Label, Mark? Mark, string Json, long Disturbance, StoredSize Size)
{
    public static EventCursor CursorOf(StoredEvent one, EventOrder order) => EventCursor.In(order, one.Number, one.Time, one.Size);
}

/// <summary>What an operator says that an event was.</summary>
/// <param name="By">Null when the page is served without authentication.</param>
internal sealed record Mark(string Label, string? Note, string? By, DateTime Time)
{
    public const string FalseAlarm = Analytics.Labels.EventLabel.FalseAlarm;

    public string Verdict(string gatewayLabel) => Label switch
    {
        FalseAlarm => FalseAlarm,
        _ when Label == gatewayLabel => "confirmed",
        _ => "relabelled",
    };
}

/// <summary>Finds and marks stored events, of which a follow-up is one like any other.</summary>
internal sealed class EventStore(Database database)
{
    /// <summary>What <see cref="ReadEvent"/> reads.</summary>
    public const string EventColumns =
        "events.number, events.time, events.received, events.label, events.mark, events.mark_note, events.marked_by, events.marked, "
        + $"{PackedJson.Column}, events.disturbance, events.severity, events.depth_ppm, events.duration_us";

    public const string Select = $"SELECT {EventColumns} FROM events JOIN event_json USING (number)";

    /// <summary>
    /// A tree sees a sudden event's first seconds. So it can learn nothing from a follow-up or a watcher's event, and must not be
    /// taught a label that only the time after them revealed.
    /// </summary>
    private static readonly string Teaches = $"""
        stage = {(int)Stage.First} AND coalesce(raised_by, '') NOT IN ('{string.Join("', '", Triggers.OfWatchers)}')
        AND (mark = label OR NOT EXISTS (
            SELECT 1 FROM events AS later WHERE later.disturbance = events.disturbance AND later.label = events.mark))
        """;

    public static StoredEvent ReadEvent(DbDataReader row) => new(
        row.GetInt64(0), row.Time(1), row.Time(2), row.GetString(3), ReadMark(row, 4), PackedJson.Read(row, 8), row.GetInt64(9),
        StoredSize.Read(row, 10));

    /// <summary>From four columns: mark, mark_note, marked_by and marked.</summary>
    public static Mark? ReadMark(DbDataReader row, int column) => row.IsDBNull(column)
        ? null
        : new Mark(row.GetString(column), row.TextOrNull(column + 1), row.TextOrNull(column + 2), row.Time(column + 3));

    /// <summary>A null mark takes the mark off.</summary>
    public static int SetMark(Sql sql, long number, Mark? mark)
    {
        sql.Execute(
            "UPDATE events SET mark = $2, mark_note = $3, marked_by = $4, marked = $5 WHERE number = $1",
            number, mark?.Label, mark?.Note, mark?.By, mark?.Time);
        return DisturbanceWriter.NoteMark(sql, number);
    }

    public void SetMark(long number, Mark? mark) => database.Write(sql => SetMark(sql, number, mark));

    public List<StoredEvent> Page(EventFilter filter, Paging paging) => Page(filter, paging, "true");

    /// <summary>The marked events that a tree can be trained on: at most one of each disturbance.</summary>
    public IEnumerable<StoredEvent> ForTraining(EventFilter filter) =>
        Paging.All(paging => Page(filter with { Marked = true }, paging, Teaches), StoredEvent.CursorOf);

    /// <summary>The latest events of the kind that a tree labels.</summary>
    /// <param name="gateways">Null for all.</param>
    public List<StoredEvent> Sudden(string[]? gateways, bool marked, int limit) => database.Read(sql => sql.Query(
        $"{Select} WHERE number IN (SELECT number FROM events WHERE {Teaches} {(marked ? "AND mark IS NOT NULL" : "")} "
        + $"{(gateways is null ? "" : "AND gateway IN (LIST $2)")} ORDER BY time DESC LIMIT $1)",
        ReadEvent, gateways is null ? [limit] : [limit, gateways]).ToList());

    public StoredEvent? Find(long number) =>
        database.Read(sql => sql.Query($"{Select} WHERE number = $1", ReadEvent, number).FirstOrDefault());

    public StoredEvent? FindFirst(long disturbance) => database.Read(sql =>
        sql.Query($"{Select} WHERE disturbance = $1 AND stage = $2", ReadEvent, disturbance, (int)Stage.First).FirstOrDefault());

    private List<StoredEvent> Page(EventFilter filter, Paging paging, string also)
    {
        List<object?> values = [];
        string query = $"{Select} {paging.Clauses("events", $"{filter.Condition(values)} AND {also}", values)}";
        return database.Read(sql => sql.Query(query, ReadEvent, [.. values]).ToList());
    }
}

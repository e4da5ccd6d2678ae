using Microsoft.Data.Sqlite;

namespace PmuEdge.Central.Storage;

/// <param name="Number">Names the event in this database, where an id alone does not: ids are unique only within a gateway.</param>
/// <param name="Json">The event as it came.</param>
internal sealed record StoredEvent(long Number, DateTime Time, DateTime Received, string Label, Mark? Mark, string Json)
{
    public EventCursor Cursor => new(Columns.Milliseconds(Time), Number);
}

/// <summary>What an operator says that an event was.</summary>
/// <param name="By">Null when the page is served without authentication.</param>
internal sealed record Mark(string Label, string? Note, string? By, DateTime Time)
{
    public const string FalseAlarm = "false_alarm";

    public string Verdict(string gatewayLabel) => Label switch
    {
        FalseAlarm => FalseAlarm,
        _ when Label == gatewayLabel => "confirmed",
        _ => "relabelled",
    };
}

internal sealed record LabelCount(string Label, long Events);

/// <summary>Finds and marks stored events.</summary>
internal sealed class EventStore(Database database)
{
    private const string Select =
        "SELECT number, time, received, label, mark, mark_note, marked_by, marked, json "
        + "FROM events JOIN event_json USING (number)";

    /// <summary>Newest first.</summary>
    public List<StoredEvent> Page(EventFilter filter, EventOrder order, EventCursor? after, int limit)
    {
        List<object?> values = [limit];
        string condition = filter.Condition(values);
        if (after is EventCursor cursor)
        {
            values.Add(cursor.Number);
            if (order == EventOrder.Time)
            {
                values.Add(cursor.TimeMilliseconds);
            }

            condition += order == EventOrder.Time
                ? $" AND (time, number) < (${values.Count}, ${values.Count - 1})"
                : $" AND number < ${values.Count}";
        }

        // The inner query picks the page from narrow rows, so that only that page's JSON is read.
        string orderBy = order == EventOrder.Time ? "ORDER BY time DESC, number DESC" : "ORDER BY number DESC";
        string query = $"{Select} WHERE number IN (SELECT number FROM events WHERE {condition} {orderBy} LIMIT $1) {orderBy}";
        return database.Read(sql => sql.Query(query, ReadEvent, [.. values]).ToList());
    }

    /// <summary>Newest first, read a page at a time so that a slow download holds neither memory nor a transaction.</summary>
    public IEnumerable<StoredEvent> All(EventFilter filter)
    {
        const int PageSize = 500;
        List<StoredEvent> page = [];
        do
        {
            page = Page(filter, EventOrder.Time, page.LastOrDefault()?.Cursor, PageSize);
            foreach (StoredEvent stored in page)
            {
                yield return stored;
            }
        }
        while (page.Count == PageSize);
    }

    public StoredEvent? Find(long number) =>
        database.Read(sql => sql.Query($"{Select} WHERE number = $1", ReadEvent, number).FirstOrDefault());

    /// <summary>A null mark takes the mark off.</summary>
    public void SetMark(long number, Mark? mark) => database.Write(sql => sql.Execute(
        "UPDATE events SET mark = $2, mark_note = $3, marked_by = $4, marked = $5 WHERE number = $1",
        number, mark?.Label, mark?.Note, mark?.By, mark?.Time));

    public long CountMarked() => database.Read(sql => sql.Number("SELECT count(*) FROM events WHERE mark IS NOT NULL"));

    /// <summary>The commonest labels first, with marks taken into account.</summary>
    public List<LabelCount> Labels() => database.Read(sql => sql.Query(
        "SELECT current_label, count(*) FROM events GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 200",
        row => new LabelCount(row.GetString(0), row.GetInt64(1))).ToList());

    private static StoredEvent ReadEvent(SqliteDataReader row) => new(
        row.GetInt64(0), row.Time(1), row.Time(2), row.GetString(3),
        row.IsDBNull(4) ? null : new Mark(row.GetString(4), row.TextOrNull(5), row.TextOrNull(6), row.Time(7)),
        row.GetString(8));
}

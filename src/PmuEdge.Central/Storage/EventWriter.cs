using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>
/// Stores the events of one transaction. All that must be known is asked for first, so that the writes need no answers and can travel
/// together.
/// </summary>
internal sealed class EventWriter
{
    private readonly Sql _sql;
    private readonly Dictionary<string, List<Copy>> _byId = [];
    private long _first, _next, _duplicates;

    public EventWriter(Sql sql, IEnumerable<ReceivedEvent> reports)
    {
        _sql = sql;
        foreach (ReceivedEvent report in reports)
        {
            // The counter keeps the number of an event that has expired from being given again.
            if (_byId.Count == 0)
            {
                sql.QueueQuery(
                    "SELECT greatest(coalesce(max(number), 0), coalesce((SELECT value FROM counters WHERE name = 'stored'), 0)) "
                    + "FROM events",
                    row => _first = _next = row.GetInt64(0) + 1);
            }

            // Under another name, an event from the same outbox is from before the gateway was renamed.
            List<Copy> copies = CopiesOf(report);
            sql.QueueQuery(
                $"SELECT number, gateway, (SELECT {PackedJson.Column} FROM event_json WHERE number = events.number) FROM events "
                + (report.Place is null ? "WHERE id = $1 AND gateway = $2" : "WHERE id = $1"),
                row => copies.Add(new Copy(row.GetInt64(0), row.GetString(1), PackedJson.Read(row, 2))),
                report.Place is null ? [report.Id, report.Gateway] : [report.Id]);
        }

        sql.Flush();
    }

    /// <returns>Null if the event is new.</returns>
    public Likeness? Add(ReceivedEvent report, byte[] packed)
    {
        List<Copy> copies = CopiesOf(report);
        Copy? own = copies.FindLast(one => one.Gateway == report.Gateway);
        Copy? known = own ?? (report.Place is null ? null : copies.Find(one => EventCopies.OutboxOf(one.Json) == report.Place.OutboxId));
        if (known is null)
        {
            Insert(_next, report, packed);
            copies.Add(new Copy(_next++, report.Gateway, report.Json));
            return null;
        }

        Likeness likeness = EventCopies.Compare(known.Json, report.Json);
        if (likeness == Likeness.Fuller && own is not null)
        {
            _sql.Queue("UPDATE event_json SET json = '', packed = $2 WHERE number = $1", own.Number, packed);
            copies.Add(own with { Json = report.Json });
        }

        _duplicates += likeness == Likeness.Different ? 0 : 1;
        return likeness;
    }

    public void Conclude()
    {
        MessageStore.Count(_sql, "duplicates", _duplicates);
        MessageStore.Count(_sql, "stored", _next - _first);
        if (_next > _first)
        {
            DisturbanceWriter.CountNew(_sql, _first, _next - 1);
        }
    }

    private List<Copy> CopiesOf(ReceivedEvent report)
    {
        string id = Sql.Storable(report.Id);
        return _byId.TryGetValue(id, out List<Copy>? copies) ? copies : _byId[id] = [];
    }

    private void Insert(long number, ReceivedEvent report, byte[] packed)
    {
        StoredSize size = StoredSize.Of(report.Size);
        DisturbanceWriter.Join(_sql, new Joining(
            number, report.Gateway, report.Time, report.Received, report.Label, report.Score, report.Threshold, report.Role, size));
        _sql.Queue(
            "INSERT INTO events (number, gateway, id, station, line, time, received, label, score, threshold, clock, voltage_change, "
            + "frequency_change_hz, raised_by, severity, depth_ppm, duration_us, stage, disturbance) "
            + "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, "
            + "(SELECT number FROM disturbances WHERE id = $19 AND gateway = $2))",
            number, report.Gateway, report.Id, report.Station, report.Line, report.Time, report.Received, report.Label, report.Score,
            report.Threshold, EnumWords.Of(report.Clock), report.VoltageChange, report.FrequencyChangeHz, report.Trigger,
            size.Rank, size.DepthPpm, size.DurationUs, (int)report.Role.Stage, report.Role.FirstId);
        _sql.Queue("INSERT INTO event_json (number, json, packed) VALUES ($1, '', $2)", number, packed);
    }

    private sealed record Copy(long Number, string Gateway, string Json);
}

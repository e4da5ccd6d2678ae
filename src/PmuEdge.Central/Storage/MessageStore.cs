using System.Text;
using System.Text.Json;
using PmuEdge.Central.Ingest;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <param name="Payload">The start of the payload, with bytes that are not UTF-8 replaced.</param>
internal sealed record SetAsideMessage(DateTime Received, string Topic, string Reason, string Detail, long Bytes, string Payload);

/// <summary>Writes what the broker delivers, and removes it again when its time is up.</summary>
/// <param name="keepsAccounts">False for a server that is sent only a share of the events.</param>
/// <param name="recordBytes">The room for records.</param>
internal sealed class MessageStore(Database database, bool keepsAccounts = true, long recordBytes = 0)
{
    public const int SetAsideKept = 1000;

    /// <summary>Disturbances removed in one transaction: few enough that new ones are not kept waiting.</summary>
    private const int ExpiryBatch = 2000;

    /// <summary>Stores all of the messages or none. Returns the events that were new.</summary>
    public List<ReceivedEvent> Store(IReadOnlyList<Message> messages) => database.Write(sql =>
    {
        List<ReceivedEvent> added = [];
        foreach (Message message in messages)
        {
            switch (message)
            {
                case ReceivedEvent report:
                    Likeness? likeness = AddEvent(sql, report);
                    added.AddRange(likeness is null ? [report] : []);
                    AccountWriter.Note(sql, keepsAccounts ? report : report with { Place = null }, likeness != Likeness.Different);
                    break;
                case ReceivedStatus status:
                    UpdateStatus(sql, status);
                    break;
                case ReceivedHealth health:
                    NoteGateway(sql, health.Gateway, health);
                    UpdateHealth(sql, health);
                    TreeReports.Note(sql, health.Gateway, health.Trees, health.Ledger, health.Retained);
                    UnwatchedStore.Add(sql, health.Unwatched, health.Received);
                    AccountWriter.Note(sql, health.Gateway, keepsAccounts ? health.Ledger : null, health);
                    break;
                case ReceivedReply reply:
                    NoteGateway(sql, reply.Gateway, reply);
                    TreeReports.Note(sql, reply.Gateway, reply.Trees, reply.Ledger, reply.Retained);
                    UnwatchedStore.Add(sql, reply.Unwatched, reply.Received);
                    AccountWriter.Note(sql, reply.Gateway, keepsAccounts ? reply.Ledger : null, reply);
                    break;
                case ReceivedPiece piece:
                    RecordAssembler.Take(sql, piece, recordBytes);
                    break;
                case Retirement retirement:
                    sql.Execute("DELETE FROM gateways WHERE name = $1", retirement.Gateway);
                    TreeReports.Forget(sql, retirement.Gateway);
                    sql.Execute("DELETE FROM accounts WHERE gateway = $1", retirement.Gateway);
                    DisturbanceWriter.Close(sql, retirement.Gateway, lastHeardBy: DateTime.MaxValue);
                    break;
                case Refusal refusal:
                    SetAside(sql, refusal);
                    break;
            }
        }

        return added;
    });

    /// <summary>
    /// Removes the disturbances, each whole, that were last heard of before the cutoff. It spares those that have been open since,
    /// and those that an operator has marked: that work cannot be redone.
    /// </summary>
    public void Expire(DateTime cutoff, CancellationToken stop)
    {
        int removed;
        do
        {
            removed = database.Write(sql =>
            {
                sql.Execute("DELETE FROM set_aside WHERE received < $1", cutoff);
                sql.Execute("DELETE FROM unwatched WHERE received < $1", cutoff);
                List<long> disturbances = [.. sql.Query(
                    "DELETE FROM disturbances WHERE number IN (SELECT number FROM disturbances "
                    + "WHERE updated < $1 AND mark IS NULL AND (open_until IS NULL OR open_until < $1) LIMIT $2) RETURNING number",
                    row => row.GetInt64(0), cutoff, ExpiryBatch)];
                Count(sql, "expired", disturbances.Sum(number => sql.Execute("DELETE FROM events WHERE disturbance = $1", number)));
                Count(sql, "disturbances_expired", disturbances.Count);
                return disturbances.Count;
            });
        }
        while (removed == ExpiryBatch && !stop.IsCancellationRequested);
    }

    public Counters Counters()
    {
        Dictionary<string, long> all = database.Read(sql =>
            sql.Query("SELECT name, value FROM counters", row => (row.GetString(0), row.GetInt64(1))).ToDictionary());
        return new Counters(
            all.GetValueOrDefault("stored"), all.GetValueOrDefault("duplicates"), all.GetValueOrDefault("expired"),
            all.GetValueOrDefault("disturbances"), all.GetValueOrDefault("disturbances_expired"),
            Enum.GetValues<RefusalReason>().Select(EnumWords.Of).ToDictionary(reason => reason, all.GetValueOrDefault));
    }

    /// <summary>The latest messages that were set aside, newest first.</summary>
    public List<SetAsideMessage> SetAside(int limit) => database.Read(sql => sql.Query(
        "SELECT received, topic, reason, detail, bytes, payload FROM set_aside ORDER BY number DESC LIMIT $1",
        row => new SetAsideMessage(
            row.Time(0), row.GetString(1), row.GetString(2), row.GetString(3), row.GetInt64(4),
            Payload: Encoding.UTF8.GetString((byte[])row[5])),
        limit).ToList());

    public static void Count(Sql sql, string name, int by = 1) =>
        sql.Execute("INSERT INTO counters VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = counters.value + $2", name, by);

    /// <returns>Null if the event is new.</returns>
    private static Likeness? AddEvent(Sql sql, ReceivedEvent report)
    {
        NoteGateway(sql, report.Gateway, report, station: report.Station);

        // Under another name, an event from the same outbox is from before the gateway was renamed.
        (long known, string gateway, string? earlier) = sql.Query(
                "SELECT number, gateway, json FROM events JOIN event_json USING (number) WHERE id = $2 AND (gateway = $1 OR $3 = 1) "
                + "ORDER BY gateway != $1",
                row => (Number: row.GetInt64(0), Gateway: row.GetString(1), Json: row.GetString(2)),
                report.Gateway, report.Id, report.Place is not null)
            .FirstOrDefault(one => one.Gateway == report.Gateway || EventCopies.OutboxOf(one.Json) == report.Place?.OutboxId);
        if (earlier is null)
        {
            StoredSize size = StoredSize.Of(report.Size);
            long number = sql.Number(
                "INSERT INTO events (gateway, id, station, line, time, received, label, score, threshold, clock, voltage_change, "
                + "frequency_change_hz, raised_by, severity, depth_ppm, duration_us) "
                + "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) RETURNING number",
                report.Gateway, report.Id, report.Station, report.Line, report.Time, report.Received, report.Label, report.Score,
                report.Threshold, EnumWords.Of(report.Clock), report.VoltageChange, report.FrequencyChangeHz, report.Trigger,
                size.Rank, size.DepthPpm, size.DurationUs);
            sql.Execute("INSERT INTO event_json VALUES ($1, $2)", number, report.Json);
            DisturbanceWriter.Join(sql, number, report.Role, size, report.Received);
            Count(sql, "stored");
            return null;
        }

        Likeness likeness = EventCopies.Compare(earlier, report.Json);
        if (likeness == Likeness.Fuller && gateway == report.Gateway)
        {
            sql.Execute("UPDATE event_json SET json = $2 WHERE number = $1", known, report.Json);
        }

        if (likeness != Likeness.Different)
        {
            Count(sql, "duplicates");
            return likeness;
        }

        // Two gateways with one name, say. Calling this a duplicate would lose an event without a trace.
        byte[] payload = Encoding.UTF8.GetBytes(report.Json);
        string detail = $"An event with id \"{report.Id}\" and other content is already stored for this gateway.";
        Refusal reused = new(RefusalReason.ReusedId, detail, payload.Length, payload)
        {
            Topic = report.Topic,
            Received = report.Received,
        };
        SetAside(sql, reused);
        return likeness;
    }

    private static void UpdateHealth(Sql sql, ReceivedHealth health)
    {
        if (!health.Retained)
        {
            string? earlier = sql.Query("SELECT health FROM gateways WHERE name = $1", row => row.TextOrNull(0), health.Gateway).First();
            DisturbanceWriter.NoteHealth(sql, health, earlier is null ? null : JsonElement.Parse(earlier).Number("uptime_s"));
        }

        sql.Execute(
            "UPDATE gateways SET state = $2, problems = $3, version = $4, events_waiting = $5, certificate_expires = $6, "
            + "health_interval_s = $7, health = $8, notes = $9, tree = $10, storms = $11, events_summed = $12, open_disturbances = $13 "
            + "WHERE name = $1",
            health.Gateway, health.State, health.Problems, health.Version, health.EventsWaiting, health.CertificateExpires,
            health.IntervalSeconds, health.Json, health.Notes, health.Tree, health.Storms, health.EventsSummed, health.OpenDisturbances);
    }

    private static void UpdateStatus(Sql sql, ReceivedStatus status)
    {
        // The broker sends the will, some time after the gateway has gone.
        NoteGateway(sql, status.Gateway, status, isContact: status.Link != ConnectionState.Lost);
        sql.Execute("UPDATE gateways SET link = $2 WHERE name = $1", status.Gateway, EnumWords.Of(status.Link));
        if (status is { Link: ConnectionState.Stopped, Retained: false })
        {
            DisturbanceWriter.Close(sql, status.Gateway, lastHeardBy: DateTime.MaxValue);
        }
    }

    private static void NoteGateway(Sql sql, string name, Message message, bool isContact = true, string? station = null)
    {
        DateTime? contact = isContact && !message.Retained ? message.Received : null;
        sql.Execute(
            "INSERT INTO gateways (name, first_seen, last_contact, station) VALUES ($1, $2, $3, $4) "
            + "ON CONFLICT (name) DO UPDATE SET last_contact = coalesce($3, gateways.last_contact), "
            + "station = coalesce($4, gateways.station)",
            name, message.Received, contact, station);
    }

    private static void SetAside(Sql sql, Refusal refusal)
    {
        sql.Execute(
            "INSERT INTO set_aside (received, topic, reason, detail, bytes, payload) "
            + "VALUES ($1, substr($2, 1, 500), $3, substr($4, 1, 500), $5, $6)",
            refusal.Received, refusal.Topic, EnumWords.Of(refusal.Reason), refusal.Detail, refusal.Bytes, refusal.Payload);
        sql.Execute("DELETE FROM set_aside WHERE number <= (SELECT max(number) FROM set_aside) - $1", SetAsideKept);
        Count(sql, EnumWords.Of(refusal.Reason));
    }
}

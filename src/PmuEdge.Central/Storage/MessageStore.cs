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
/// <param name="mayBeOvertaken">Other servers store their shares of the events in the same database.</param>
internal sealed class MessageStore(Database database, bool keepsAccounts = true, long recordBytes = 0, bool mayBeOvertaken = false)
{
    public const int SetAsideKept = 1000;

    /// <summary>Disturbances removed in one transaction: few enough that new ones are not kept waiting.</summary>
    private const int ExpiryBatch = 2000;

    /// <summary>Returns the events that were new. A message that the database will never take is set aside, alone.</summary>
    public List<ReceivedEvent> Store(IReadOnlyList<Message> messages)
    {
        try
        {
            // Before the turn to write, which other servers wait for.
            Queue<byte[]> packed = new(messages.OfType<ReceivedEvent>().Select(report => PackedJson.Pack(report.Json)));
            return messages.Count == 0 && database is { IsShared: true, Standing: not Standing.Unknown }
                ? []
                : database.Write(sql => Store(sql, messages, packed));
        }
        catch (StorageException error) when (error.IsBadValue)
        {
            return messages is [Message only]
                ? database.Write(sql => Refuse(sql, only, error))
                : [.. messages.Chunk((messages.Count + 1) / 2).SelectMany(Store)];
        }
    }

    private List<ReceivedEvent> Store(Sql sql, IReadOnlyList<Message> messages, Queue<byte[]> packed)
    {
        List<ReceivedEvent> added = [];
        EventWriter events = new(sql, messages.OfType<ReceivedEvent>());
        string[] accounted = keepsAccounts ? [.. messages.Select(Accounted).OfType<string>().Distinct()] : [];
        AccountBatch accounts = new(sql, accounted, mayBeOvertaken);
        foreach (Message message in messages)
        {
            switch (message)
            {
                case ReceivedEvent report:
                    NoteGateway(sql, report.Gateway, report, station: report.Station);
                    Likeness? likeness = events.Add(report, packed.Dequeue());
                    added.AddRange(likeness is null ? [report] : []);
                    if (likeness == Likeness.Different)
                    {
                        // Two gateways with one name, say. Calling this a duplicate would lose an event without a trace.
                        string detail = $"An event with id \"{report.Id}\" and other content is already stored for this gateway.";
                        SetAside(sql, RefusalOf(report, RefusalReason.ReusedId, detail));
                    }

                    accounts.Note(keepsAccounts ? report : report with { Place = null }, likeness != Likeness.Different);
                    break;
                case ReceivedStatus status:
                    UpdateStatus(sql, status);
                    break;
                case ReceivedHealth health:
                    NoteGateway(sql, health.Gateway, health);
                    UpdateHealth(sql, health);
                    TreeReports.Note(sql, health.Gateway, health.Trees, health.Ledger, health.Retained);
                    UnwatchedStore.Add(sql, health.Unwatched, health.Received);
                    accounts.Note(health.Gateway, keepsAccounts ? health.Ledger : null, health);
                    break;
                case ReceivedReply reply:
                    NoteGateway(sql, reply.Gateway, reply);
                    TreeReports.Note(sql, reply.Gateway, reply.Trees, reply.Ledger, reply.Retained);
                    UnwatchedStore.Add(sql, reply.Unwatched, reply.Received);
                    accounts.Note(reply.Gateway, keepsAccounts ? reply.Ledger : null, reply);
                    break;
                case ReceivedPiece piece:
                    RecordAssembler.Take(sql, piece, recordBytes);
                    break;
                case Retirement retirement:
                    sql.Execute("DELETE FROM gateways WHERE name = $1", retirement.Gateway);
                    TreeReports.Forget(sql, retirement.Gateway);
                    sql.Execute("DELETE FROM accounts WHERE gateway = $1", retirement.Gateway);
                    accounts.Forget();
                    DisturbanceWriter.Close(sql, retirement.Gateway, lastHeardBy: DateTime.MaxValue);
                    break;
                case Refusal refusal:
                    SetAside(sql, refusal);
                    break;
            }
        }

        events.Conclude();
        Roster.Settle(sql, messages);
        TextSearch.NoteStations(sql, added);
        return added;
    }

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
                Count(sql, "expired", sql.Execute("DELETE FROM events WHERE disturbance IN (LIST $1)", disturbances.ToArray()));
                Count(sql, "disturbances_expired", disturbances.Count);
                return disturbances.Count;
            });
        }
        while (removed == ExpiryBatch && !stop.IsCancellationRequested);

        database.Write(sql => StateHistory.Expire(sql, cutoff) + TextSearch.Expire(sql));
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

    public static void Count(Sql sql, string name, long by = 1)
    {
        if (by != 0)
        {
            sql.Queue("INSERT INTO counters VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = counters.value + $2", name, by);
        }
    }

    private static string? Accounted(Message message) => message switch
    {
        ReceivedEvent { Place: not null } report => report.Gateway,
        ReceivedHealth { Ledger: not null } health => health.Gateway,
        _ => (message as ReceivedReply)?.Gateway,
    };

    private static Refusal RefusalOf(Message message, RefusalReason reason, string detail)
    {
        byte[] payload = Encoding.UTF8.GetBytes((message as ReceivedEvent)?.Json ?? (message as ReceivedHealth)?.Json ?? "");
        return new Refusal(reason, detail, payload.Length, payload[..Math.Min(payload.Length, MessageReader.MaxEventBytes)])
        {
            Topic = message.Topic,
            Received = message.Received,
        };
    }

    private List<ReceivedEvent> Refuse(Sql sql, Message message, StorageException error)
    {
        SetAside(sql, RefusalOf(message, RefusalReason.Oversized, $"The database cannot hold one of its values. {error.Message}"));
        if (keepsAccounts && message is ReceivedEvent report && Topics.NameProblem(report.Gateway) is null)
        {
            // Or it would be asked for again without end.
            AccountWriter.Note(sql, report, stored: false);
        }

        return [];
    }

    private static void UpdateHealth(Sql sql, ReceivedHealth health)
    {
        if (!health.Retained)
        {
            string? earlier = sql.Query("SELECT health FROM gateways WHERE name = $1", row => row.TextOrNull(0), health.Gateway).First();
            DisturbanceWriter.NoteHealth(sql, health, earlier is null ? null : JsonElement.Parse(earlier).Number("uptime_s"));
        }

        sql.Queue(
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
        sql.Queue("UPDATE gateways SET link = $2 WHERE name = $1", status.Gateway, EnumWords.Of(status.Link));
        if (status is { Link: ConnectionState.Stopped, Retained: false })
        {
            DisturbanceWriter.Close(sql, status.Gateway, lastHeardBy: DateTime.MaxValue);
        }
    }

    private static void NoteGateway(Sql sql, string name, Message message, bool isContact = true, string? station = null)
    {
        DateTime? contact = isContact && !message.Retained ? message.Received : null;
        sql.Queue(
            "INSERT INTO gateways (name, first_seen, last_contact, station) VALUES ($1, $2, $3, $4) "
            + "ON CONFLICT (name) DO UPDATE SET last_contact = coalesce($3, gateways.last_contact), "
            + "station = coalesce($4, gateways.station)",
            name, message.Received, contact, station);
    }

    private static void SetAside(Sql sql, Refusal refusal)
    {
        sql.Queue(
            "INSERT INTO set_aside (received, topic, reason, detail, bytes, payload) "
            + "VALUES ($1, substr($2, 1, 500), $3, substr($4, 1, 500), $5, $6)",
            refusal.Received, refusal.Topic, EnumWords.Of(refusal.Reason), refusal.Detail, refusal.Bytes, refusal.Payload);
        sql.Queue("DELETE FROM set_aside WHERE number <= (SELECT max(number) FROM set_aside) - $1", SetAsideKept);
        Count(sql, EnumWords.Of(refusal.Reason));
    }
}

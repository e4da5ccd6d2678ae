using System.Data.Common;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>
/// Keeps a row for each disturbance: the events of one gateway that have, or follow, one id. Whichever of them are stored, and in
/// whatever order they came, each belongs to exactly one row.
/// </summary>
internal static class DisturbanceWriter
{
    private const int UpgradeBatch = 2000;

    /// <summary>How long a disturbance counts as open on its gateway's last word. A gateway may never come back to end it.</summary>
    private static readonly TimeSpan OpenWithoutNews = TimeSpan.FromDays(1);

    /// <summary>Health is a snapshot, which can be a little older than an event that was sent before it.</summary>
    private static readonly TimeSpan HealthLag = TimeSpan.FromSeconds(10);

    /// <summary>Adds a stored event to its disturbance. Each step is one look-up in an index, however long the history.</summary>
    public static void Join(Sql sql, long number, EventRole role, StoredSize size, DateTime received)
    {
        // Until the first event is here, the onset is the earliest time that a follow-up tells of.
        long disturbance = sql.Number(
            """
            INSERT INTO disturbances (number, gateway, id, time, received, updated, messages, label, score, follow_up_ratio, latest_event)
            SELECT number, gateway, $2, greatest(time - $3, $4), received, received, 1, label, score,
                CASE WHEN $5 = 1 AND threshold > 0 THEN score / threshold ELSE 0 END, number
            FROM events WHERE number = $1
            ON CONFLICT (id, gateway) DO UPDATE SET
                time = least(disturbances.time, excluded.time), updated = greatest(disturbances.updated, excluded.updated),
                messages = disturbances.messages + 1, score = greatest(disturbances.score, excluded.score),
                follow_up_ratio = greatest(disturbances.follow_up_ratio, excluded.follow_up_ratio)
            RETURNING number
            """,
            number, role.FirstId, role.Stage == Stage.End ? (long)((size.DurationS ?? 0) * 1000) : 0, DateTime.MinValue,
            role.Stage != Stage.First);
        sql.Execute("UPDATE events SET disturbance = $2, stage = $3 WHERE number = $1", number, disturbance, (int)role.Stage);

        // An end can tell of an earlier time than the update before it, so the stage goes before the time.
        sql.Execute(
            """
            UPDATE disturbances SET
                first_event = (SELECT number FROM events WHERE disturbance = $1 AND stage = $2 LIMIT 1),
                time = coalesce((SELECT time FROM events WHERE disturbance = $1 AND stage = $2 LIMIT 1), time),
                latest_event = (SELECT number FROM events WHERE disturbance = $1 ORDER BY stage DESC, time DESC, number DESC LIMIT 1),
                label = coalesce(
                    (SELECT label FROM events WHERE disturbance = $1 AND stage < $3 ORDER BY stage DESC, time DESC, number DESC LIMIT 1),
                    label)
            WHERE number = $1
            """,
            disturbance, (int)Stage.First, (int)Stage.End);
        TakeSize(sql, disturbance, number, size);

        if (role.Stage == Stage.End)
        {
            sql.Execute(
                "UPDATE disturbances SET ended = 1, open_until = NULL, ending = $3 WHERE number = $1 AND latest_event = $2",
                disturbance, number, role.Ending is FollowUp ending ? EnumWords.Of(ending) : null);
        }
        else if (role.Open)
        {
            sql.Execute(
                "UPDATE disturbances SET promised_end = 1, open_until = $2 WHERE number = $1 AND ended = 0",
                disturbance, received + OpenWithoutNews);
        }

        if (disturbance == number)
        {
            MessageStore.Count(sql, "disturbances");
        }
    }

    /// <summary>Sizes and groups the events that an earlier release stored. If it is interrupted, the next start goes on.</summary>
    public static void ReadOldEvents(Database database)
    {
        const string FirstOld = "SELECT min(number) FROM events WHERE severity IS NULL";
        for (long from = database.Read(sql => sql.Number(FirstOld)); from > 0;)
        {
            from = database.Write(sql => ReadBatch(sql, from));
        }
    }

    /// <summary>After an event's mark has changed: a disturbance's mark is the newest on any of its events.</summary>
    public static int NoteMark(Sql sql, long eventNumber) => sql.Execute(
        """
        UPDATE disturbances SET (marked_event, mark) = (
            SELECT number, mark FROM events WHERE disturbance = disturbances.number AND mark IS NOT NULL
            ORDER BY marked DESC, number DESC LIMIT 1)
        WHERE number = (SELECT disturbance FROM events WHERE number = $1)
        """,
        eventNumber);

    /// <summary>A gateway that was killed sends no end, and an end can be lost. Its health tells what cannot be open any more.</summary>
    /// <param name="earlierUptimeSeconds">In its health before this.</param>
    public static void NoteHealth(Sql sql, ReceivedHealth health, double? earlierUptimeSeconds)
    {
        if (health.UptimeSeconds is >= 0 and double uptime && uptime < earlierUptimeSeconds)
        {
            TimeSpan running = TimeSpan.FromSeconds(Math.Min(uptime, int.MaxValue));
            Close(sql, health.Gateway, lastHeardBy: health.Received - running + HealthLag);
        }

        if (health.OpenDisturbances == 0)
        {
            Close(sql, health.Gateway, lastHeardBy: health.Received - HealthLag);
        }
        else if (health.OpenDisturbances > 0)
        {
            sql.Execute(
                "UPDATE disturbances INDEXED BY disturbances_open SET open_until = $2 WHERE gateway = $1 AND open_until IS NOT NULL",
                health.Gateway, health.Received + OpenWithoutNews);
        }
    }

    /// <summary>Stops counting a gateway's disturbances as open. An end or an update that comes later still counts.</summary>
    public static void Close(Sql sql, string gateway, DateTime lastHeardBy) => sql.Execute(
        "UPDATE disturbances INDEXED BY disturbances_open SET open_until = NULL "
        + "WHERE gateway = $1 AND open_until IS NOT NULL AND updated <= $2",
        gateway, lastHeardBy);

    private static void TakeSize(Sql sql, long disturbance, long number, StoredSize size) => sql.Execute(
        """
        UPDATE disturbances SET
            severity = CASE WHEN severity < $3 THEN $3 ELSE severity END,
            depth_ppm = CASE WHEN depth_ppm < $4 THEN $4 ELSE depth_ppm END,
            duration_us = CASE WHEN latest_event = $2 THEN $5 ELSE duration_us END
        WHERE number = $1
        """,
        disturbance, number, size.Rank, size.DepthPpm, size.DurationUs);

    /// <returns>The number to go on from, or 0 at the end.</returns>
    private static long ReadBatch(Sql sql, long from)
    {
        List<OldEvent> batch = [.. sql.Query(
            "SELECT number, id, json, received, mark IS NOT NULL, disturbance FROM events JOIN event_json USING (number) "
            + "WHERE number >= $1 ORDER BY number LIMIT $2",
            ReadOld, from, UpgradeBatch)];
        foreach ((long number, EventRole role, StoredSize size, DateTime received, bool marked, long? disturbance) in batch)
        {
            sql.Execute(
                "UPDATE events SET severity = $2, depth_ppm = $3, duration_us = $4 WHERE number = $1",
                number, size.Rank, size.DepthPpm, size.DurationUs);
            if (disturbance is long joined)
            {
                TakeSize(sql, joined, number, size);
                continue;
            }

            Join(sql, number, role, size, received);
            if (marked)
            {
                NoteMark(sql, number);
            }
        }

        return batch.Count == UpgradeBatch ? batch[^1].Number + 1 : 0;
    }

    private static OldEvent ReadOld(DbDataReader row)
    {
        using JsonDocument json = JsonDocument.Parse(row.GetString(2));
        return new OldEvent(
            row.GetInt64(0), EventRole.Of(json.RootElement, row.GetString(1)), StoredSize.Of(EventSize.Of(json.RootElement)), row.Time(3),
            row.Flag(4), row.IsDBNull(5) ? null : row.GetInt64(5));
    }

    private sealed record OldEvent(long Number, EventRole Role, StoredSize Size, DateTime Received, bool Marked, long? Disturbance);
}

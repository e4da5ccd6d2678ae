using System.Data.Common;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>An event, as far as its disturbance is concerned.</summary>
internal sealed record Joining(
    long Number, string Gateway, DateTime Time, DateTime Received, string Label, double Score, double Threshold, EventRole Role,
    StoredSize Size);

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

    /// <summary>
    /// Adds an event to its disturbance, before the event's own row names that, and in the order of the numbers. Each step is one look-up
    /// in an index, however long the history.
    /// </summary>
    /// <param name="isNews">False for one that was stored before there was acknowledging.</param>
    public static void Join(Sql sql, Joining one, bool isNews = true)
    {
        // An end can tell of an earlier time than the update before it, so the stage goes before the time.
        const string Later = "SELECT 1 FROM events WHERE disturbance = d.number AND (stage, time) > ($17, $18)";

        // It says so, or has a higher severity, or is deeper by over 2 % of the voltage.
        const string Worse = "$21 = 1 OR $14 > greatest(d.severity, 0) OR $15 > greatest(d.depth_ppm, 0) + 20000";
        (EventRole role, StoredSize size) = (one.Role, one.Size);
        bool isFirst = role.Stage == Stage.First, isEnd = role.Stage == Stage.End;

        // Until the first event is here, the onset is the earliest time that a follow-up tells of.
        long onset = Columns.Milliseconds(one.Time) - (isEnd ? (long)((size.DurationS ?? 0) * 1000) : 0);
        sql.Queue(
            $"""
            INSERT INTO disturbances AS d (
                number, gateway, id, time, received, updated, messages, label, score, follow_up_ratio, first_event, latest_event,
                promised_end, open_until, ended, ending, severity, depth_ppm, duration_us, unacknowledged)
            VALUES ($1, $2, $3, $4, $5, $5, 1, $6, $7, $8, $9, $1, $10, $11, $12, $13, $14, $15, $16, $20)
            ON CONFLICT (id, gateway) DO UPDATE SET
                time = CASE WHEN $9 IS NOT NULL THEN $4 WHEN d.first_event IS NULL THEN least(d.time, $4) ELSE d.time END,
                first_event = coalesce(d.first_event, $9), updated = greatest(d.updated, $5), messages = d.messages + 1,
                score = greatest(d.score, $7), follow_up_ratio = greatest(d.follow_up_ratio, $8),
                severity = greatest(d.severity, $14), depth_ppm = greatest(d.depth_ppm, $15),
                unacknowledged = CASE WHEN {Worse} THEN $20 ELSE d.unacknowledged END,
                acknowledged = CASE WHEN {Worse} THEN NULL ELSE d.acknowledged END,
                label = CASE WHEN $12 = 1 OR EXISTS ({Later} AND stage < $19) THEN d.label ELSE $6 END,
                latest_event = CASE WHEN EXISTS ({Later}) THEN d.latest_event ELSE $1 END,
                duration_us = CASE WHEN EXISTS ({Later}) THEN d.duration_us ELSE $16 END,
                ending = CASE WHEN EXISTS ({Later}) THEN d.ending ELSE $13 END,
                promised_end = CASE WHEN d.ended = 0 AND $10 = 1 THEN 1 ELSE d.promised_end END,
                open_until = CASE WHEN d.ended + $12 = 0 THEN coalesce($11, d.open_until) END, ended = greatest(d.ended, $12)
            """,
            one.Number, one.Gateway, role.FirstId, Math.Max(onset, Columns.Milliseconds(DateTime.MinValue)), one.Received, one.Label,
            one.Score, !isFirst && one.Threshold > 0 && one.Score / one.Threshold is not double.NaN and double ratio ? ratio : 0.0,
            isFirst ? one.Number : null, role.Open, role.Open ? one.Received + OpenWithoutNews : null, isEnd,
            role.Ending is FollowUp ending ? EnumWords.Of(ending) : null, size.Rank, size.DepthPpm, size.DurationUs,
            (int)role.Stage, one.Time, (int)Stage.End, isNews ? one.Number : null, role.SaysWorse);
    }

    /// <summary>Counts the disturbances that the events with these numbers began.</summary>
    public static void CountNew(Sql sql, long first, long last) => sql.Queue(
        "INSERT INTO counters SELECT 'disturbances', count(*) FROM disturbances WHERE number BETWEEN $1 AND $2 "
        + "ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value",
        first, last);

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
            sql.Queue(
                "UPDATE disturbances INDEXED BY disturbances_open SET open_until = $2 WHERE gateway = $1 AND open_until IS NOT NULL",
                health.Gateway, health.Received + OpenWithoutNews);
        }
    }

    /// <summary>Stops counting a gateway's disturbances as open. An end or an update that comes later still counts.</summary>
    public static void Close(Sql sql, string gateway, DateTime lastHeardBy) => sql.Queue(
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
            $"SELECT number, id, {PackedJson.Column}, received, mark IS NOT NULL, disturbance, gateway, time, label, score, threshold "
            + "FROM events JOIN event_json USING (number) WHERE number >= $1 ORDER BY number LIMIT $2",
            ReadOld, from, UpgradeBatch)];
        foreach ((Joining one, bool marked, long? disturbance) in batch)
        {
            sql.Queue(
                "UPDATE events SET severity = $2, depth_ppm = $3, duration_us = $4 WHERE number = $1",
                one.Number, one.Size.Rank, one.Size.DepthPpm, one.Size.DurationUs);
            if (disturbance is long joined)
            {
                TakeSize(sql, joined, one.Number, one.Size);
                continue;
            }

            Join(sql, one, isNews: false);
            CountNew(sql, one.Number, one.Number);
            sql.Queue(
                "UPDATE events SET stage = $2, disturbance = (SELECT number FROM disturbances WHERE id = $3 AND gateway = $4) "
                + "WHERE number = $1",
                one.Number, (int)one.Role.Stage, one.Role.FirstId, one.Gateway);
            if (marked)
            {
                NoteMark(sql, one.Number);
            }
        }

        return batch.Count == UpgradeBatch ? batch[^1].Event.Number + 1 : 0;
    }

    private static OldEvent ReadOld(DbDataReader row)
    {
        using JsonDocument json = JsonDocument.Parse(PackedJson.Read(row, 2));
        Joining one = new(
            row.GetInt64(0), row.GetString(6), row.Time(7), row.Time(3), row.GetString(8), row.GetDouble(9), row.GetDouble(10),
            EventRole.Of(json.RootElement, row.GetString(1)), StoredSize.Of(EventSize.Of(json.RootElement)));
        return new OldEvent(one, row.Flag(4), row.IsDBNull(5) ? null : row.GetInt64(5));
    }

    private sealed record OldEvent(Joining Event, bool Marked, long? Disturbance);
}

using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Alerts;

/// <summary>
/// Turns stored events into alerts. The cursor moves in the transaction that queues them, so a kill neither loses nor doubles one.
/// </summary>
internal sealed class EventWatch(Database database, IReadOnlyList<Receiver> receivers)
{
    private const int Batch = 500, MaxEarlier = 50, OnsetsOfBacklog = 4;

    private static readonly TimeSpan Late = TimeSpan.FromMinutes(2), BacklogPause = TimeSpan.FromSeconds(5);

    /// <returns>Whether more events wait.</returns>
    public bool Look(DateTime now)
    {
        // All of the reading comes first, so that ingest waits only for the writing.
        using Sql reader = database.OpenReader();
        long cursor = reader.Query("SELECT event FROM alert_cursor", row => row.GetInt64(0)).FirstOrDefault(long.MaxValue);
        List<Seen> batch = Read(reader, "events.number > $1 ORDER BY events.number LIMIT $2", cursor, Batch);
        if (batch.Count == 0)
        {
            return false;
        }

        List<(Receiver Receiver, Seen Seen)> news = [];
        foreach (Seen seen in batch)
        {
            List<Seen> earlier = seen.Disturbance == seen.Event.Number ? [] : Read(
                reader, "events.disturbance = $1 AND events.number < $2 ORDER BY events.number DESC LIMIT $3",
                seen.Disturbance, seen.Event.Number, MaxEarlier);
            news.AddRange(receivers.Where(receiver => IsNews(receiver, seen, earlier)).Select(receiver => (receiver, seen)));
        }

        database.Write(sql =>
        {
            // Another server may have led for a moment.
            int moved = sql.Execute("UPDATE alert_cursor SET event = $2 WHERE event = $1", cursor, batch[^1].Event.Number);
            foreach (IGrouping<(Receiver Receiver, AlertLane Lane), Seen> group in
                news.Where(_ => moved > 0).GroupBy(one => (one.Receiver, one.Seen.Lane), one => one.Seen))
            {
                Tell(sql, group.Key.Receiver, group.Key.Lane, [.. group], now);
            }

            return moved;
        });
        return batch.Count == Batch;
    }

    /// <summary>What a receiver has been told of a disturbance is worked out from its earlier events, and needs no record.</summary>
    private static bool IsNews(Receiver receiver, Seen seen, List<Seen> earlier)
    {
        bool Matches(Seen one, IEnumerable<string> labels) =>
            receiver.Rules.Exists(rule => rule.Matches(one.Event.Gateway, labels, one.Event.Severity));

        List<Seen> told = earlier.FindAll(one => one.Stage != Stage.End && Matches(one, one.Labels));
        bool worse = told.TrueForAll(one => AlertContent.IsWorse(seen.Event.Severity, one.Event.Severity));
        if (seen.Stage == Stage.End)
        {
            // An end is news to who asks for ends, or if it is the first to tell how bad things got.
            bool asked = receiver.Rules.Exists(rule => rule.Names(EventLabel.Ended)
                && (told.Count > 0 ? rule.Covers(seen.Event.Gateway) : rule.Labels is [_] && Matches(seen, [EventLabel.Ended])));
            return asked || (worse && Matches(seen, earlier.SelectMany(one => one.Labels).Except([EventLabel.Ended])));
        }

        bool doubled = seen.Event.FollowUp == EnumWords.Of(FollowUp.Worse)
            && earlier.TrueForAll(one => one.Stage != Stage.End && one.Event.Time <= seen.Event.Time);
        return Matches(seen, seen.Labels) && (worse || doubled);
    }

    private static void Tell(Sql sql, Receiver receiver, AlertLane lane, List<Seen> news, DateTime now)
    {
        foreach ((long number, AlertContent told) in AlertQueue.Told(sql, receiver, lane, now))
        {
            int folded = news.RemoveAll(one => one.CanStraggle && !told.Gateways.Contains(one.Event.Gateway) && told.Tells(one.Event));
            if (folded > 0)
            {
                sql.Execute("UPDATE alerts SET folded = folded + $2 WHERE number = $1", number, folded);
            }
        }

        if (news.Count == 0)
        {
            return;
        }

        // One old stamp may be a wrong clock or a replay, and is told at once. A backlog shows itself, and is heard out.
        AlertQueue.Add(sql, receiver, lane, now, content =>
        {
            news.ForEach(one => content.Add(one.Event));
            return lane == AlertLane.Events ? null
                : content.Onsets.Count >= OnsetsOfBacklog
                    || sql.Number("SELECT events_waiting FROM gateways WHERE name = $1", news[^1].Event.Gateway) > 1 ? BacklogPause
                : AlertQueue.Gathering;
        });
    }

    private static List<Seen> Read(Sql sql, string where, params object[] values) =>
        [.. sql.Query($"{EventStore.Select} WHERE {where}", EventStore.ReadEvent, values).Select(Seen.Of)];

    /// <param name="Labels">Its label, and those that hold as well.</param>
    /// <param name="CanStraggle">Its stamp can place it in an incident.</param>
    private sealed record Seen(AlertEvent Event, long Disturbance, Stage Stage, string[] Labels, AlertLane Lane, bool CanStraggle)
    {
        public static Seen Of(StoredEvent stored)
        {
            using JsonDocument document = JsonDocument.Parse(stored.Json);
            JsonElement json = document.RootElement;
            string? Field(string name, int maxBytes = 256) => json.Text(name) is string text ? Text.Clip(text, maxBytes) : null;

            string id = MessageReader.Name(json, "id") ?? "";
            Stage stage = EventRole.Of(json, id).Stage;
            return new Seen(
                new AlertEvent(
                    stored.Number, id, Field("gateway") ?? "", Field("station") ?? "", Field("line") ?? "", stored.Time,
                    Text.Clip(stored.Label, 80), stored.Size.Severity, Field("summary", 400),
                    stage == Stage.First ? null : Field("follow_up", 40) ?? "follow-up"),
                stored.Disturbance,
                stage,
                [stored.Label, .. json.Texts("also")],
                (stored.Received - stored.Time).Duration() > Late ? AlertLane.Late : AlertLane.Events,
                stage == Stage.First && EnumWords.Parse<TimeQuality>(json.Text("time_quality")) != TimeQuality.Unlocked);
        }
    }
}

using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Alerts;

/// <summary>Kinds of news that do not wait for each other. The words are stored.</summary>
internal enum AlertLane
{
    Events,

    /// <summary>Events whose stamps are far from when they came.</summary>
    Late,
    Trouble,
    Test,
}

/// <summary>
/// A receiver has at most one open alert in each lane, which takes in all news until it is first sent. That alone gathers an incident,
/// digests a backlog or a storm, and keeps the queue of a dead receiver short with nothing dropped.
/// </summary>
internal static class AlertQueue
{
    /// <summary>Long enough for the gateways of one incident, and short enough to tell within 2 s.</summary>
    public static readonly TimeSpan Gathering = TimeSpan.FromMilliseconds(700);

    /// <summary>No alert is held back for longer, and a storm gets one this often.</summary>
    public static readonly TimeSpan LongestHold = TimeSpan.FromMinutes(1);

    private const int Burst = 12, BurstWithAlarms = 24;

    private static readonly TimeSpan BurstWindow = TimeSpan.FromMinutes(10);

    /// <param name="add">Adds the news, and returns how long to wait for more. Null keeps the time that is set.</param>
    public static string Add(Sql sql, Receiver receiver, AlertLane lane, DateTime now, Func<AlertContent, TimeSpan?> add)
    {
        (long number, string id, DateTime created, AlertContent content) = sql.Query(
                "SELECT number, id, created, content FROM alerts WHERE receiver = $1 AND lane = $2 AND finished IS NULL AND state = 'open'",
                row => (row.GetInt64(0), row.GetString(1), row.Time(2), Parse(row.GetString(3))), receiver.Key, EnumWords.Of(lane))
            .FirstOrDefault((0, AlertMessage.NewId(), now, new AlertContent()));
        DateTime due = add(content) is TimeSpan wait ? Earlier(now + wait, created + LongestHold) : created + Gathering;

        (long lately, DateTime? last) = sql.Query(
            "SELECT count(*), max(due) FROM alerts WHERE receiver = $1 AND lane = $2 AND due > $3 AND state != 'open'",
            row => (row.GetInt64(0), row.TimeOrNull(1)), receiver.Key, EnumWords.Of(lane), now - BurstWindow).First();
        if (lately >= (content.Events is [{ Severity: EventSeverity.Alarm }, ..] ? BurstWithAlarms : Burst) && last + LongestHold > due)
        {
            due = last!.Value + LongestHold;
        }

        AlertMessage words = AlertMessage.Of(id, created, content);
        object[] values = [due, words.Kind, words.Title, words.Text, JsonSerializer.Serialize(content, AlertJson.Default.AlertContent)];
        _ = number > 0
            ? sql.Execute(
                "UPDATE alerts SET due = $1, kind = $2, title = $3, body = $4, content = $5 WHERE number = $6", [.. values, number])
            : sql.Execute(
                "INSERT INTO alerts (due, kind, title, body, content, id, receiver, receiver_name, lane, created, state) "
                + "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, 'open')",
                [.. values, id, receiver.Key, receiver.Name, EnumWords.Of(lane), created]);
        return id;
    }

    /// <summary>The alerts of events that a receiver has lately been sent, or is being sent.</summary>
    public static List<(long Number, AlertContent Content)> Told(Sql sql, Receiver receiver, AlertLane lane, DateTime now) => [.. sql.Query(
        "SELECT number, content FROM alerts WHERE receiver = $1 AND lane = $2 AND due > $3 AND state IN ('sending', 'sent')",
        row => (row.GetInt64(0), Parse(row.GetString(1))), receiver.Key, EnumWords.Of(lane), now - BurstWindow)];

    public static AlertContent Parse(string content) => JsonSerializer.Deserialize(content, AlertJson.Default.AlertContent)!;

    private static DateTime Earlier(DateTime one, DateTime other) => one < other ? one : other;
}

using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Alerts;

/// <param name="State">"open" while it gathers or waits its turn, then "sending", then "sent" or "failed".</param>
/// <param name="Folded">Stragglers of its incident, which came later and were no worse.</param>
internal sealed record AlertView(
    string Id, string Receiver, string Kind, string Title, string Text, DateTime Created, string State, long Tries, DateTime? Finished,
    string? Problem, long Folded);

/// <param name="Problem">Null unless the last try failed.</param>
internal sealed record ReceiverView(
    string Name, IReadOnlyList<string> Rules, long Waiting, DateTime? LastSent, DateTime? FailingSince, string? Problem);

internal sealed record AlertsAnswer(IReadOnlyList<ReceiverView> Receivers, IReadOnlyList<AlertView> Alerts);

/// <summary>The life of a queued alert, and each receiver's state.</summary>
internal sealed class AlertStore(Database database, IReadOnlyList<Receiver> receivers, TimeProvider clock)
{
    public const int Kept = 5000;

    /// <summary>Of an alert that is refused for what it holds, before it makes way for the next.</summary>
    private const int Tries = 5;

    /// <summary>A time that is further off than any hold was set by a clock that has since been put back.</summary>
    private const string IsDue = "finished IS NULL AND (due <= $1 OR due > $2)";

    private static readonly TimeSpan GiveUp = TimeSpan.FromDays(7), Stall = TimeSpan.FromMinutes(2);

    private DateTime Now => clock.GetUtcNow().UtcDateTime;

    private bool IsOn => database.Read(sql => sql.Number("SELECT count(*) FROM alert_cursor")) > 0;

    /// <summary>Starts from the newest event, unless alerts were on already.</summary>
    public void TurnOn()
    {
        const string Start = "INSERT INTO alert_cursor SELECT (SELECT coalesce(max(number), 0) FROM events), $1";
        if (!IsOn)
        {
            database.Write(sql => sql.Execute($"{Start} WHERE NOT EXISTS (SELECT 1 FROM alert_cursor)", Now));
        }
    }

    /// <summary>So that what happens from now on is history when they are turned on again.</summary>
    public void TurnOff()
    {
        if (IsOn)
        {
            database.Write(sql => sql.Execute("DELETE FROM alert_cursor"));
            Tidy();
        }
    }

    /// <returns>How many alerts were given up.</returns>
    public int Tidy() => database.Write(sql =>
    {
        // A write that always touches the disk, and so shows that an outage is over.
        sql.Execute("UPDATE alert_cursor SET watched = watched + 1");
        string[] keys = [.. receivers.Select(receiver => receiver.Key)];
        sql.Execute("DELETE FROM alert_troubles WHERE NOT receiver IN (LIST $1)", [keys]);
        sql.Execute("DELETE FROM alert_receivers WHERE NOT receiver IN (LIST $1)", [keys]);
        sql.Execute("DELETE FROM alerts WHERE finished IS NOT NULL AND number <= (SELECT max(number) FROM alerts) - $1", Kept);
        const string Fail = "UPDATE alerts SET state = 'failed', finished = $1, problem = $2 WHERE finished IS NULL";
        return sql.Execute($"{Fail} AND NOT receiver IN (LIST $3)", Now, "No rule names its receiver any more.", keys)
            + sql.Execute($"{Fail} AND created < $3 AND state = 'sending'", Now, $"It was not taken in {GiveUp.Days} days.", Now - GiveUp);
    });

    public void Test(string tester) => database.Write(sql => receivers.Select(receiver =>
        AlertQueue.Add(sql, receiver, AlertLane.Test, Now, content =>
        {
            content.Tester = tester;
            return TimeSpan.Zero;
        })).ToList());

    /// <summary>For each receiver that has something due, the alert to try: a test, else the one that was begun, else the oldest.</summary>
    public IEnumerable<(string Receiver, long Number, bool IsTest)> Due() => database.Read(sql => sql.Query(
            $"SELECT receiver, number, lane = 'test' FROM alerts WHERE {IsDue} ORDER BY lane != 'test', state != 'sending', number",
            row => (Receiver: row.GetString(0), row.GetInt64(1), row.Flag(2)), Now, Now + (2 * AlertQueue.LongestHold)))
        .DistinctBy(one => one.Receiver);

    /// <summary>Closes the alert, so that an id always stands for the same content. Null if it has been sent meanwhile.</summary>
    public AlertMessage? Take(long number) => database.Write(sql => sql.Query(
        "UPDATE alerts SET state = 'sending', tries = tries + 1 WHERE number = $1 AND finished IS NULL RETURNING id, created, content",
        row => AlertMessage.Of(row.GetString(0), row.Time(1), AlertQueue.Parse(row.GetString(2))), number).FirstOrDefault());

    /// <returns>The receiver's problem before this.</returns>
    public string? Record(Receiver receiver, long number, SendFailure? failure) => database.Write(sql =>
    {
        string? before = sql.Query("SELECT problem FROM alert_receivers WHERE receiver = $1", row => row.TextOrNull(0), receiver.Key)
            .FirstOrDefault();
        sql.Execute("INSERT INTO alert_receivers (receiver) VALUES ($1) ON CONFLICT (receiver) DO NOTHING", receiver.Key);
        if (failure is null)
        {
            sql.Execute(
                "UPDATE alert_receivers SET last_sent = $2, failing_since = NULL, problem = NULL WHERE receiver = $1", receiver.Key, Now);

            // That of a whole fleet's trouble is large, and only that of events is read again.
            sql.Execute(
                "UPDATE alerts SET state = 'sent', finished = $2, problem = NULL, "
                + "content = CASE WHEN lane = 'trouble' THEN '{}' ELSE content END WHERE number = $1",
                number, Now);
            return before;
        }

        bool blocks = failure.OfContent
            && sql.Number("SELECT count(*) FROM alerts WHERE receiver = $1 AND finished IS NULL", receiver.Key) > 1;
        sql.Execute(
            "UPDATE alert_receivers SET failing_since = coalesce(failing_since, $2), problem = $3 WHERE receiver = $1",
            receiver.Key, Now, failure.Problem);
        sql.Execute("UPDATE alerts SET problem = $2 WHERE number = $1 AND finished IS NULL", number, failure.Problem);
        sql.Execute(
            "UPDATE alerts SET state = 'failed', finished = $2 "
            + "WHERE number = $1 AND finished IS NULL AND (lane = 'test' OR ($3 = 1 AND tries >= $4))",
            number, Now, blocks, Tries);
        return before;
    });

    public List<ReceiverView> Receivers()
    {
        using Sql sql = database.OpenReader();
        Dictionary<string, long> waiting = sql.Query(
            "SELECT receiver, count(*) FROM alerts WHERE finished IS NULL GROUP BY receiver",
            row => (row.GetString(0), row.GetInt64(1))).ToDictionary();
        Dictionary<string, (DateTime? Sent, DateTime? Since, string? Problem)> states = sql.Query(
            "SELECT receiver, last_sent, failing_since, problem FROM alert_receivers",
            row => (row.GetString(0), (row.TimeOrNull(1), row.TimeOrNull(2), row.TextOrNull(3)))).ToDictionary();
        return [..
            from receiver in receivers
            let state = states.GetValueOrDefault(receiver.Key)
            select new ReceiverView(
                receiver.Name, receiver.Rules.ConvertAll(rule => rule.ToString()), waiting.GetValueOrDefault(receiver.Key),
                state.Sent, state.Since, state.Problem)];
    }

    /// <summary>Newest first.</summary>
    public List<AlertView> Recent(int limit) => database.Read(sql => sql.Query(
        "SELECT id, receiver_name, kind, title, body, created, state, tries, finished, problem, folded FROM alerts "
        + "ORDER BY number DESC LIMIT $1",
        row => new AlertView(
            row.GetString(0), row.GetString(1), row.GetString(2), row.GetString(3), row.GetString(4), row.Time(5), row.GetString(6),
            row.GetInt64(7), row.TimeOrNull(8), row.TextOrNull(9), row.GetInt64(10)),
        limit).ToList());

    /// <summary>Why someone is not being told; null when all are.</summary>
    public string? Problem()
    {
        if (receivers.Count == 0)
        {
            return null;
        }

        if (database.Read(sql => sql.Number("SELECT count(*) FROM alert_cursor WHERE watched > $1", Now - Stall)) == 0)
        {
            return "No alerts are being made. Check the database, and that every server that shares it has --alerts.";
        }

        ReceiverView[] failing = [.. Receivers().Where(receiver => receiver.Problem is not null)];
        string others = failing.Length > 1 ? $" and {failing.Length - 1} more" : "";
        return failing is [ReceiverView first, ..] ? $"Alerts do not reach the {first.Name}{others}. {first.Problem}" : null;
    }
}

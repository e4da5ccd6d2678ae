using PmuEdge.Central.Ingest;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>
/// Keeps an account for each of a gateway's outboxes: the highest number that it has given, and the holes below that. A hole is on its way
/// until it has a cause of loss. All else is stored, so the accounts cannot but balance.
/// </summary>
internal sealed class AccountWriter
{
    private const string HoleAfter = "(SELECT min(last) FROM holes WHERE account = $1 AND last > $2)";

    private readonly Sql _sql;
    private readonly string _gateway, _outbox;
    private readonly DateTime _now;
    private readonly long _account;

    /// <param name="number">The account's, if that is known.</param>
    private AccountWriter(Sql sql, string gateway, string outbox, DateTime now, long? number)
    {
        (_sql, _gateway, _outbox, _now) = (sql, gateway, outbox, now);
        _account = number ?? sql.Number(
            "INSERT INTO accounts (gateway, outbox) VALUES ($1, $2) ON CONFLICT (gateway, outbox) DO UPDATE SET base = accounts.base "
            + "RETURNING number",
            gateway, outbox);
    }

    /// <param name="stored">False if it came, but had to be set aside.</param>
    public static void Note(Sql sql, ReceivedEvent report, bool stored, long? number = null)
    {
        if (report.Place is (string outbox, long sequence))
        {
            AccountWriter account = new(sql, report.Gateway, outbox, report.Received, number);
            account.Arrived(sequence, report.Time, stored);
            account.Conclude();
        }
    }

    public static void Note(Sql sql, string gateway, Ledger? ledger, Message message, bool mayBeOvertaken, long? number)
    {
        if (ledger is not null)
        {
            AccountWriter account = new(sql, gateway, ledger.OutboxId, message.Received, number);
            account.Read(ledger, message.Retained, mayBeOvertaken);
            account.Conclude();
        }
    }

    private void Arrived(long sequence, DateTime time, bool stored)
    {
        Raise(sequence);
        if (stored)
        {
            Fill(_account, sequence, sequence);
        }
        else
        {
            Lose(new Loss(sequence, sequence, time, time), "set_aside");
        }

        // An event bounds the times of the holes on either side.
        const string Guessed = "account = $1 AND coalesce(cause, '') NOT IN ('dropped', 'set_aside')";
        _sql.Queue($"UPDATE holes SET ended = $3 WHERE {Guessed} AND last = $2 - 1", _account, sequence, time);
        _sql.Queue($"UPDATE holes SET began = $3 WHERE {Guessed} AND last = {HoleAfter} AND first = $2 + 1", _account, sequence, time);
        _sql.Queue("UPDATE accounts SET latest_time = $3 WHERE number = $1 AND issued = $2", _account, sequence, time);
    }

    private void Read(Ledger ledger, bool retained, bool mayBeOvertaken)
    {
        (DateTime? lastTime, long issued, long lastIssued) = _sql.Query(
            "SELECT ledger_time, issued, ledger_issued FROM accounts WHERE number = $1",
            row => (row.TimeOrNull(0), row.GetInt64(1), row.GetInt64(2)), _account).First();

        // A broker that was put back to its last save delivers old messages again, which must not undo later ones.
        bool isNews = !retained && !(ledger.Time is DateTime told && lastTime > told.AddMilliseconds(-1));

        // Where another server may have stored later events first, only an earlier ledger shows that the numbers have gone back.
        if (isNews && ledger.Time is not null && ledger.Issued < (mayBeOvertaken ? lastIssued : issued))
        {
            SplitOffAfter(ledger.Issued);
        }

        Raise(ledger.Issued);
        InheritUpTo(ledger.NamedAfter ?? 0);
        if (isNews)
        {
            MakeCurrent(ledger.TakesRequests);
        }

        foreach (Loss loss in ledger.Lost ?? [])
        {
            Lose(loss, "dropped");
        }

        Lose(new Loss(1, ledger.HeldFrom - 1), "expired");
        if (ledger.Time is DateTime time)
        {
            // The gateway's clock may be ahead, and the message may have waited at the broker.
            _sql.Queue(
                "UPDATE accounts SET confirmed = greatest(coalesce(confirmed, 0), least($2, $3)), "
                + "ledger_time = CASE WHEN $4 = 1 THEN $2 ELSE ledger_time END, "
                + "ledger_issued = CASE WHEN $4 = 1 THEN $5 ELSE ledger_issued END WHERE number = $1",
                _account, time, _now, isNews, ledger.Issued);
        }
    }

    /// <summary>Numbers that are new to the account are a hole.</summary>
    private void Raise(long issued)
    {
        _sql.Queue(
            "INSERT INTO holes (account, first, last, began, noticed) "
            + "SELECT number, issued + 1, $2, latest_time, $3 FROM accounts WHERE number = $1 AND issued < $2",
            _account, issued, _now);
        _sql.Queue("UPDATE accounts SET issued = $2 WHERE number = $1 AND issued < $2", _account, issued);
    }

    private void Fill(long account, long first, long last)
    {
        Cut(account, first - 1);
        Cut(account, last);
        _sql.Queue("DELETE FROM holes WHERE account = $1 AND last BETWEEN $2 AND $3", account, first, last);
    }

    private void Lose(Loss loss, string cause)
    {
        const string Open = "account = $1 AND cause IS NULL AND last >= $2";
        if (loss.Last < loss.First
            || _sql.Number($"SELECT EXISTS (SELECT 1 FROM holes WHERE {Open} AND first <= $3)", _account, loss.First, loss.Last) == 0)
        {
            return;
        }

        Cut(_account, loss.First - 1);
        Cut(_account, loss.Last);
        _sql.Queue(
            "UPDATE holes SET cause = $4, noticed = $5, "
            + "began = CASE WHEN first = $2 THEN coalesce($6, began) ELSE coalesce(began, $6) END, "
            + $"ended = CASE WHEN last = $3 THEN coalesce($7, ended) ELSE coalesce(ended, $7) END WHERE {Open} AND last <= $3",
            _account, loss.First, loss.Last, cause, _now, loss.From, loss.To);
    }

    /// <summary>Makes two of a hole that runs on past this number.</summary>
    private void Cut(long account, long after)
    {
        _sql.Queue(
            "INSERT INTO holes SELECT account, first, $2, began, ended, noticed, cause FROM holes "
            + $"WHERE account = $1 AND last = {HoleAfter} AND first <= $2",
            account, after);
        _sql.Queue($"UPDATE holes SET first = $2 + 1 WHERE account = $1 AND last = {HoleAfter} AND first <= $2", account, after);
    }

    /// <summary>What the gateway's other outboxes still owe can no longer be asked for.</summary>
    private void MakeCurrent(bool takesRequests)
    {
        const string Others = "SELECT number FROM accounts WHERE gateway = $2 AND number != $1";
        _sql.Queue("UPDATE holes SET cause = NULL WHERE account = $1 AND cause = 'replaced'", _account);
        _sql.Queue("UPDATE accounts SET closed = NULL, takes_requests = $2 WHERE number = $1", _account, takesRequests);
        _sql.Queue($"UPDATE accounts SET closed = $3 WHERE closed IS NULL AND number IN ({Others})", _account, _gateway, _now);
        _sql.Queue(
            $"UPDATE holes SET cause = 'replaced', noticed = $3 WHERE cause IS NULL AND account IN ({Others})", _account, _gateway, _now);
    }

    /// <summary>The state folder was put back from a copy, and will give its later numbers again. Their first use is kept apart.</summary>
    private void SplitOffAfter(long issued)
    {
        Cut(_account, issued);
        long earlier = _sql.Number(
            "INSERT INTO accounts (gateway, base, issued, confirmed) SELECT gateway, $2, issued, confirmed FROM accounts WHERE number = $1 "
            + "RETURNING number",
            _account, issued);
        _sql.Queue("UPDATE holes SET account = $3 WHERE account = $1 AND last > $2", _account, issued, earlier);
        _sql.Queue("UPDATE accounts SET issued = $2 WHERE number = $1", _account, issued);
    }

    /// <summary>A renamed gateway takes its account along. Where the old name has gone on, this one is a copy of its card.</summary>
    private void InheritUpTo(long namedAfter)
    {
        const string Advance = "UPDATE accounts SET named_after = $2 WHERE number = $1 AND named_after < $2";
        if (namedAfter == 0 || _sql.Execute(Advance, _account, namedAfter) == 0)
        {
            return;
        }

        List<(long Number, long Issued)> formers = [.. _sql.Query(
            "SELECT number, issued FROM accounts WHERE outbox = $2 AND number != $1",
            row => (row.GetInt64(0), row.GetInt64(1)), _account, _outbox)];
        foreach ((long former, long issued) in formers)
        {
            long from = 1, until = Math.Min(issued, namedAfter);
            List<(long First, long Last)> holes = [.. _sql.Query(
                "SELECT first, last FROM holes WHERE account = $1 AND first <= $2 ORDER BY last",
                row => (row.GetInt64(0), row.GetInt64(1)), former, until)];
            foreach ((long first, long last) in holes.Append((until + 1, until)))
            {
                Fill(_account, from, first - 1);
                from = last + 1;
            }

            _sql.Queue("DELETE FROM accounts WHERE number = $1 AND issued <= $2", former, namedAfter);
        }
    }

    private void Conclude() => _sql.Queue(
        "UPDATE accounts SET complete = confirmed WHERE number = $1 "
        + "AND NOT EXISTS (SELECT 1 FROM holes WHERE account = $1 AND cause IS NULL)",
        _account);
}

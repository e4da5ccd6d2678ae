using PmuEdge.Central.Ingest;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>
/// The accounts of one transaction. Nearly always, an event is the next of its gateway and a ledger tells of nothing new: then one
/// statement, which needs no answer, does what <see cref="AccountWriter"/> would.
/// </summary>
/// <param name="isShared">Other servers store events too, so one may be in before a ledger that was sent ahead of it.</param>
internal sealed class AccountBatch(Sql sql, string[] gateways, bool isShared)
{
    // Settled: the gateway's only account, with nothing on the way, and no hole at its top whose times the next event would bound.
    private readonly Dictionary<string, Known> _known = gateways.Length == 0 ? [] : sql.Query(
        """
        SELECT gateway, number, outbox, issued, named_after, ledger_issued,
            (SELECT count(*) FROM accounts WHERE gateway = a.gateway) = 1
            AND (SELECT 1 FROM holes WHERE account = a.number AND cause IS NULL LIMIT 1) IS NULL
            AND (SELECT 1 FROM holes WHERE account = a.number AND last = a.issued) IS NULL
        FROM accounts AS a WHERE gateway IN (LIST $1) AND closed IS NULL AND outbox IS NOT NULL
        """,
        row => (
            Gateway: row.GetString(0),
            Known: new Known(row.GetInt64(1), row.GetString(2), row.GetInt64(3), row.GetInt64(4), row.GetInt64(5), row.Flag(6))),
        [gateways]).DistinctBy(one => one.Gateway).ToDictionary();

    /// <param name="stored">False if it came, but had to be set aside.</param>
    public void Note(ReceivedEvent report, bool stored)
    {
        if (report.Place is not (string outbox, long sequence))
        {
            return;
        }

        Known? known = Find(report.Gateway, outbox);
        if (stored && known is { IsSettled: true } && sequence == known.Issued + 1)
        {
            sql.Queue("UPDATE accounts SET issued = $2, latest_time = $3 WHERE number = $1", known.Number, sequence, report.Time);
            _known[report.Gateway] = known with { Issued = sequence };
            return;
        }

        AccountWriter.Note(sql, report, stored, known?.Number);
        Unsettle(report.Gateway);
    }

    public void Note(string gateway, Ledger? ledger, Message message)
    {
        if (ledger is null)
        {
            return;
        }

        Known? known = Find(gateway, ledger.OutboxId);
        bool inherits = ledger.NamedAfter > (known?.NamedAfter ?? 0);
        if (known is { IsSettled: true } && !inherits && ledger.Time is DateTime time && !message.Retained
            && ledger.Issued <= known.Issued && ledger.Issued >= (isShared ? known.LedgerIssued : known.Issued))
        {
            const string Confirmed = "greatest(coalesce(confirmed, 0), least($2, $3))";
            sql.Queue(
                $"UPDATE accounts SET confirmed = {Confirmed}, complete = {Confirmed}, "
                + "ledger_time = greatest(coalesce(ledger_time, $2), $2), "
                + "ledger_issued = CASE WHEN ledger_time >= $2 THEN ledger_issued ELSE $5 END, "
                + "takes_requests = CASE WHEN ledger_time >= $2 THEN takes_requests ELSE $4 END WHERE number = $1",
                known.Number, time, message.Received, ledger.TakesRequests, ledger.Issued);
            _known[gateway] = known with { LedgerIssued = ledger.Issued };
            return;
        }

        AccountWriter.Note(sql, gateway, ledger, message, isShared, known?.Number);
        Unsettle(gateway);
        if (inherits)
        {
            Forget();
        }
    }

    /// <summary>After accounts may have been removed.</summary>
    public void Forget() => _known.Clear();

    private Known? Find(string gateway, string outbox) =>
        _known.TryGetValue(gateway, out Known? known) && known.Outbox == outbox ? known : null;

    private void Unsettle(string gateway)
    {
        if (_known.TryGetValue(gateway, out Known? known))
        {
            _known[gateway] = known with { IsSettled = false };
        }
    }

    private sealed record Known(long Number, string Outbox, long Issued, long NamedAfter, long LedgerIssued, bool IsSettled);
}

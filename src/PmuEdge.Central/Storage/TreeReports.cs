using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>Writes down what gateways say of their trees, and settles the offers that it answers.</summary>
internal static class TreeReports
{
    /// <summary>
    /// Sets pending, for the rows that a further condition picks. It goes by the gateway's word alone, so one that has lost its state
    /// folder is sent its tree again.
    /// </summary>
    public const string Settle = """
        UPDATE tree_offers SET pending = CASE WHEN refused IS NULL AND NOT EXISTS (
            SELECT 1 FROM tree_reports AS r WHERE r.gateway = tree_offers.gateway AND r.latest >= tree_offers.serial
            AND (tree_offers.withdrawn = 0 OR r.serial IS DISTINCT FROM tree_offers.serial)) THEN 1 ELSE 0 END
        """;

    /// <param name="report">Null from a release that takes no trees.</param>
    /// <param name="retained">It may then be older than what is known.</param>
    public static void Note(Sql sql, string gateway, TreeReport? report, Ledger? ledger, bool retained)
    {
        if (report is null)
        {
            sql.Queue("DELETE FROM tree_reports WHERE gateway = $1 AND $2 = 0", gateway, retained);
            return;
        }

        sql.Queue(
            """
            INSERT INTO tree_reports VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT (gateway) DO UPDATE
            SET running = $2, serial = $3, latest = $4, back_to = $5, key_ids = $6, set_aside = $7, refusal = $8, takes_requests = $9
            WHERE $10 = 0
            """,
            gateway, report.Running, report.Serial, report.Latest, report.Before, string.Join(' ', report.Keys ?? []), report.SetAside,
            report.Reason, ledger?.TakesRequests != false, retained);

        // These cannot be cured by sending it again. The others are of a message damaged on its way, of a key, or of a disk.
        if (!retained && report.Refused is TreeRefusal.NotForIt or TreeRefusal.Unsound or TreeRefusal.NoWayBack)
        {
            sql.Queue(
                "UPDATE tree_offers SET refused = $3, reason = $4 WHERE gateway = $1 AND serial = $2 AND pending = 1 AND withdrawn = $5",
                gateway, report.RefusedSerial ?? 0, report.Refused, report.Reason, report.Refused == TreeRefusal.NoWayBack);
        }

        if (report.Keys is [_, ..])
        {
            sql.Queue($"{Settle} WHERE gateway = $1", gateway);
        }
    }

    public static void Forget(Sql sql, string gateway)
    {
        sql.Queue("DELETE FROM tree_reports WHERE gateway = $1", gateway);
        sql.Queue("DELETE FROM tree_offers WHERE gateway = $1", gateway);
    }
}

using System.Data.Common;
using System.Text;
using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <param name="Offered">The gateways that it is offered to. It is <paramref name="Withdrawn"/> from others.</param>
/// <param name="Running">The gateways that say that they run it.</param>
internal sealed record StoredTree(
    long Serial, string Version, string Key, DateTime Uploaded, string? UploadedBy, long Offered, long Withdrawn, long Running);

/// <summary>An offer or a withdrawal that its gateway has yet to answer.</summary>
/// <param name="HasReported">False for a gateway that has not shown that it knows of offers.</param>
internal sealed record PendingOffer(string Gateway, long Serial, bool Withdraw, DateTime Changed, string? Link, bool HasReported);

/// <summary>A gateway, its report, and its offer of one tree.</summary>
/// <param name="Withdrawn">Null if there is no offer.</param>
/// <param name="Refusal">Of the gateway's latest offer, whichever that was. <paramref name="Reason"/> is of this one.</param>
internal sealed record TreeStanding(
    string Gateway, string? Link, bool HasHealth, TreeReport? Report, string? Running, bool TakesRequests, string? Refusal,
    bool? Withdrawn, bool Pending, string? Refused, string? Reason);

/// <summary>The signed trees that have been uploaded, and to whom each is offered.</summary>
internal sealed class TreeStore(Database database, TimeProvider clock)
{
    private const string Select = """
        SELECT serial, version, key_id, uploaded, uploaded_by,
            (SELECT count(*) FROM tree_offers AS o WHERE o.serial = trees.serial AND withdrawn = 0),
            (SELECT count(*) FROM tree_offers AS o WHERE o.serial = trees.serial AND withdrawn = 1),
            (SELECT count(*) FROM tree_reports AS r WHERE r.serial = trees.serial)
        FROM trees
        """;

    private DateTime Now => clock.GetUtcNow().UtcDateTime;

    public List<StoredTree> Latest(int limit) =>
        database.Read(sql => sql.Query($"{Select} ORDER BY serial DESC LIMIT $1", Read, limit).ToList());

    public StoredTree? Find(long serial) => database.Read(sql => sql.Query($"{Select} WHERE serial = $1", Read, serial).FirstOrDefault());

    public SignedTree? Signed(long serial) => database.Read(sql => sql.Query(
        "SELECT signed FROM trees WHERE serial = $1", row => JsonSerializer.Deserialize(row.GetString(0), MessageJson.Default.SignedTree),
        serial).FirstOrDefault());

    /// <returns>False if another has its serial.</returns>
    public bool Add(SignedTree tree, string version, string? by)
    {
        string json = Encoding.UTF8.GetString(MessageJson.ToUtf8(tree, MessageJson.Default.SignedTree));
        database.Write(sql => sql.Execute(
            "INSERT INTO trees VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (serial) DO NOTHING",
            tree.Serial, version, SignerKey.IdOf(tree.Key!), json, Now, by));
        return Signed(tree.Serial) is { } stored && stored.Key == tree.Key && stored.SignedBytes().SequenceEqual(tree.SignedBytes());
    }

    /// <returns>False if it has been offered, since a withdrawal needs it.</returns>
    public bool Remove(long serial) => database.Write(sql =>
        sql.Execute("DELETE FROM trees WHERE serial = $1 AND NOT EXISTS (SELECT 1 FROM tree_offers WHERE serial = $1)", serial) > 0);

    /// <summary>An offer that was refused is tried anew. One that was withdrawn stays so.</summary>
    public void Offer(long serial, string[] gateways, string? by) => database.Write(sql =>
    {
        sql.Execute(
            """
            INSERT INTO tree_offers (gateway, serial, changed, changed_by, withdrawn, pending)
            SELECT name, $1, $3, $4, 0, 1 FROM gateways WHERE name IN (LIST $2)
            ON CONFLICT (gateway, serial) DO UPDATE SET changed = $3, changed_by = $4, refused = NULL, reason = NULL
            WHERE tree_offers.withdrawn = 0
            """,
            serial, gateways, Now, by);
        return sql.Execute($"{TreeReports.Settle} WHERE serial = $1", serial);
    });

    public void Withdraw(long serial, string[] gateways, string? by) => database.Write(sql =>
    {
        sql.Execute(
            """
            INSERT INTO tree_offers (gateway, serial, changed, changed_by, withdrawn, pending)
            SELECT name, $1, $3, $4, 1, 1 FROM gateways WHERE name IN (LIST $2)
            ON CONFLICT (gateway, serial) DO UPDATE SET changed = $3, changed_by = $4, withdrawn = 1, refused = NULL, reason = NULL
            """,
            serial, gateways, Now, by);
        return sql.Execute($"{TreeReports.Settle} WHERE serial = $1", serial);
    });

    /// <summary>By gateway and serial, without those that the gateway is known not to take.</summary>
    public List<PendingOffer> Pending() => database.Read(sql => sql.Query(
        """
        SELECT o.gateway, o.serial, withdrawn, changed, link, r.gateway IS NOT NULL
        FROM tree_offers AS o JOIN trees ON trees.serial = o.serial JOIN gateways ON gateways.name = o.gateway
        LEFT JOIN tree_reports AS r ON r.gateway = o.gateway
        WHERE pending = 1 AND ((r.takes_requests = 1 AND r.key_ids LIKE '%' || key_id || '%') OR (r.gateway IS NULL AND state IS NULL))
        ORDER BY o.gateway, o.serial
        """,
        row => new PendingOffer(row.GetString(0), row.GetInt64(1), row.Flag(2), row.Time(3), row.TextOrNull(4), row.Flag(5))).ToList());

    public List<TreeStanding> Fleet(long serial) => database.Read(sql => sql.Query(
        """
        SELECT name, link, state IS NOT NULL, coalesce(running, tree), r.serial, latest, back_to, key_ids, set_aside, takes_requests,
            refusal, withdrawn, pending, refused, reason
        FROM gateways LEFT JOIN tree_reports AS r ON r.gateway = name LEFT JOIN tree_offers AS o ON o.gateway = name AND o.serial = $1
        ORDER BY name
        """,
        ReadStanding, serial).ToList());

    private static StoredTree Read(DbDataReader row) => new(
        row.GetInt64(0), row.GetString(1), row.GetString(2), row.Time(3), row.TextOrNull(4), row.GetInt64(5), row.GetInt64(6),
        row.GetInt64(7));

    private static TreeStanding ReadStanding(DbDataReader row)
    {
        TreeReport? report = row.IsDBNull(5) ? null : new TreeReport
        {
            Serial = row.IsDBNull(4) ? null : row.GetInt64(4),
            Latest = row.GetInt64(5),
            Before = row.TextOrNull(6),
            Keys = row.GetString(7).Split(' ', StringSplitOptions.RemoveEmptyEntries),
            SetAside = row.TextOrNull(8),
        };
        bool isOffered = !row.IsDBNull(11);
        return new TreeStanding(
            row.GetString(0), row.TextOrNull(1), row.Flag(2), report, row.TextOrNull(3), report is null || row.Flag(9), row.TextOrNull(10),
            isOffered ? row.Flag(11) : null, isOffered && row.Flag(12), row.TextOrNull(13), row.TextOrNull(14));
    }
}

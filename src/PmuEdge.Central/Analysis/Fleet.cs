using System.Data.Common;
using System.Text.Json;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Analysis;

/// <summary>Worst first.</summary>
internal enum Severity
{
    Trouble,
    Warning,
    Ok,
}

/// <param name="State">The LED's state; or "offline", "stopped", "silent" or "unknown" when the LED cannot be known.</param>
/// <param name="Meaning">The state in the words of the field card.</param>
/// <param name="Notes">Variables that the gateway does without.</param>
/// <param name="Station">The station of its latest event.</param>
/// <param name="LastContact">Null when all that we have is what the broker had retained.</param>
/// <param name="Storms">The lines and labels whose events it is summing up.</param>
/// <param name="Health">Its latest health message, whole.</param>
internal sealed record GatewayView(
    string Gateway, string? Station, Severity Severity, string State, string Meaning,
    IReadOnlyList<string> Problems, IReadOnlyList<string> Notes, DateTime? LastContact, long? EventsWaiting,
    string? Version, string? Tree, DateTime? CertificateExpires, IReadOnlyList<string> Storms, long? EventsSummed, long? OpenDisturbances,
    JsonElement? Health)
{
    /// <summary>Null for a gateway that does not number its events.</summary>
    public EventAccount? Account { get; init; }
}

/// <summary>Judges each gateway by its latest messages.</summary>
internal sealed class Fleet(Database database, TimeProvider clock)
{
    public const int CertificateWarningDays = 30;
    public const int UsualHealthIntervalSeconds = 300;

    public static readonly TimeSpan LossStandsOut = TimeSpan.FromDays(1), MissingPatience = TimeSpan.FromMinutes(1);

    /// <summary>Trouble first, then by name.</summary>
    public List<GatewayView> Gateways(bool withHealth = false)
    {
        const string Select =
            "SELECT name, station, first_seen, last_contact, link, state, problems, events_waiting, version, "
            + "certificate_expires, CASE WHEN $1 = 1 THEN health END, "
            + "CASE WHEN health_interval_s > 0 THEN health_interval_s ELSE $2 END, notes, tree, storms, "
            + "events_summed, open_disturbances FROM gateways";
        DateTime now = clock.GetUtcNow().UtcDateTime;
        Dictionary<string, EventAccount> accounts = new AccountStore(database).ByGateway();
        return database.Read(sql => sql.Query(Select, row => Judge(row, now), withHealth, UsualHealthIntervalSeconds)
            .Select(gateway => accounts.TryGetValue(gateway.Gateway, out EventAccount? account) ? With(gateway, account, now) : gateway)
            .OrderBy(gateway => gateway.Severity)
            .ThenBy(gateway => gateway.Gateway, StringComparer.OrdinalIgnoreCase)
            .ToList());
    }

    private static GatewayView Judge(DbDataReader row, DateTime now)
    {
        DateTime? lastContact = row.TimeOrNull(3);
        DateTime? expires = row.TimeOrNull(9);

        // Two health messages missed, with a minute's grace for a slow link.
        TimeSpan silence = now - (lastContact ?? row.Time(2));
        bool overdue = silence.TotalSeconds > (2 * row.GetDouble(11)) + 60;
        ConnectionState? link = EnumWords.Parse<ConnectionState>(row.TextOrNull(4));
        (Severity severity, string state, string meaning) = State(link, row.TextOrNull(5), overdue);

        List<string> problems = [.. Lines(row.TextOrNull(6))];
        if (expires <= now)
        {
            severity = Severity.Trouble;
            problems.Add("Its certificate has expired.");
        }
        else if ((expires - now)?.TotalDays is < CertificateWarningDays and double days)
        {
            problems.Add(days < 2 ? "Its certificate expires within two days." : $"Its certificate expires in {(int)days} days.");
        }

        // A gateway that has gone is summing nothing up, whatever its last health said.
        string[] storms = link is ConnectionState.Lost or ConnectionState.Stopped || overdue ? [] : Lines(row.TextOrNull(14));
        if (storms.Length > 0)
        {
            severity = Severity.Trouble;
            problems.Add($"A storm of events is being summed up: {string.Join("; ", storms)}. Check the line, or lower its sensitivity.");
        }

        if (severity == Severity.Ok && problems.Count > 0)
        {
            severity = Severity.Warning;
        }

        return new GatewayView(
            Gateway: row.GetString(0),
            Station: row.TextOrNull(1),
            severity,
            state,
            meaning,
            problems,
            Notes: Lines(row.TextOrNull(12)),
            lastContact,
            EventsWaiting: row.IsDBNull(7) ? null : row.GetInt64(7),
            Version: row.TextOrNull(8),
            Tree: row.TextOrNull(13),
            CertificateExpires: expires,
            storms,
            EventsSummed: row.IsDBNull(15) ? null : row.GetInt64(15),
            OpenDisturbances: row.IsDBNull(16) ? null : row.GetInt64(16),
            Health: row.TextOrNull(10) is string health ? JsonElement.Parse(health) : null);
    }

    private static GatewayView With(GatewayView gateway, EventAccount account, DateTime now)
    {
        List<string> problems = [];
        if (now - account.LastLoss < LossStandsOut)
        {
            problems.Add($"Events lost: {account.Lost}, the latest within the last day.");
        }

        // Those that wait in its outbox have a cause of their own.
        long missing = account.OnTheWay - (gateway.EventsWaiting ?? 0);
        if (missing > 0 && now - account.MissingSince > MissingPatience && gateway.State is not ("offline" or "stopped" or "silent"))
        {
            problems.Add($"Events that it sent and that have not come: {missing}. " + (account.TakesRequests
                ? "They are asked for in vain. Check that the broker's ACL lets the server write its request topic, and lets it read that."
                : "Its settings let the server ask for none."));
        }

        string[] notes = now - account.Replaced < 7 * LossStandsOut
            ? [$"Its state folder was replaced by {account.Replaced:yyyy-MM-dd HH:mm} UTC. What the old one never told of is not counted."]
            : [];
        return gateway with
        {
            Account = account,
            Severity = problems.Count > 0 ? Severity.Trouble : gateway.Severity,
            Problems = [.. problems, .. gateway.Problems],
            Notes = [.. gateway.Notes, .. notes],
        };
    }

    private static string[] Lines(string? text) => text?.Split('\n', StringSplitOptions.RemoveEmptyEntries) ?? [];

    private static (Severity Severity, string State, string Meaning) State(ConnectionState? link, string? state, bool overdue) =>
        (link, state) switch
        {
            (ConnectionState.Lost, _) => (Severity.Trouble, "offline", "offline; the connection was lost"),
            (ConnectionState.Stopped, _) => (Severity.Trouble, "stopped", "not running"),
            (ConnectionState.Expected, _) => (Severity.Warning, "expected", "expected, but never heard from"),

            // With health turned off, a well gateway is silent too.
            (_, null) => (Severity.Ok, "unknown", link is null ? "sends events only" : "online; sends no health"),
            _ when overdue => (Severity.Trouble, "silent", "silent; its health is overdue"),
            _ when EnumWords.Parse<GatewayState>(state) is GatewayState led => (SeverityOf(led), state, led.Meaning()),
            _ => (Severity.Warning, "unknown", state),
        };

    private static Severity SeverityOf(GatewayState led) => led switch
    {
        GatewayState.Fault or GatewayState.NoPmu => Severity.Trouble,
        GatewayState.NoBroker => Severity.Warning,
        _ => Severity.Ok,
    };
}

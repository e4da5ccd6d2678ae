using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>Who belongs to the fleet: those heard from, and those expected, but not those retired.</summary>
internal sealed class Roster(Database database, TimeProvider clock)
{
    private static readonly string Expected = EnumWords.Of(ConnectionState.Expected);

    private DateTime Now => clock.GetUtcNow().UtcDateTime;

    /// <summary>After the messages are stored, which has put each of their gateways in the fleet.</summary>
    public static void Settle(Sql sql, IReadOnlyList<Message> messages)
    {
        string[] names = [.. messages.Select(GatewayOf).OfType<string>().Distinct()];
        if (names.Length == 0)
        {
            return;
        }

        HashSet<string> retired =
            [.. sql.Query("SELECT gateway FROM retired WHERE gateway IN (LIST $1)", row => row.GetString(0), (object)names)];
        foreach (string back in messages.Where(ShowsLife).Select(GatewayOf).OfType<string>().Where(retired.Remove))
        {
            sql.Queue("DELETE FROM retired WHERE gateway = $1", back);
        }

        if (retired.Count > 0)
        {
            Remove(sql, [.. retired]);
        }

        sql.Queue("UPDATE gateways SET link = NULL WHERE name IN (LIST $1) AND link = $2", names, Expected);
        StateHistory.Note(sql, [.. messages.Where(message => GatewayOf(message) is string name && !retired.Contains(name))]);
    }

    /// <summary>Null for a message that says nothing of its gateway's state.</summary>
    public static string? GatewayOf(Message message) => message switch
    {
        ReceivedEvent one => one.Gateway,
        ReceivedStatus one => one.Gateway,
        ReceivedHealth one => one.Gateway,
        ReceivedReply one => one.Gateway,
        Retirement one => one.Gateway,
        _ => null,
    };

    /// <summary>Returns those that were not in the fleet.</summary>
    public string[] Expect(string[] names) => database.Write(sql =>
    {
        string[] added = [.. names.Except(Known(sql, names))];
        sql.Queue("DELETE FROM retired WHERE gateway IN (LIST $1)", (object)added);
        foreach (string name in added)
        {
            sql.Queue("INSERT INTO gateways (name, first_seen, link) VALUES ($1, $2, $3)", name, Now, Expected);
        }

        StateHistory.Enter(sql, added, Expected, Now);
        return added;
    });

    /// <summary>Returns those that were in the fleet.</summary>
    public string[] Retire(string[] names) => database.Write(sql =>
    {
        string[] known = Known(sql, names);
        foreach (string name in known)
        {
            sql.Queue("INSERT INTO retired VALUES ($1) ON CONFLICT (gateway) DO NOTHING", name);
        }

        Remove(sql, known);
        StateHistory.Enter(sql, known, StateHistory.Retired, Now);
        return known;
    });

    public List<string> Names() => database.Read(sql => sql.Query("SELECT name FROM gateways", row => row.GetString(0)).ToList());

    /// <summary>A gateway that is switched off after its retirement still says goodbye, or the broker does for it.</summary>
    private static bool ShowsLife(Message message) =>
        message is not ({ Retained: true } or Retirement or ReceivedStatus { Link: not ConnectionState.Online });

    private static string[] Known(Sql sql, string[] names) =>
        [.. sql.Query("SELECT name FROM gateways WHERE name IN (LIST $1) ORDER BY name", row => row.GetString(0), (object)names)];

    private static void Remove(Sql sql, string[] names)
    {
        sql.Queue("DELETE FROM gateways WHERE name IN (LIST $1)", (object)names);
        sql.Queue("DELETE FROM accounts WHERE gateway IN (LIST $1)", (object)names);
        Array.ForEach(names, name => DisturbanceWriter.Close(sql, name, lastHeardBy: DateTime.MaxValue));
    }
}

using System.Data.Common;
using PmuEdge.Central.Ingest;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>A stretch of time in which a gateway's last word stood.</summary>
/// <param name="Ended">Null for its present state.</param>
/// <param name="PatienceS">How long after its last word a gateway counts as silent. Null for a state that needs no confirming.</param>
internal sealed record StateStretch(string Gateway, DateTime Began, DateTime? Ended, string State, DateTime Heard, double? PatienceS)
{
    public bool FellSilentBy(DateTime time) => (time - Heard).TotalSeconds > PatienceS;
}

/// <summary>Each gateway's changes of state, and when a server was there to hear of them. Silence is worked out by whoever reads.</summary>
internal sealed class StateHistory(Database database)
{
    public const string Unknown = "unknown", Retired = "retired";
    public const int KeptOfEach = 1000;

    /// <summary>A shorter absence of the server does not count: messages wait at the broker, and no gateway falls silent in it.</summary>
    public static readonly TimeSpan Blink = TimeSpan.FromMinutes(1);

    private const string Select = "SELECT gateway, began, ended, state, heard, patience_s FROM states";

    /// <summary>Health follows the word that a gateway is online at once, so the moment between them is not worth a row.</summary>
    private static readonly TimeSpan Greeting = TimeSpan.FromSeconds(5);

    public static void Note(Sql sql, IReadOnlyList<Message> messages)
    {
        Dictionary<string, StateStretch> present = Present(sql, [.. messages.Select(Roster.GatewayOf).OfType<string>().Distinct()]);
        foreach (Message message in messages)
        {
            string gateway = Roster.GatewayOf(message)!;
            StateStretch? last = present.GetValueOrDefault(gateway);
            if (StateIn(message, last) is string state)
            {
                double? patience = message is ReceivedHealth health ? Patience(health.IntervalSeconds) : null;
                present[gateway] = Enter(sql, last, new StateStretch(gateway, message.Received, null, state, message.Received, patience));
            }
        }
    }

    public static void Enter(Sql sql, string[] gateways, string state, DateTime now)
    {
        Dictionary<string, StateStretch> present = Present(sql, gateways);
        Array.ForEach(gateways, name => Enter(sql, present.GetValueOrDefault(name), new StateStretch(name, now, null, state, now, null)));
    }

    public static int Expire(Sql sql, DateTime cutoff) =>
        sql.Execute("DELETE FROM states WHERE ended < $1 OR (ended IS NULL AND state = $2 AND began < $1)", cutoff, Retired)
        + sql.Execute("DELETE FROM listening WHERE ended < $1", cutoff);

    public void NoteListening(DateTime now) => database.Write(sql =>
    {
        const string Extend = "UPDATE listening SET ended = greatest(ended, $1) WHERE began <= $3 AND ended >= $2";
        if (sql.Execute(Extend, now, now - Blink, now + Blink) == 0)
        {
            sql.Execute("INSERT INTO listening VALUES ($1, $1) ON CONFLICT (began) DO NOTHING", now);
            sql.Execute(
                "DELETE FROM listening WHERE began <= (SELECT began FROM listening ORDER BY began DESC LIMIT 1 OFFSET $1)", KeptOfEach);
        }

        return 0;
    });

    /// <summary>In order. The last has no end if no server is listening now.</summary>
    public List<(DateTime From, DateTime To)> Absences(DateTime now)
    {
        List<(DateTime From, DateTime To)> absences = [];
        DateTime? since = null;
        const string Query = "SELECT began, ended FROM listening WHERE began <= $1 ORDER BY began";
        foreach ((DateTime began, DateTime ended) in database.Read(sql => sql.Query(Query, row => (row.Time(0), row.Time(1)), now)))
        {
            absences.AddRange(since < began ? [(since.Value, began)] : []);
            since = since > ended ? since : ended;
        }

        absences.AddRange(now - since > Blink ? [(since!.Value, DateTime.MaxValue)] : []);
        return absences;
    }

    public IEnumerable<StateStretch> Of(string gateway) => database.Read(sql => sql.Query($"{Select} WHERE gateway = $1", Read, gateway));

    public IEnumerable<StateStretch> Since(DateTime from) =>
        database.Read(sql => sql.Query($"{Select} WHERE ended IS NULL UNION ALL {Select} WHERE ended > $1", Read, from));

    /// <summary>Two health messages missed, with a minute's grace, as the fleet is judged.</summary>
    private static double Patience(double? intervalSeconds) => (2 * (intervalSeconds > 0 ? intervalSeconds.Value : 300)) + 60;

    /// <summary>Retained health is of unknown age, so it vouches for nothing. A retained status is the broker's word for now.</summary>
    private static string? StateIn(Message message, StateStretch? last) => message switch
    {
        Retirement => last is null ? null : Retired,
        ReceivedStatus { Link: ConnectionState.Lost } => "offline",
        ReceivedStatus { Link: ConnectionState.Stopped } => "stopped",
        ReceivedHealth { Retained: false } health => EnumWords.Parse<GatewayState>(health.State) switch
        {
            null => Unknown,
            GatewayState.Event => EnumWords.Of(GatewayState.Ok),
            _ => health.State,
        },
        ReceivedStatus when last?.PatienceS is null => Unknown,
        _ => last?.State is "expected" or Retired ? Unknown : null,
    };

    private static StateStretch Enter(Sql sql, StateStretch? last, StateStretch next)
    {
        if (last is not null)
        {
            bool goesOn = last.State == next.State && !last.FellSilentBy(next.Began);
            if (goesOn || next.Began <= last.Began || (last.State == Unknown && next.Began - last.Began < Greeting))
            {
                sql.Queue(
                    "UPDATE states SET state = $3, heard = $4, patience_s = $5 WHERE gateway = $1 AND began = $2",
                    last.Gateway, last.Began, next.State, next.Heard, next.PatienceS);
                return next with { Began = last.Began };
            }

            sql.Queue("UPDATE states SET ended = $3 WHERE gateway = $1 AND began = $2", last.Gateway, last.Began, next.Began);
            sql.Queue(
                "DELETE FROM states WHERE gateway = $1 "
                + "AND began <= (SELECT began FROM states WHERE gateway = $1 ORDER BY began DESC LIMIT 1 OFFSET $2)",
                last.Gateway, KeptOfEach - 1);
        }

        // Two times within one millisecond are stored alike.
        sql.Queue(
            "INSERT INTO states VALUES ($1, $2, NULL, $3, $2, $4) "
            + "ON CONFLICT (gateway, began) DO UPDATE SET ended = NULL, state = $3, patience_s = $4",
            next.Gateway, next.Began, next.State, next.PatienceS);
        return next;
    }

    private static Dictionary<string, StateStretch> Present(Sql sql, string[] gateways) =>
        sql.Query($"{Select} INDEXED BY states_by_end WHERE ended IS NULL AND gateway IN (LIST $1)", Read, (object)gateways)
            .ToDictionary(stretch => stretch.Gateway);

    private static StateStretch Read(DbDataReader row) =>
        new(row.GetString(0), row.Time(1), row.TimeOrNull(2), row.GetString(3), row.Time(4), row.NumberOrNull(5));
}

using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>The spans in which a line was not watched, as its gateway has told of them.</summary>
internal sealed class UnwatchedStore(Database database)
{
    /// <summary>A span that comes again replaces itself, since it may have grown.</summary>
    public static void Add(Sql sql, IReadOnlyList<UnwatchedLine> spans, DateTime received)
    {
        foreach (UnwatchedLine span in spans)
        {
            sql.Queue(
                "INSERT INTO unwatched VALUES ($1, $2, $3, $4, $5, $6, $7, $8) "
                + "ON CONFLICT (gateway, station, line, began) DO UPDATE SET ended = $5, seconds = $6, cause = $7 "
                + "WHERE unwatched.ended < $5",
                span.Gateway, span.Station, span.Line, span.From, span.To, span.Seconds, span.Cause, received);
        }
    }

    /// <summary>The time in spans between two times, added up over each gateway's lines.</summary>
    public Dictionary<string, double> SecondsByGateway(DateTime from, DateTime to) => database.Read(sql => sql.Query(
        "SELECT gateway, CAST(sum(least(ended, $2) - greatest(began, $1)) AS BIGINT) FROM unwatched INDEXED BY unwatched_by_end "
        + "WHERE ended > $1 AND began < $2 GROUP BY gateway",
        row => (row.GetString(0), row.GetInt64(1) / 1000.0), from, to).ToDictionary());

    /// <summary>Those that reach into the time asked for, latest first.</summary>
    public List<UnwatchedLine> Find(string? gateway, DateTime? from, DateTime? to, double leastSeconds, int limit) => database.Read(sql =>
        sql.Query(
            "SELECT gateway, station, line, began, ended, seconds, cause FROM unwatched "
            + (gateway is null ? "WHERE $1 = '' " : "WHERE gateway = $1 ")
            + "AND ended >= $2 AND began < $3 AND seconds >= $4 ORDER BY ended DESC LIMIT $5",
            row => new UnwatchedLine(
                row.GetString(0), row.GetString(1), row.GetString(2), row.Time(3), row.Time(4), row.GetDouble(5), row.GetString(6)),
            gateway ?? "", from ?? DateTime.MinValue, to ?? DateTime.MaxValue, leastSeconds, limit).ToList());
}

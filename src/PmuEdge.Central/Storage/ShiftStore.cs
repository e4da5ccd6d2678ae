namespace PmuEdge.Central.Storage;

/// <param name="Count">Of all that there are, up to <see cref="ShiftStore.MostCounted"/>.</param>
internal sealed record Ranking(long Count, long[] Numbers);

/// <summary>What the start of a shift must know, the highest severity first and then the deepest; and acknowledging it.</summary>
internal sealed class ShiftStore(Database database, TimeProvider clock)
{
    public const int MostCounted = 10_000;

    private const string WorstFirst = "ORDER BY severity DESC, depth_ppm DESC, number DESC";

    private DateTime Now => clock.GetUtcNow().UtcDateTime;

    public Ranking Open(int limit) =>
        Rank("SELECT number, severity, depth_ppm FROM disturbances INDEXED BY disturbances_open WHERE open_until > $1", null, Now, limit);

    public Ranking Unacknowledged(int limit)
    {
        const string Waiting = "SELECT number, severity, depth_ppm FROM disturbances INDEXED BY disturbances_unacknowledged "
            + "WHERE unacknowledged IS NOT NULL AND number > $1";
        return Rank(Waiting, null, 0, limit);
    }

    /// <summary>By when they were last heard of, so that neither a backlog nor a wrong clock hides one.</summary>
    public Ranking Since(DateTime from, int limit) => Rank(
        "SELECT number, severity, depth_ppm FROM disturbances INDEXED BY disturbances_by_update WHERE mark IS NULL AND updated >= $1 "
        + "UNION ALL "
        + "SELECT number, severity, depth_ppm FROM disturbances INDEXED BY disturbances_marked WHERE mark IS NOT NULL AND updated >= $1",
        "SELECT number FROM disturbances INDEXED BY disturbances_worst WHERE updated >= $1", from, limit);

    /// <summary>
    /// Acknowledges the disturbances of these events, and marks them if asked. One that a later event has made worse is left as it is,
    /// since nobody has seen that.
    /// </summary>
    /// <param name="markFor">Gives the mark from the gateway's label.</param>
    /// <returns>The events whose disturbances are now acknowledged.</returns>
    public long[] Settle(long[] events, string? by, Func<string, Mark>? markFor) => database.Write(sql =>
    {
        List<(long Event, long Disturbance, string Label)> seen = [.. sql.Query(
            "SELECT e.number, d.number, d.label FROM events AS e JOIN disturbances AS d ON d.number = e.disturbance "
            + "WHERE e.number IN (LIST $1) AND coalesce(d.unacknowledged, 0) <= e.number",
            row => (row.GetInt64(0), row.GetInt64(1), row.GetString(2)), events)];
        sql.Execute(
            "UPDATE disturbances SET unacknowledged = NULL, acknowledged = $2, acknowledged_by = $3 "
            + "WHERE number IN (LIST $1) AND acknowledged IS NULL",
            seen.Select(one => one.Disturbance).ToArray(), Now, by);
        foreach ((_, long disturbance, string label) in markFor is null ? [] : seen)
        {
            DisturbanceStore.SetMark(sql, disturbance, label, markFor!(label));
        }

        return seen.Select(one => one.Event).ToArray();
    });

    /// <param name="whenMany">The same rows by an index that is in their order, so that they need not all be sorted.</param>
    private Ranking Rank(string rows, string? whenMany, object value, int limit) => database.Read(sql =>
    {
        long count = sql.Number($"SELECT count(*) FROM ({rows} LIMIT $2) AS counted", value, MostCounted);
        string query = count == MostCounted && whenMany is not null ? whenMany : rows;
        return new Ranking(count, [.. sql.Query($"{query} {WorstFirst} LIMIT $2", row => row.GetInt64(0), value, limit)]);
    });
}

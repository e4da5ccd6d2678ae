namespace PmuEdge.Central.Storage;

/// <param name="By">Null on a server without users.</param>
/// <param name="Status">That of the answer; null if none was given, so that the change may or may not have been made.</param>
internal sealed record LoggedChange(long Number, DateTime Time, string? By, string Request, string? What, long? Status);

/// <summary>Who changed what, and when.</summary>
internal sealed class ChangeLog(Database database, TimeProvider clock, int kept = 100_000)
{
    /// <summary>Comes before the change, so that none can be made without its entry.</summary>
    public long Begin(string? by, string request) => database.Write(sql => sql.Number(
        "INSERT INTO changes (time, made_by, request) VALUES ($1, $2, $3) RETURNING number", clock.GetUtcNow().UtcDateTime, by, request));

    /// <summary>A refused request changed nothing, and so leaves no entry and pushes out none.</summary>
    public void End(long number, string? what, int status) => database.Write(sql =>
    {
        if (status is >= 400 and < 500)
        {
            return sql.Execute("DELETE FROM changes WHERE number = $1", number);
        }

        sql.Execute("UPDATE changes SET what = $2, status = $3 WHERE number = $1", number, what, status);
        return sql.Execute("DELETE FROM changes WHERE number <= (SELECT number FROM changes ORDER BY number DESC LIMIT 1 OFFSET $1)", kept);
    });

    public List<LoggedChange> Latest(string? by, long before, int limit) => database.Read(sql => sql.Query(
        "SELECT number, time, made_by, request, what, status FROM changes WHERE number < $1 AND ($2 = '' OR made_by = $2) "
        + "ORDER BY number DESC LIMIT $3",
        row => new LoggedChange(
            row.GetInt64(0), row.Time(1), row.TextOrNull(2), row.GetString(3), row.TextOrNull(4), row.IsDBNull(5) ? null : row.GetInt64(5)),
        before, by ?? "", limit).ToList());
}

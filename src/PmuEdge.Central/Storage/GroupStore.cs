namespace PmuEdge.Central.Storage;

/// <summary>A disturbance's first event, by which it is grouped.</summary>
/// <param name="Label">The disturbance's present one, with its mark taken into account.</param>
internal sealed record GroupMember(long Number, string Gateway, DateTime Time, string Label, bool Marked);

/// <param name="Kept">Those that had another mark, and still have it.</param>
/// <param name="Gone">Those that are no longer stored.</param>
internal sealed record GroupMarking(int Marked, int Kept, int Gone);

/// <summary>Reads the events that are grouped, and marks many at once.</summary>
internal sealed class GroupStore(Database database)
{
    // Small enough that events which arrive meanwhile never wait long for the writer's lock.
    private const int Batch = 100;

    /// <summary>The latest to arrive, so that a wrong clock cannot keep others out. The oldest comes first.</summary>
    public List<GroupMember> Latest(int limit) => database.Read(sql => sql.Query(
        """
        SELECT first_event, gateway, time, current_label, CASE WHEN mark IS NULL THEN 0 ELSE 1 END FROM disturbances
        WHERE first_event IS NOT NULL ORDER BY number DESC LIMIT $1
        """,
        row => new GroupMember(row.GetInt64(0), row.GetString(1), row.Time(2), row.GetString(3), row.Flag(4)), limit).Reverse().ToList());

    public IEnumerable<(long Number, string Json)> Texts(IEnumerable<long> numbers) => numbers.Chunk(Batch).SelectMany(some =>
        database.Read(sql => sql.Query(
            $"SELECT number, {PackedJson.Column} FROM event_json WHERE number IN (LIST $1)",
            row => (row.GetInt64(0), PackedJson.Read(row, 1)), some)));

    /// <param name="overwrite">Whether an event whose disturbance has a mark is marked all the same.</param>
    public GroupMarking Mark(long[] numbers, Mark mark, bool overwrite)
    {
        (int marked, int kept) = (0, 0);
        foreach (long[] some in numbers.Chunk(Batch))
        {
            (int found, int left) = database.Write(sql =>
            {
                (long Number, string? Mark)[] rows = [.. sql.Query(
                    """
                    SELECT events.number, disturbances.mark FROM events JOIN disturbances ON disturbances.number = events.disturbance
                    WHERE events.number IN (LIST $1)
                    """,
                    row => (row.GetInt64(0), row.TextOrNull(1)), some)];

                // One that has this very label keeps its mark, with who made it and their note.
                foreach ((long number, _) in rows.Where(row => row.Mark is null || (overwrite && row.Mark != mark.Label)))
                {
                    EventStore.SetMark(sql, number, mark);
                }

                return (rows.Length, rows.Count(row => !overwrite && row.Mark is not null && row.Mark != mark.Label));
            });
            (marked, kept) = (marked + found - left, kept + left);
        }

        return new GroupMarking(marked, kept, numbers.Length - marked - kept);
    }
}

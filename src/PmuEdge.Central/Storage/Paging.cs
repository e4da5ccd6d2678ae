namespace PmuEdge.Central.Storage;

/// <summary>One page of a list, newest or largest first.</summary>
internal sealed record Paging(EventOrder Order, EventCursor? After, int Limit)
{
    private const int DownloadSize = 500;

    /// <summary>A whole list by onset, read a page at a time so that a slow download holds neither memory nor a transaction.</summary>
    public static IEnumerable<T> All<T>(Func<Paging, List<T>> read, Func<T, EventOrder, EventCursor> cursorOf)
    {
        List<T> page = [];
        do
        {
            page = read(new Paging(EventOrder.Time, page.Count > 0 ? cursorOf(page[^1], EventOrder.Time) : null, DownloadSize));
            foreach (T item in page)
            {
                yield return item;
            }
        }
        while (page.Count == DownloadSize);
    }

    /// <summary>The end of a query, from WHERE on. It picks the page from narrow rows, so that only that page's JSON is read.</summary>
    public string Clauses(string table, string condition, List<object?> values)
    {
        string? key = Order switch
        {
            EventOrder.Time => "time",
            EventOrder.Severity => "severity",
            EventOrder.Depth => "depth_ppm",
            EventOrder.Duration => "duration_us",
            _ => null,
        };
        if (After is EventCursor cursor)
        {
            values.AddRange(key is null ? [cursor.Number] : [cursor.Key, cursor.Number]);
            condition += key is null ? $" AND number < ${values.Count}" : $" AND ({key}, number) < (${values.Count - 1}, ${values.Count})";
        }

        values.Add(Limit);
        string orderBy = key is null ? $"ORDER BY {table}.number DESC" : $"ORDER BY {table}.{key} DESC, {table}.number DESC";
        return $"WHERE {table}.number IN (SELECT number FROM {table} WHERE {condition} {orderBy} LIMIT ${values.Count}) {orderBy}";
    }
}

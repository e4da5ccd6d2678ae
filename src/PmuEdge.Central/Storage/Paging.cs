namespace PmuEdge.Central.Storage;

/// <summary>One page of a list, newest first.</summary>
internal sealed record Paging(EventOrder Order, EventCursor? After, int Limit)
{
    private const int DownloadSize = 500;

    /// <summary>A whole list by onset, read a page at a time so that a slow download holds neither memory nor a transaction.</summary>
    public static IEnumerable<T> All<T>(Func<Paging, List<T>> read, Func<T, EventCursor> cursorOf)
    {
        List<T> page = [];
        do
        {
            page = read(new Paging(EventOrder.Time, page.Count > 0 ? cursorOf(page[^1]) : null, DownloadSize));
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
        if (After is EventCursor cursor)
        {
            values.Add(cursor.Number);
            if (Order == EventOrder.Time)
            {
                values.Add(cursor.TimeMilliseconds);
            }

            condition += Order == EventOrder.Time
                ? $" AND (time, number) < (${values.Count}, ${values.Count - 1})"
                : $" AND number < ${values.Count}";
        }

        values.Add(Limit);
        string orderBy = Order == EventOrder.Time ? $"ORDER BY {table}.time DESC, {table}.number DESC" : $"ORDER BY {table}.number DESC";
        return $"WHERE {table}.number IN (SELECT number FROM {table} WHERE {condition} {orderBy} LIMIT ${values.Count}) {orderBy}";
    }
}

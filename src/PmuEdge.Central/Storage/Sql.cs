using System.Data.Common;
using System.Text;

namespace PmuEdge.Central.Storage;

/// <summary>One connection, for one thread at a time. Every failure is a <see cref="StorageException"/>.</summary>
/// <remarks>
/// A statement must suit SQLite and PostgreSQL alike:
/// - Values are bound to $1, $2 and so on. A time becomes Unix milliseconds, and a bool 0 or 1: write "$1 = 1", and read with Flag.
/// - "IN (LIST $1)" takes a string[] or a long[]. greatest() and least() take no nulls. INDEXED BY is a hint for SQLite alone.
/// - Write CASE, IS DISTINCT FROM, RETURNING and ON CONFLICT (target), and in DO UPDATE name a column's table when reading it.
/// - A subquery in FROM needs a name, one that gives a value needs LIMIT 1, and a column beside an aggregate must be grouped by.
/// - Say where nulls sort, and use lower() on both sides of LIKE. All rows of a query are read, so give a long one a LIMIT.
/// </remarks>
internal abstract class Sql : IDisposable
{
    /// <summary>Text as it is stored: PostgreSQL takes neither NUL nor half of a surrogate pair.</summary>
    public static string Storable(string text) => text.Contains('\0') || text.AsSpan().ContainsAnyInRange('\uD800', '\uDFFF')
        ? Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text.Replace('\0', '\uFFFD')))
        : text;

    public abstract T InTransaction<T>(Func<Sql, T> work);

    /// <summary>Runs statements that take no values and are run once.</summary>
    public abstract int Script(string text);

    /// <summary>Returns the number of rows changed.</summary>
    public int Execute(string text, params object?[] values) => Run(text, values, take: null);

    /// <summary>Like <see cref="Execute"/> in a transaction, but may wait to travel with later ones. It must return no columns.</summary>
    public void Queue(string text, params object?[] values) => QueueQuery(text, take: null, values);

    /// <summary>The rows have been taken by the end of the next <see cref="Flush"/>, or of the next statement that is not queued.</summary>
    public virtual void QueueQuery(string text, Action<DbDataReader>? take, params object?[] values) => Run(text, values, take);

    public virtual void Flush()
    {
    }

    /// <summary>The first column of the first row, or 0 when there is none.</summary>
    public long Number(string text, params object?[] values) =>
        Query(text, row => row.IsDBNull(0) ? 0 : row.GetValue(0) is bool flag ? (flag ? 1 : 0) : row.GetInt64(0), values).FirstOrDefault();

    public IEnumerable<T> Query<T>(string text, Func<DbDataReader, T> map, params object?[] values)
    {
        List<T> rows = [];
        Run(text, values, row => rows.Add(map(row)));
        return rows;
    }

    public abstract void Dispose();

    protected static object? Plain(object? value) => value switch
    {
        DateTime time => Columns.Milliseconds(time),
        bool flag => flag ? 1L : 0L,
        int number => (long)number,
        double.NaN => null,
        string text => Storable(text),
        string[] texts => Array.ConvertAll(texts, Storable),
        _ => value,
    };

    /// <returns>The number of rows changed.</returns>
    protected abstract int Run(string text, object?[] values, Action<DbDataReader>? take);
}

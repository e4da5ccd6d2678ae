using System.Globalization;
using Microsoft.Data.Sqlite;

namespace PmuEdge.Central.Storage;

/// <summary>One connection, for one thread at a time. Values are bound to $1, $2 and so on, and statements stay prepared.</summary>
internal sealed class Sql : IDisposable
{
    private readonly SqliteConnection _connection;
    private readonly Dictionary<string, SqliteCommand> _prepared = [];
    private SqliteTransaction? _transaction;

    public Sql(string connectionString)
    {
        _connection = new SqliteConnection(connectionString);
        _connection.Open();
    }

    public T InTransaction<T>(Func<Sql, T> work)
    {
        using SqliteTransaction begun = _connection.BeginTransaction();
        _transaction = begun;
        try
        {
            T result = work(this);
            begun.Commit();
            return result;
        }
        finally
        {
            _transaction = null;
        }
    }

    /// <summary>Runs statements that take no values and are run once.</summary>
    public int Script(string text)
    {
        using SqliteCommand command = new(text, _connection, _transaction);
        return command.ExecuteNonQuery();
    }

    /// <summary>Returns the number of rows changed.</summary>
    public int Execute(string text, params object?[] values) => Bind(text, values).ExecuteNonQuery();

    /// <summary>The first column of the first row, or 0 when there is none.</summary>
    public long Number(string text, params object?[] values) => Bind(text, values).ExecuteScalar() as long? ?? 0;

    /// <summary>Reads rows only as they are asked for.</summary>
    public IEnumerable<T> Query<T>(string text, Func<SqliteDataReader, T> map, params object?[] values)
    {
        using SqliteDataReader rows = Bind(text, values).ExecuteReader();
        while (rows.Read())
        {
            yield return map(rows);
        }
    }

    public void Dispose()
    {
        foreach (SqliteCommand command in _prepared.Values)
        {
            command.Dispose();
        }

        _connection.Dispose();
    }

    private SqliteCommand Bind(string text, object?[] values)
    {
        if (!_prepared.TryGetValue(text, out SqliteCommand? command))
        {
            _prepared[text] = command = new SqliteCommand(text, _connection);
            for (int i = 1; i <= values.Length; i++)
            {
                command.Parameters.Add(new SqliteParameter { ParameterName = "$" + i.ToString(CultureInfo.InvariantCulture) });
            }
        }

        command.Transaction = _transaction;
        for (int i = 0; i < values.Length; i++)
        {
            command.Parameters[i].Value = values[i] is DateTime time ? Columns.Milliseconds(time) : values[i] ?? DBNull.Value;
        }

        return command;
    }
}

internal static class Columns
{
    public static long Milliseconds(DateTime time) => (time - DateTime.UnixEpoch).Ticks / TimeSpan.TicksPerMillisecond;

    public static DateTime Time(this SqliteDataReader row, int column) =>
        DateTime.UnixEpoch.AddTicks(row.GetInt64(column) * TimeSpan.TicksPerMillisecond);

    public static DateTime? TimeOrNull(this SqliteDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.Time(column);

    public static double? NumberOrNull(this SqliteDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.GetDouble(column);

    public static string? TextOrNull(this SqliteDataReader row, int column) =>
        row.IsDBNull(column) ? null : row.GetString(column);
}

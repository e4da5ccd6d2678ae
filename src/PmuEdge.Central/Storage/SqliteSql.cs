using System.Data.Common;
using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.Data.Sqlite;

namespace PmuEdge.Central.Storage;

/// <summary>A connection to an SQLite file, whose statements stay prepared.</summary>
internal sealed partial class SqliteSql : Sql
{
    private readonly SqliteConnection _connection;
    private readonly Dictionary<string, SqliteCommand> _prepared = [];
    private SqliteTransaction? _transaction;

    public SqliteSql(string connectionString)
    {
        _connection = new SqliteConnection(connectionString);
        Guarded(() =>
        {
            _connection.Open();
            return 0;
        });
    }

    public override T InTransaction<T>(Func<Sql, T> work) => Guarded(() =>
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
    });

    public override int Script(string text) => Guarded(() =>
    {
        using SqliteCommand command = new(Translated(text), _connection, _transaction);
        return command.ExecuteNonQuery();
    });

    public override void Dispose()
    {
        foreach (SqliteCommand command in _prepared.Values)
        {
            command.Dispose();
        }

        _connection.Dispose();
    }

    protected override int Run(string text, object?[] values, Action<DbDataReader>? take) => Guarded(() =>
    {
        using SqliteDataReader rows = Bind(text, values).ExecuteReader();
        while (rows.Read())
        {
            take?.Invoke(rows);
        }

        rows.Close();
        return rows.RecordsAffected;
    });

    private static T Guarded<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (SqliteException error)
        {
            throw new StorageException(error.Message, error);
        }
    }

    private static string Translated(string text) =>
        List().Replace(text, "SELECT value FROM json_each($1)").Replace("greatest(", "max(").Replace("least(", "min(");

    [GeneratedRegex(@"LIST (\$\d+)")]
    private static partial Regex List();

    private SqliteCommand Bind(string text, object?[] values)
    {
        if (!_prepared.TryGetValue(text, out SqliteCommand? command))
        {
            _prepared[text] = command = new SqliteCommand(Translated(text), _connection);
            for (int i = 1; i <= values.Length; i++)
            {
                command.Parameters.Add(new SqliteParameter { ParameterName = "$" + i.ToString(CultureInfo.InvariantCulture) });
            }
        }

        command.Transaction = _transaction;
        for (int i = 0; i < values.Length; i++)
        {
            command.Parameters[i].Value = Plain(values[i]) switch
            {
                string[] texts => $"[{string.Join(',', texts.Select(one => $"\"{JsonEncodedText.Encode(one)}\""))}]",
                long[] numbers => $"[{string.Join(',', numbers)}]",
                var plain => plain ?? DBNull.Value,
            };
        }

        return command;
    }
}

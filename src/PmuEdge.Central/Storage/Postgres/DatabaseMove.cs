using System.Data.Common;
using Microsoft.Data.Sqlite;
using Npgsql;
using NpgsqlTypes;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Storage.Postgres;

/// <summary>Copies an SQLite file into an empty database in one transaction. It knows the tables only from the two catalogues.</summary>
internal static class DatabaseMove
{
    private const string ColumnsOf =
        "SELECT attname::text, atttypid::regtype::text, attidentity != '' FROM pg_attribute "
        + "WHERE attrelid = quote_ident($1)::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum";

    /// <exception cref="InputException">Nothing was changed.</exception>
    public static void Run(string path, PostgresAddress address, Action<string> report)
    {
        if (!File.Exists(path))
        {
            throw new InputException($"There is no file {path}. Name the server's SQLite database.");
        }

        using NpgsqlDataSource source = address.Source(pool: 0, PostgresSchema.DeadlineSeconds, "-c lock_timeout=60s");
        using PostgresSql target = Begin(source, address);
        string upgraded = $"{path}.moving-{Guid.NewGuid():N}", step = "it";
        try
        {
            using SqliteSql original = OpenAlone(path);
            bool isOld = original.Number("PRAGMA user_version") != Migration.Latest
                || original.Number("SELECT EXISTS (SELECT 1 FROM events WHERE severity IS NULL)") == 1;
            using SqliteSql? copy = isOld ? Upgrade(original, upgraded) : null;
            SqliteSql from = copy ?? original;
            List<string> tables = PostgresSchema.Tables(target).FindAll(table => table != "pmuedge_schema");
            const string Own = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'";
            if (from.Query(Own, row => row.GetString(0)).Except(tables).FirstOrDefault() is string stranger)
            {
                throw new InputException($"{path} has a table \"{stranger}\" of another program. Drop it from a copy, and move that.");
            }

            // Migrations put some rows in.
            target.Script($"TRUNCATE {string.Join(", ", tables.Select(Quoted))}");
            foreach (string table in tables)
            {
                step = $"its table {table}";
                report($"{table}: {Copy(from, target, table)} rows");
            }

            target.Script("ANALYZE");
            target.Execute("COMMIT");
        }
        catch (StorageException error)
        {
            throw new InputException($"Nothing was moved from {path}, since {step} could not be copied: {error.Message}", error);
        }
        finally
        {
            File.Delete(upgraded);
        }
    }

    private static PostgresSql Begin(NpgsqlDataSource source, PostgresAddress address)
    {
        PostgresSql? target = null;
        try
        {
            target = new PostgresSql(source);
            target.Begin();
            if (PostgresSchema.Tables(target).Count > 0)
            {
                throw new InputException($"{address} already has tables. Make a new one with createdb, and start no server on it yet.");
            }

            PostgresSchema.Migrate(target, address);
            return target;
        }
        catch (Exception error)
        {
            target?.Dispose();
            if (error is StorageException failure)
            {
                throw address.Unusable(failure);
            }

            throw;
        }
    }

    /// <summary>A running server would go on to acknowledge events that the copy lacks.</summary>
    private static SqliteSql OpenAlone(string path)
    {
        SqliteSql sql = new(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false, DefaultTimeout = 1 }.ToString());
        try
        {
            sql.Script("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
            SqliteDatabase.CheckedVersion(sql, path);
            return sql;
        }
        catch (Exception error)
        {
            sql.Dispose();
            if (error.InnerException is SqliteException { SqliteErrorCode: SQLitePCL.raw.SQLITE_BUSY })
            {
                throw new InputException($"{path} is in use. Stop its server first; the broker keeps the events meanwhile.", error);
            }

            throw;
        }
    }

    /// <summary>In a copy, so that the release that wrote the file can still open it.</summary>
    private static SqliteSql Upgrade(SqliteSql original, string copy)
    {
        original.Execute("VACUUM INTO $1", copy);
        SqliteDatabase.OpenFile(copy).Dispose();
        return OpenAlone(copy);
    }

    private static long Copy(SqliteSql from, PostgresSql target, string table)
    {
        List<(string Name, string Type, bool IsNumbered)> columns =
            [.. target.Query(ColumnsOf, row => (row.GetString(0), row.GetString(1), row.Flag(2)), table)];
        string quoted = Quoted(table), names = string.Join(", ", columns.Select(column => Quoted(column.Name)));

        // What the triggers would work out is copied too.
        target.Script($"ALTER TABLE {quoted} DISABLE TRIGGER USER");
        PostgresSql.Guarded(() =>
        {
            using NpgsqlBinaryImporter rows = target.Connection.BeginBinaryImport($"COPY {quoted} ({names}) FROM STDIN (FORMAT BINARY)");
            from.QueueQuery($"SELECT {names} FROM {quoted}", row => Write(rows, Values(table, row), columns.Select(one => one.Type)));
            return rows.Complete();
        });
        target.Script($"ALTER TABLE {quoted} ENABLE TRIGGER USER");
        foreach ((string name, _, _) in columns.Where(column => column.IsNumbered))
        {
            long last = Math.Max(
                from.Number($"SELECT max({Quoted(name)}) FROM {quoted}"),
                from.Number("SELECT seq FROM sqlite_sequence WHERE name = $1", table));
            target.Execute("SELECT setval(pg_get_serial_sequence(quote_ident($1), $2), $3, false)", table, name, Math.Max(last, 0) + 1);
        }

        (long had, long has) = (from.Number($"SELECT count(*) FROM {quoted}"), target.Number($"SELECT count(*) FROM {quoted}"));
        return had == has ? has : throw new StorageException($"It has {had} rows, but {has} arrived.");
    }

    /// <summary>Events that an earlier release stored as text are packed on the way.</summary>
    private static object[] Values(string table, DbDataReader row)
    {
        object[] values = new object[row.FieldCount];
        row.GetValues(values);
        return table == "event_json" && values is [_, string json, DBNull, ..]
            ? [values[0], "", PackedJson.Pack(json), .. values[3..]]
            : values;
    }

    private static void Write(NpgsqlBinaryImporter rows, object[] values, IEnumerable<string> types)
    {
        rows.StartRow();
        foreach ((object value, string type) in values.Zip(types))
        {
            switch (value)
            {
                case long number when type == "bigint":
                    rows.Write(number, NpgsqlDbType.Bigint);
                    break;
                case double number when type == "double precision":
                    rows.Write(number, NpgsqlDbType.Double);
                    break;
                case string text when type == "text":
                    rows.Write(Sql.Storable(text), NpgsqlDbType.Text);
                    break;
                case byte[] bytes when type == "bytea":
                    rows.Write(bytes, NpgsqlDbType.Bytea);
                    break;
                case DBNull:
                    rows.WriteNull();
                    break;
                default:
                    throw new StorageException($"A value does not suit its column of type {type}.");
            }
        }
    }

    private static string Quoted(string name) => $"\"{name}\"";
}

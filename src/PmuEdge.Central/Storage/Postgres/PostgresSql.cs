using System.Collections.Concurrent;
using System.Data.Common;
using System.Globalization;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text.RegularExpressions;
using Npgsql;
using NpgsqlTypes;

namespace PmuEdge.Central.Storage.Postgres;

/// <summary>A connection to PostgreSQL. Queued statements travel together. After a failure it is good only for disposing.</summary>
internal sealed partial class PostgresSql(NpgsqlDataSource source) : Sql
{
    private const int MostQueued = 4000, MostTranslations = 2000;

    private static readonly ConcurrentDictionary<(string Text, long Nulls), string> Translations = [];

    private readonly List<(NpgsqlBatchCommand Command, Action<DbDataReader>? Take)> _queue = [];

    public NpgsqlConnection Connection { get; } = Guarded(source.OpenConnection);

    public static T Guarded<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (PostgresException error)
        {
            // The classes of data exceptions and of limits, such as that of an index's entry.
            throw new StorageException($"PostgreSQL: {error.MessageText}.", error) { IsBadValue = error.SqlState[..2] is "22" or "54" };
        }
        catch (Exception error) when (error is NpgsqlException or SocketException or TimeoutException or CryptographicException)
        {
            string cause = error.InnerException is null ? "" : $" ({error.GetBaseException().Message.TrimEnd('.')})";
            throw new StorageException(
                $"PostgreSQL: {error.Message.TrimEnd('.')}{cause}.", error is SocketException ? new NpgsqlException(null, error) : error);
        }
    }

    public override T InTransaction<T>(Func<Sql, T> work)
    {
        Begin();
        T result = work(this);
        Execute("COMMIT");
        return result;
    }

    /// <summary>Waits for the turn to write, which lasts until the commit. Each statement then sees all that went before.</summary>
    public void Begin()
    {
        Queue("BEGIN ISOLATION LEVEL READ COMMITTED");
        Execute($"SELECT pg_advisory_xact_lock({Leadership.Locks}, {Leadership.WriterLock})");
    }

    public override int Script(string text)
    {
        Flush();
        using NpgsqlCommand command = new(Translated(text, nulls: 0), Connection);
        return Guarded(command.ExecuteNonQuery);
    }

    public override void QueueQuery(string text, Action<DbDataReader>? take, params object?[] values)
    {
        if (_queue.Count == MostQueued)
        {
            Flush();
        }

        Add(text, values, take);
    }

    public override void Flush()
    {
        if (_queue.Count == 0)
        {
            return;
        }

        using NpgsqlBatch batch = new(Connection);
        _queue.ForEach(one => batch.BatchCommands.Add(one.Command));
        Queue<Action<DbDataReader>> takers = new(_queue.Select(one => one.Take).OfType<Action<DbDataReader>>());
        _queue.Clear();
        Guarded(() =>
        {
            // The reader passes over statements that have no columns.
            using NpgsqlDataReader rows = batch.ExecuteReader();
            using PostgresRow row = new(rows);
            for (; takers.TryDequeue(out Action<DbDataReader>? take); rows.NextResult())
            {
                while (rows.Read())
                {
                    take(row);
                }
            }

            while (rows.NextResult())
            {
            }

            return 0;
        });
    }

    public override void Dispose() => Connection.Dispose();

    protected override int Run(string text, object?[] values, Action<DbDataReader>? take)
    {
        NpgsqlBatchCommand command = Add(text, values, take);
        Flush();
        return command.RecordsAffected;
    }

    /// <summary>A null has no type, which PostgreSQL cannot always work out for a parameter, so it is written into the text.</summary>
    private static string Translated(string text, long nulls) => Foreign().Replace(text, found =>
        found.Groups["list"].Success ? $"= ANY({found.Groups["list"]})"
        : found.Groups["column"].Success ? $"convert_to({found.Groups["column"]}, 'UTF8')"
        : !found.Groups["value"].Success ? ""
        : (nulls >> int.Parse(found.Groups["value"].Value, CultureInfo.InvariantCulture) & 1) == 1 ? "NULL" : found.Value);

    [GeneratedRegex(@"IN \(LIST (?<list>\$\d+)\)|CAST\((?<column>\w+) AS BLOB\)|INDEXED BY \w+|\$(?<value>\d+)")]
    private static partial Regex Foreign();

    private NpgsqlBatchCommand Add(string text, object?[] values, Action<DbDataReader>? take)
    {
        NpgsqlBatchCommand command = new();
        long nulls = 0;
        for (int i = 0; i < values.Length; i++)
        {
            object? value = Plain(values[i]);
            nulls |= value is null ? 2L << i : 0;
            command.Parameters.Add(value is null
                ? new NpgsqlParameter { NpgsqlDbType = NpgsqlDbType.Text, Value = DBNull.Value }
                : new NpgsqlParameter { Value = value });
        }

        command.CommandText = Translations.TryGetValue((text, nulls), out string? known) ? known
            : Translations.Count < MostTranslations ? Translations.GetOrAdd((text, nulls), Translated(text, nulls))
            : Translated(text, nulls);
        _queue.Add((command, take));
        return command;
    }
}

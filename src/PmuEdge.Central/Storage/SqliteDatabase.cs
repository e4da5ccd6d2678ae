using Microsoft.Data.Sqlite;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Storage;

/// <summary>An SQLite file, which is one server's alone.</summary>
internal sealed class SqliteDatabase : Database
{
    private const int ApplicationId = 0x504D5545; // "PMUE"

    private readonly string _path, _readerSettings;
    private readonly SqliteSql _writer;
    private readonly Lock _writing = new();
    private long _revision = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();

    private SqliteDatabase(string path)
    {
        _path = path;
        _readerSettings = new SqliteConnectionStringBuilder { DataSource = path, Mode = SqliteOpenMode.ReadOnly }.ToString();
        SqliteConnectionStringBuilder writerSettings = new()
        {
            DataSource = path,
            Pooling = false,
            ForeignKeys = true,
            DefaultTimeout = 5,
        };
        _writer = new SqliteSql(writerSettings.ToString());
    }

    public override long Revision => Interlocked.Read(ref _revision);

    public static SqliteDatabase OpenFile(string path)
    {
        SqliteDatabase? database = null;
        try
        {
            path = Path.GetFullPath(path);
            Directory.CreateDirectory(Path.GetDirectoryName(path) ?? path);
            database = new SqliteDatabase(path);
            database.Migrate(path);
            DisturbanceWriter.ReadOldEvents(database);
            return database;
        }
        catch (Exception error)
        {
            database?.Dispose();
            if (error is StorageException or IOException or UnauthorizedAccessException or ArgumentException)
            {
                throw new InputException(
                    $"Cannot use {path} as the database: {error.Message} Name another file with --database.", error);
            }

            throw;
        }
    }

    public override Sql OpenReader() => new SqliteSql(_readerSettings);

    public override T Write<T>(Func<Sql, T> write)
    {
        lock (_writing)
        {
            T result = _writer.InTransaction(write);
            Interlocked.Increment(ref _revision);
            return result;
        }
    }

    public override string ToString() => _path;

    public override void Dispose()
    {
        using SqliteConnection readers = new(_readerSettings);
        SqliteConnection.ClearPool(readers);
        lock (_writing)
        {
            _writer.Dispose();
        }
    }

    /// <exception cref="InputException">It is not ours, or too new.</exception>
    public static long CheckedVersion(Sql sql, string path)
    {
        long version = sql.Number("PRAGMA user_version");
        if (sql.Number("PRAGMA application_id") != ApplicationId && sql.Number("SELECT count(*) FROM sqlite_schema") > 0)
        {
            throw new InputException($"{path} is another program's database. Name another file with --database.");
        }

        if (version > Migration.Latest)
        {
            throw new InputException(
                $"{path} has schema version {version}, and this program knows versions up to {Migration.Latest}. "
                + "Upgrade pmuedge-central.");
        }

        return version;
    }

    private void Migrate(string path)
    {
        long version = CheckedVersion(_writer, path);

        // FULL, because the broker forgets an event once we acknowledge it.
        _writer.Script("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864;");
        while (++version <= Migration.Latest)
        {
            string stamp = $"PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {version};";
            Write(sql => sql.Script($"{Migration.ForSqlite(version)}\n{stamp}"));
        }
    }
}

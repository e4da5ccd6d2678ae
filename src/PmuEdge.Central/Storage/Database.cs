using Microsoft.Data.Sqlite;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Storage;

/// <summary>The SQLite file: one writer at a time, and readers that never wait for it. Times are stored as Unix milliseconds.</summary>
internal sealed class Database : IDisposable
{
    private const int ApplicationId = 0x504D5545; // "PMUE"

    /// <summary>Entry n takes the schema from version n to n + 1. A released entry never changes.</summary>
    private static readonly string[] Migrations =
    [
        """
        CREATE TABLE identity (client_id TEXT NOT NULL) STRICT;
        INSERT INTO identity VALUES ('pmuedge-central-' || lower(hex(randomblob(6))));

        CREATE TABLE events (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            gateway TEXT NOT NULL, id TEXT NOT NULL, station TEXT NOT NULL, line TEXT NOT NULL,
            time INTEGER NOT NULL, received INTEGER NOT NULL,
            label TEXT NOT NULL, score REAL NOT NULL, threshold REAL NOT NULL,
            clock TEXT NOT NULL, voltage_change REAL, frequency_change_hz REAL, raised_by TEXT,
            mark TEXT, mark_note TEXT, marked_by TEXT, marked INTEGER,
            current_label TEXT GENERATED ALWAYS AS (coalesce(mark, label)) STORED,
            UNIQUE (id, gateway)
        ) STRICT;
        CREATE INDEX events_by_time ON events (time, number, score);
        CREATE INDEX events_by_gateway ON events (gateway, time);
        CREATE INDEX events_by_label ON events (current_label, time, number, score);
        CREATE INDEX events_by_receipt ON events (received) WHERE mark IS NULL;
        CREATE INDEX events_marked ON events (time) WHERE mark IS NOT NULL;

        -- Apart from the columns above, so that a search never pages through waveforms.
        CREATE TABLE event_json (number INTEGER PRIMARY KEY REFERENCES events ON DELETE CASCADE, json TEXT NOT NULL) STRICT;

        CREATE TABLE gateways (
            name TEXT PRIMARY KEY, first_seen INTEGER NOT NULL, last_contact INTEGER, station TEXT, link TEXT,
            state TEXT, problems TEXT, notes TEXT, version TEXT, tree TEXT, events_waiting INTEGER, certificate_expires INTEGER,
            health_interval_s REAL, health TEXT
        ) STRICT;

        CREATE TABLE set_aside (
            number INTEGER PRIMARY KEY AUTOINCREMENT, received INTEGER NOT NULL, topic TEXT NOT NULL,
            reason TEXT NOT NULL, detail TEXT NOT NULL, bytes INTEGER NOT NULL, payload BLOB NOT NULL
        ) STRICT;

        CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL) STRICT;
        """,
        "CREATE TABLE subscriptions (filter TEXT PRIMARY KEY) STRICT;",
        """
        -- Worked out from the events, by DisturbanceWriter. The number is that of the event that arrived first.
        CREATE TABLE disturbances (
            number INTEGER PRIMARY KEY, gateway TEXT NOT NULL, id TEXT NOT NULL,
            time INTEGER NOT NULL, received INTEGER NOT NULL, updated INTEGER NOT NULL, messages INTEGER NOT NULL,
            label TEXT NOT NULL, score REAL NOT NULL, follow_up_ratio REAL NOT NULL,
            first_event INTEGER, latest_event INTEGER NOT NULL, marked_event INTEGER, mark TEXT,
            current_label TEXT GENERATED ALWAYS AS (coalesce(mark, label)) STORED,
            promised_end INTEGER NOT NULL DEFAULT 0, open_until INTEGER,
            ended INTEGER NOT NULL DEFAULT 0, ending TEXT, duration_s REAL,
            UNIQUE (id, gateway)
        ) STRICT;
        CREATE INDEX disturbances_by_time ON disturbances (time, number, score);
        CREATE INDEX disturbances_by_gateway ON disturbances (gateway, time);
        CREATE INDEX disturbances_by_label ON disturbances (current_label, time, number, score);
        CREATE INDEX disturbances_by_update ON disturbances (updated) WHERE mark IS NULL;
        CREATE INDEX disturbances_marked ON disturbances (time) WHERE mark IS NOT NULL;
        CREATE INDEX disturbances_open ON disturbances (gateway, open_until) WHERE open_until IS NOT NULL;

        -- Null until DisturbanceWriter.ReadOldEvents has read the event.
        ALTER TABLE events ADD COLUMN disturbance INTEGER;
        ALTER TABLE events ADD COLUMN stage INTEGER;
        CREATE INDEX events_by_disturbance ON events (disturbance, stage, time);
        DROP INDEX events_by_receipt;

        ALTER TABLE gateways ADD COLUMN storms TEXT;
        ALTER TABLE gateways ADD COLUMN events_summed INTEGER;
        ALTER TABLE gateways ADD COLUMN open_disturbances INTEGER;
        """,
        """
        CREATE TABLE unwatched (
            gateway TEXT NOT NULL, station TEXT NOT NULL, line TEXT NOT NULL, began INTEGER NOT NULL, ended INTEGER NOT NULL,
            seconds REAL NOT NULL, cause TEXT NOT NULL, received INTEGER NOT NULL,
            PRIMARY KEY (gateway, station, line, began)
        ) STRICT;
        CREATE INDEX unwatched_by_end ON unwatched (ended);
        CREATE INDEX unwatched_by_receipt ON unwatched (received);
        """,
        """
        -- Kept by AccountWriter. An account covers the numbers above its base, and is closed once its gateway has another.
        CREATE TABLE accounts (
            number INTEGER PRIMARY KEY, gateway TEXT NOT NULL, outbox TEXT,
            base INTEGER NOT NULL DEFAULT 0, issued INTEGER NOT NULL DEFAULT 0, named_after INTEGER NOT NULL DEFAULT 0,
            latest_time INTEGER, ledger_time INTEGER, confirmed INTEGER, complete INTEGER, closed INTEGER,
            takes_requests INTEGER NOT NULL DEFAULT 1,
            UNIQUE (gateway, outbox)
        ) STRICT;
        CREATE TABLE holes (
            account INTEGER NOT NULL REFERENCES accounts ON DELETE CASCADE, first INTEGER NOT NULL, last INTEGER NOT NULL,
            began INTEGER, ended INTEGER, noticed INTEGER NOT NULL, cause TEXT,
            PRIMARY KEY (account, last)
        ) STRICT, WITHOUT ROWID;
        CREATE INDEX holes_open ON holes (account, last) WHERE cause IS NULL;
        """,
        """
        -- See StoredSize. An event's are null until DisturbanceWriter.ReadOldEvents has read it.
        ALTER TABLE events ADD COLUMN severity INTEGER;
        ALTER TABLE events ADD COLUMN depth_ppm INTEGER;
        ALTER TABLE events ADD COLUMN duration_us INTEGER;
        ALTER TABLE disturbances DROP COLUMN duration_s;
        ALTER TABLE disturbances ADD COLUMN severity INTEGER NOT NULL DEFAULT -1;
        ALTER TABLE disturbances ADD COLUMN depth_ppm INTEGER NOT NULL DEFAULT -1;
        ALTER TABLE disturbances ADD COLUMN duration_us INTEGER NOT NULL DEFAULT -1;

        -- With the columns that are filtered on, so that a search for something rare reads one index and no rows.
        DROP INDEX events_by_time;
        DROP INDEX events_by_label;
        CREATE INDEX events_by_time ON events (time, number, score, severity, depth_ppm, duration_us);
        CREATE INDEX events_by_label ON events (current_label, time, number, score, severity, depth_ppm, duration_us);
        CREATE INDEX events_by_severity ON events (severity, number, time, score, depth_ppm, duration_us, mark);
        CREATE INDEX events_by_depth ON events (depth_ppm, number, time, score, severity, duration_us, mark);
        CREATE INDEX events_by_duration ON events (duration_us, number, time, score, severity, depth_ppm, mark);
        DROP INDEX disturbances_by_time;
        DROP INDEX disturbances_by_label;
        CREATE INDEX disturbances_by_time ON disturbances (time, number, score, severity, depth_ppm, duration_us);
        CREATE INDEX disturbances_by_label ON disturbances (current_label, time, number, score, severity, depth_ppm, duration_us);
        CREATE INDEX disturbances_by_severity ON disturbances (severity, number, time, score, depth_ppm, duration_us, mark);
        CREATE INDEX disturbances_by_depth ON disturbances (depth_ppm, number, time, score, severity, duration_us, mark);
        CREATE INDEX disturbances_by_duration ON disturbances (duration_us, number, time, score, severity, depth_ppm, mark);
        """,
        """
        -- Kept by FetchStore and RecordAssembler. A record is being asked for until wanted_until, which is null once that is over.
        CREATE TABLE records (
            event INTEGER PRIMARY KEY REFERENCES events ON DELETE CASCADE, gateway TEXT NOT NULL, id TEXT NOT NULL, state TEXT NOT NULL,
            asked INTEGER NOT NULL, asked_by TEXT, answered INTEGER, wanted_until INTEGER, restarts INTEGER NOT NULL DEFAULT 0,
            name TEXT, total_bytes INTEGER, checksum INTEGER, bytes INTEGER NOT NULL DEFAULT 0,
            UNIQUE (gateway, id)
        ) STRICT;
        CREATE INDEX records_wanted ON records (wanted_until) WHERE wanted_until IS NOT NULL;
        CREATE TABLE record_pieces (
            event INTEGER NOT NULL REFERENCES records ON DELETE CASCADE, start INTEGER NOT NULL, data BLOB NOT NULL,
            PRIMARY KEY (event, start)
        ) STRICT;
        """,
    ];

    private readonly string _readerSettings;
    private readonly Sql _writer;
    private readonly Lock _writing = new();
    private long _revision = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();

    private Database(string path)
    {
        _readerSettings = new SqliteConnectionStringBuilder { DataSource = path, Mode = SqliteOpenMode.ReadOnly }.ToString();
        SqliteConnectionStringBuilder writerSettings = new()
        {
            DataSource = path,
            Pooling = false,
            ForeignKeys = true,
            DefaultTimeout = 5,
        };
        _writer = new Sql(writerSettings.ToString());
    }

    /// <summary>Changes with every write, so that a page can ask cheaply whether there is news.</summary>
    public long Revision => Interlocked.Read(ref _revision);

    /// <summary>The name of this database's session at the broker. It lives here because what was acknowledged is in this file.</summary>
    public string ClientId => Read(sql => sql.Query("SELECT client_id FROM identity", row => row.GetString(0)).First());

    public static Database Open(string path)
    {
        Database? database = null;
        try
        {
            path = Path.GetFullPath(path);
            Directory.CreateDirectory(Path.GetDirectoryName(path) ?? path);
            database = new Database(path);
            database.Migrate(path);
            DisturbanceWriter.ReadOldEvents(database);
            return database;
        }
        catch (Exception error)
        {
            database?.Dispose();
            if (error is SqliteException or IOException or UnauthorizedAccessException or ArgumentException)
            {
                throw new InputException(
                    $"Cannot use {path} as the database: {error.Message} Name another file with --database.", error);
            }

            throw;
        }
    }

    /// <summary>Records the session's topic filters, and returns those of earlier runs, which the broker may still hold.</summary>
    /// <exception cref="IOException">New filters cannot be recorded.</exception>
    public string[] ReplaceFilters(string[] filters)
    {
        try
        {
            string[] known = Read(sql => sql.Query("SELECT filter FROM subscriptions", row => row.GetString(0)).ToArray());
            foreach (string filter in filters.Except(known))
            {
                Write(sql => sql.Execute("INSERT INTO subscriptions VALUES ($1)", filter));
            }

            return [.. known.Except(filters)];
        }
        catch (SqliteException error)
        {
            throw new IOException($"Cannot write to the database: {error.Message} Check the disk.", error);
        }
    }

    public Sql OpenReader() => new(_readerSettings);

    public T Read<T>(Func<Sql, T> read)
    {
        using Sql sql = OpenReader();
        return read(sql);
    }

    /// <summary>Runs one transaction, which is on the disk when this returns.</summary>
    public T Write<T>(Func<Sql, T> write)
    {
        lock (_writing)
        {
            T result = _writer.InTransaction(write);
            Interlocked.Increment(ref _revision);
            return result;
        }
    }

    public void Dispose()
    {
        using SqliteConnection readers = new(_readerSettings);
        SqliteConnection.ClearPool(readers);
        lock (_writing)
        {
            _writer.Dispose();
        }
    }

    private void Migrate(string path)
    {
        long version = _writer.Number("PRAGMA user_version");
        if (_writer.Number("PRAGMA application_id") != ApplicationId && _writer.Number("SELECT count(*) FROM sqlite_schema") > 0)
        {
            throw new InputException($"{path} is another program's database. Name another file with --database.");
        }

        if (version > Migrations.Length)
        {
            throw new InputException(
                $"{path} has schema version {version}, and this program knows versions up to {Migrations.Length}. "
                + "Upgrade pmuedge-central.");
        }

        // FULL, because the broker forgets an event once we acknowledge it.
        _writer.Script("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864;");
        for (; version < Migrations.Length; version++)
        {
            string stamp = $"PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {version + 1};";
            Write(sql => sql.Script($"{Migrations[version]} {stamp}"));
        }
    }
}

using Npgsql;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Storage.Postgres;

/// <summary>A database that several servers may share. It may be away at any time, also at the start.</summary>
internal sealed class PostgresDatabase : Database
{
    private const int Readers = 16, DeadlineSeconds = 30;

    private static readonly TimeSpan Beat = TimeSpan.FromMilliseconds(500);

    private readonly PostgresAddress _address;
    private readonly NpgsqlDataSource _readers, _writers;
    private readonly Leadership _leadership;
    private readonly Lock _writing = new();
    private readonly ManualResetEventSlim _closing = new();
    private readonly List<Action> _firstWork = [];
    private readonly Thread _keeper;
    private PostgresSql? _writer;
    private volatile string? _notReady = "";

    private PostgresDatabase(PostgresAddress address)
    {
        _address = address;
        _readers = address.Source(Readers, DeadlineSeconds, "-c default_transaction_read_only=on -c max_parallel_workers_per_gather=0");

        // A writer's plans are kept, and must not be those that suit the small tables of the first day.
        _writers = address.Source(pool: 0, DeadlineSeconds, "-c enable_seqscan=off -c enable_bitmapscan=off");
        _leadership = new Leadership(address);
        _keeper = new Thread(Keep) { IsBackground = true, Name = "database lead" };
    }

    public override long Revision => Read(sql => sql.Number("SELECT revision FROM pmuedge_schema"));

    public override Standing Standing => _leadership.Standing;

    public override int Hearers => _leadership.Hearers;

    public override bool IsShared => true;

    private bool IsReady => _notReady is null;

    /// <summary>Until it is ready, it is for the thread that makes it so.</summary>
    private string? WhyClosed => Thread.CurrentThread == _keeper ? null : _notReady;

    /// <exception cref="InputException">It is there, but of no use.</exception>
    public static PostgresDatabase Open(PostgresAddress address)
    {
        PostgresDatabase database = new(address);
        try
        {
            database.Prepare();
        }
        catch (StorageException error) when (PostgresAddress.MayPass(error))
        {
            database._notReady = error.Message;
        }
        catch (Exception error)
        {
            database.Dispose();
            if (error is StorageException failure)
            {
                throw address.Unusable(failure);
            }

            throw;
        }

        database._keeper.Start();
        return database;
    }

    public override void WhenReached(Action work)
    {
        lock (_firstWork)
        {
            if (!IsReady)
            {
                _firstWork.Add(work);
                return;
            }
        }

        work();
    }

    public override Sql OpenReader() => WhyClosed is string why ? throw new StorageException(why) : new PostgresSql(_readers);

    public override T Write<T>(Func<Sql, T> write)
    {
        if (WhyClosed is string why)
        {
            throw new StorageException(why);
        }

        if (!_writing.TryEnter(TimeSpan.FromSeconds(DeadlineSeconds)))
        {
            throw new StorageException("PostgreSQL has not finished an earlier write.");
        }

        try
        {
            PostgresSql sql = Begin();
            T result = write(sql);

            // A server of an earlier release, in a group that is being upgraded, must not write to tables that it does not know.
            if (sql.Execute("UPDATE pmuedge_schema SET revision = revision + 1 WHERE version = $1", Migration.Latest) == 0)
            {
                throw new StorageException("Another server has upgraded the database. Upgrade this pmuedge-central too.");
            }

            sql.Execute("COMMIT");
            return result;
        }
        catch
        {
            DropWriter();
            throw;
        }
        finally
        {
            _writing.Exit();
        }
    }

    public override string ToString() => _address.ToString();

    public override void Dispose()
    {
        _closing.Set();
        if (!_keeper.IsAlive || _keeper.Join(TimeSpan.FromSeconds(5)))
        {
            _leadership.Dispose();
            _closing.Dispose();
        }

        lock (_writing)
        {
            DropWriter();
        }

        _writers.Dispose();
        _readers.Dispose();
    }

    private void Prepare()
    {
        using (NpgsqlDataSource patient = _address.Source(pool: 0, PostgresSchema.DeadlineSeconds, "-c lock_timeout=60s"))
        using (PostgresSql sql = new(patient))
        {
            sql.Begin();
            PostgresSchema.Migrate(sql, _address);
            sql.Execute("COMMIT");
        }

        _leadership.Renew(Hears);
        lock (_firstWork)
        {
            _firstWork.ForEach(work => work());
            _notReady = null;
        }
    }

    private void Keep()
    {
        while (!_closing.Wait(Beat))
        {
            try
            {
                if (IsReady)
                {
                    _leadership.Renew(Hears);
                }
                else
                {
                    Prepare();
                }
            }
            catch (Exception error) when (error is StorageException or InputException)
            {
                // The pool's idle connections have most likely gone too.
                _notReady = IsReady ? null : error.Message;
                _readers.Clear();
            }
        }
    }

    private PostgresSql Begin()
    {
        try
        {
            _writer?.Begin();
        }
        catch (StorageException)
        {
            // It may have been left over from before a restart.
            DropWriter();
        }

        if (_writer is null)
        {
            _writer = new PostgresSql(_writers);

            // The broker forgets an event once we acknowledge it.
            _writer.Execute("SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'");
            _writer.Begin();
        }

        return _writer;
    }

    /// <summary>Which also undoes its transaction.</summary>
    private void DropWriter()
    {
        _writer?.Dispose();
        _writer = null;
    }
}

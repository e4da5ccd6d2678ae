using System.Diagnostics;
using Npgsql;

namespace PmuEdge.Central.Storage.Postgres;

/// <summary>
/// The lead is an advisory lock on a connection of its own. It passes on at once when its holder dies. One that hangs loses its session
/// to PostgreSQL's idle timeout, and by its own clock stops leading before that.
/// </summary>
internal sealed class Leadership(PostgresAddress address) : IDisposable
{
    public const int Locks = 0x504D5545, WriterLock = 1; // "PMUE"

    private const int LeaderLock = 2, HearerLock = 3;

    private const string Ours = "FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = $1 AND objid = $2 "
        + "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";

    // A timeout of the session's own would miss a server that hangs in the middle of sending.
    private const string EndHungWriter = "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE usename = current_user "
        + $"AND wait_event LIKE 'Client%' AND greatest(query_start, state_change) < now() - interval '10 s' AND pid IN (SELECT pid {Ours})";

    private static readonly TimeSpan Term = TimeSpan.FromSeconds(4);

    private readonly NpgsqlDataSource _source = address.Source(pool: 0, seconds: 3, "-c idle_session_timeout=6s");
    private PostgresSql? _sql;
    private bool _holdsLead, _holdsHearer;
    private volatile Renewal? _latest;

    public Standing Standing => _latest is { } found && Stopwatch.GetElapsedTime(found.Asked) < Term ? found.Standing : Standing.Unknown;

    /// <summary>The servers that were connected to both the database and the broker, when last known.</summary>
    public int Hearers { get; private set; }

    /// <summary>To be called well within each term, by one thread.</summary>
    /// <param name="hears">A server without its broker leads only while no other has one.</param>
    public void Renew(bool hears)
    {
        try
        {
            _sql ??= new PostgresSql(_source);
            long asked = Stopwatch.GetTimestamp();
            if (hears != _holdsHearer)
            {
                _sql.Execute($"SELECT pg_advisory_{(hears ? "lock" : "unlock")}_shared({Locks}, {HearerLock})");
                _holdsHearer = hears;
            }

            Hearers = (int)_sql.Number($"SELECT count(*) {Ours}", Locks, HearerLock);
            if (hears || Hearers == 0)
            {
                _holdsLead = _holdsLead || _sql.Number($"SELECT pg_try_advisory_lock({Locks}, {LeaderLock})") == 1;
            }
            else if (_holdsLead)
            {
                (_latest, _holdsLead) = (new Renewal(Standing.Following, asked), false);
                _sql.Execute($"SELECT pg_advisory_unlock({Locks}, {LeaderLock})");
            }

            _latest = new Renewal(_holdsLead ? Standing.Leading : Standing.Following, asked);
            if (_holdsLead)
            {
                _sql.Execute(EndHungWriter, Locks, WriterLock);
            }
        }
        catch (StorageException)
        {
            Drop();
            throw;
        }
    }

    public void Dispose()
    {
        Drop();
        _source.Dispose();
    }

    private void Drop()
    {
        _latest = null;
        _sql?.Dispose();
        (_sql, _holdsLead, _holdsHearer) = (null, false, false);
    }

    private sealed record Renewal(Standing Standing, long Asked);
}

using PmuEdge.Central.Storage.Postgres;

namespace PmuEdge.Central.Storage;

/// <summary>A server's place among those that share its database.</summary>
internal enum Standing
{
    Leading,
    Following,

    /// <summary>The database does not answer.</summary>
    Unknown,
}

/// <summary>
/// One writer at a time, over all servers that share it, and readers that never wait for it. Times are stored as Unix milliseconds.
/// </summary>
internal abstract class Database : IDisposable
{
    /// <summary>Changes with every write of any server, so that a page can ask cheaply whether there is news.</summary>
    public abstract long Revision { get; }

    /// <summary>
    /// Whether this server is now the one, of those that share the database, to do what must be done once. It is cheap to ask, and can
    /// change at any time.
    /// </summary>
    public bool Leads => Standing == Standing.Leading;

    public virtual Standing Standing => Standing.Leading;

    /// <summary>Whether other servers can use it too.</summary>
    public virtual bool IsShared => false;

    /// <summary>Whether this server has its broker. One that has is preferred as the leader.</summary>
    public bool Hears { get; set; }

    /// <summary>How many of the servers have.</summary>
    public virtual int Hearers => 1;

    /// <summary>The name of this database's session at the broker. It lives here because what was acknowledged is stored here.</summary>
    public string ClientId => Read(sql => sql.Query("SELECT client_id FROM identity", row => row.GetString(0)).First());

    /// <param name="name">The path of an SQLite file, or a postgresql:// URL.</param>
    public static Database Open(string name, string? passwordFile = null) =>
        PostgresAddress.IsUrl(name) ? PostgresDatabase.Open(new PostgresAddress(name, passwordFile)) : SqliteDatabase.OpenFile(name);

    /// <summary>Records the session's topic filters, and returns those of earlier runs, which the broker may still hold.</summary>
    /// <exception cref="IOException">New filters cannot be recorded.</exception>
    public string[] ReplaceFilters(string[] filters)
    {
        try
        {
            string[] known = Read(sql => sql.Query("SELECT filter FROM subscriptions", row => row.GetString(0)).ToArray());
            foreach (string filter in filters.Except(known))
            {
                Write(sql => sql.Execute("INSERT INTO subscriptions VALUES ($1) ON CONFLICT DO NOTHING", filter));
            }

            return [.. known.Except(filters)];
        }
        catch (StorageException error)
        {
            throw new IOException($"Cannot write to the database: {error.Message} Check the disk.", error);
        }
    }

    /// <summary>For work at the start: now, or if the database has been away so far, before anything else may use it.</summary>
    public virtual void WhenReached(Action work) => work();

    public abstract Sql OpenReader();

    public T Read<T>(Func<Sql, T> read)
    {
        using Sql sql = OpenReader();
        return read(sql);
    }

    /// <summary>Runs one transaction, which is on the disk when this returns.</summary>
    public abstract T Write<T>(Func<Sql, T> write);

    public abstract void Dispose();
}

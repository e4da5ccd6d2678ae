namespace PmuEdge.Central.Storage;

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
    public virtual bool Leads => true;

    /// <summary>The name of this database's session at the broker. It lives here because what was acknowledged is stored here.</summary>
    public string ClientId => Read(sql => sql.Query("SELECT client_id FROM identity", row => row.GetString(0)).First());

    public static Database Open(string path) => SqliteDatabase.OpenFile(path);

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

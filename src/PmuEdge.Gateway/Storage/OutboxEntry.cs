namespace PmuEdge.Gateway.Storage;

/// <summary>An event read from the outbox, where it stays until it is removed.</summary>
/// <param name="Position">Grows along the queue, and is never used twice in one run: a segment's ordinal, then an offset in it.</param>
/// <param name="SoughtFrom">Where the search began. No event waits between there and <paramref name="Position"/>.</param>
internal sealed record OutboxEntry(long Position, byte[] Json, long SoughtFrom = 0)
{
    /// <summary>Where to look for the next event.</summary>
    public long End => Position + RecordFile.HeaderBytes + Json.Length;
}

/// <summary>Another process uses the state folder.</summary>
internal sealed class FolderInUseException(string folder) : IOException(
    $"another pmuedge is already using {folder}; stop it (systemctl stop pmuedge), or give this one its own --state-dir");

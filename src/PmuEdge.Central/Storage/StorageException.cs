namespace PmuEdge.Central.Storage;

/// <summary>The database failed, whichever kind it is. Nothing of the transaction was kept, unless it was the commit that failed.</summary>
internal sealed class StorageException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>It was a value that was refused, so trying the same again is in vain.</summary>
    public bool IsBadValue { get; init; }
}

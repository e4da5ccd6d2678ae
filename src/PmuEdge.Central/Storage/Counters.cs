namespace PmuEdge.Central.Storage;

/// <summary>Totals since the database was made. Retention does not lower them.</summary>
/// <param name="Stored">Like <paramref name="Duplicates"/> and <paramref name="Expired"/>, events, with each follow-up as one.</param>
internal sealed record Counters(
    long Stored, long Duplicates, long Expired, long DisturbancesStored, long DisturbancesExpired,
    IReadOnlyDictionary<string, long> SetAside)
{
    public long Events => Stored - Expired;

    public long Disturbances => DisturbancesStored - DisturbancesExpired;
}

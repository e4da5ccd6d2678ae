namespace PmuEdge.Messaging;

/// <summary>Waits that double up to a ceiling. Jitter keeps a fleet from returning to a restarted broker all at once.</summary>
internal sealed class Backoff(Random? random = null)
{
    public static readonly TimeSpan Longest = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan First = TimeSpan.FromSeconds(0.5);

    private TimeSpan _ceiling = First;

    public TimeSpan Next()
    {
        TimeSpan wait = _ceiling * (0.5 + ((random ?? Random.Shared).NextDouble() / 2));
        _ceiling = _ceiling * 2 < Longest ? _ceiling * 2 : Longest;
        return wait;
    }

    public void Reset() => _ceiling = First;
}

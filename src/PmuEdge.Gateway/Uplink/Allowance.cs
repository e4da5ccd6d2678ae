namespace PmuEdge.Gateway.Uplink;

/// <summary>A rate limit: so much may be spent at once, and it comes back evenly over the period.</summary>
internal sealed class Allowance(double most, TimeSpan period, TimeProvider clock)
{
    private long _countedAt = clock.GetTimestamp();
    private double _spent;

    /// <summary>How long until anything may be spent; zero or less if now.</summary>
    public TimeSpan Wait => (period * ((_spent + 1 - most) / most)) - clock.GetElapsedTime(_countedAt);

    public bool TrySpend(double amount = 1)
    {
        if (Wait > TimeSpan.Zero)
        {
            return false;
        }

        _spent = Math.Max(0, _spent - (most * (clock.GetElapsedTime(_countedAt) / period))) + amount;
        _countedAt = clock.GetTimestamp();
        return true;
    }
}

namespace PmuEdge.Central.Delivery;

/// <summary>
/// Whether the server really hears, on one connection. A broker may grant a subscription and deliver nothing, so the server sends itself
/// probes through it. Other messages prove as much, for a while.
/// </summary>
internal sealed class Hearing(TimeProvider clock)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(10), Patience = TimeSpan.FromSeconds(8);

    // For a server that may not publish: two reports of health missed.
    private static readonly TimeSpan PatienceWithoutProbes = TimeSpan.FromMinutes(11);

    private readonly Lock _gate = new();
    private long? _probedAt, _unansweredSince, _heardAt;
    private bool _everEchoed;

    public bool IsDeaf
    {
        get
        {
            lock (_gate)
            {
                return Age(_unansweredSince) > Patience && !(Age(_heardAt) <= (_everEchoed ? Patience : PatienceWithoutProbes));
            }
        }
    }

    public bool IsProven
    {
        get
        {
            lock (_gate)
            {
                return _everEchoed && _unansweredSince is null;
            }
        }
    }

    /// <summary>It hears gateways, but would be slow to notice if it stopped.</summary>
    public bool IsUnproven
    {
        get
        {
            lock (_gate)
            {
                return !_everEchoed && _heardAt is not null && Age(_unansweredSince) > 3 * Interval;
            }
        }
    }

    /// <summary>True if a probe is due, which then counts as sent.</summary>
    public bool TakeProbe()
    {
        lock (_gate)
        {
            if (Age(_probedAt) < Interval)
            {
                return false;
            }

            _probedAt = clock.GetTimestamp();
            _unansweredSince ??= _probedAt;
            return true;
        }
    }

    public void HeardOther()
    {
        lock (_gate)
        {
            _heardAt = clock.GetTimestamp();
        }
    }

    /// <returns>Whether probes were lost or late, as other messages then may have been.</returns>
    public bool HeardProbe()
    {
        lock (_gate)
        {
            bool wasLate = Age(_unansweredSince) > Patience / 2;
            (_unansweredSince, _everEchoed) = (null, true);
            return wasLate;
        }
    }

    private TimeSpan? Age(long? timestamp) => timestamp is long then ? clock.GetElapsedTime(then) : null;
}

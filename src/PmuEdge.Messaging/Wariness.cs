namespace PmuEdge.Messaging;

/// <summary>
/// Some brokers hang up on what their ACL denies. A step that events can do without is put off, longer each time, once connections keep
/// ending just after it. It is never given up, since the cause may as well be a flaky link.
/// </summary>
internal sealed class Wariness
{
    private const int Excused = 2;

    private static readonly TimeSpan Soon = TimeSpan.FromSeconds(2);

    private long _connectedAt;
    private long? _triedAt;
    private int _strikes;

    /// <summary>How long until the step may be taken on this connection; zero or less if now.</summary>
    public TimeSpan Wait => Delay - TimeProvider.System.GetElapsedTime(_connectedAt);

    private TimeSpan Delay => TimeSpan.FromSeconds(_strikes <= Excused ? 0 : Math.Min(5 * Math.Pow(4, _strikes - Excused - 1), 3600));

    public void Connected() => (_connectedAt, _triedAt) = (TimeProvider.System.GetTimestamp(), null);

    public void Tried() => _triedAt ??= TimeProvider.System.GetTimestamp();

    public void Disconnected()
    {
        if (_triedAt is long tried)
        {
            _strikes = TimeProvider.System.GetElapsedTime(tried) < Soon ? _strikes + 1 : 0;
            _triedAt = null;
        }
    }
}

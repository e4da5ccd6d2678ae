namespace PmuEdge.Gateway.Uplink;

/// <summary>
/// When health is due: at first, at an interval, and on a change of state. A state that flaps is reported at once for a few times, and then
/// once a minute, so that a loose cable cannot spend a metered link's allowance.
/// </summary>
internal sealed class HealthSchedule(TimeSpan interval, TimeProvider clock)
{
    public const int Burst = 10;
    private static readonly TimeSpan Spacing = TimeSpan.FromMinutes(1);

    private readonly long _started = clock.GetTimestamp();
    private TimeSpan _regularAt;
    private TimeSpan _changeAt = TimeSpan.MinValue / 2;

    private TimeSpan Now => clock.GetElapsedTime(_started);

    /// <summary>Zero or less when it is due.</summary>
    public TimeSpan Wait(bool changed) => (changed && _changeAt < _regularAt ? _changeAt : _regularAt) - Now;

    public void Sent()
    {
        TimeSpan now = Now;
        if (now < _regularAt)
        {
            TimeSpan rested = now - ((Burst - 1) * Spacing);
            _changeAt = (_changeAt > rested ? _changeAt : rested) + Spacing;
        }

        _regularAt = now + interval;
    }
}

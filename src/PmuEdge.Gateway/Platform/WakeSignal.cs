namespace PmuEdge.Gateway.Platform;

/// <summary>
/// Wakes one sleeping thread. Unlike an event handle it needs no disposing, so a late caller on another thread is harmless.
/// </summary>
internal sealed class WakeSignal
{
    private readonly object _gate = new();
    private bool _set;

    public void Set()
    {
        lock (_gate)
        {
            _set = true;
            Monitor.Pulse(_gate);
        }
    }

    /// <summary>True if it was set since the last wait. A time that has already passed does not wait.</summary>
    public bool Wait(TimeSpan time)
    {
        lock (_gate)
        {
            if (!_set && time > TimeSpan.Zero)
            {
                // Rounded up, or the last fraction of a millisecond would be spent spinning.
                Monitor.Wait(_gate, (int)Math.Min(Math.Ceiling(time.TotalMilliseconds), int.MaxValue));
            }

            bool wasSet = _set;
            _set = false;
            return wasSet;
        }
    }
}

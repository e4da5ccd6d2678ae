namespace PmuEdge.Gateway.Platform;

/// <summary>Wakes one sleeping thread. Unlike an event handle it needs no disposing, so a late caller on another thread is harmless.</summary>
internal sealed class Signal
{
    private readonly object gate = new();
    private bool set;

    public void Set()
    {
        lock (gate)
        {
            set = true;
            Monitor.Pulse(gate);
        }
    }

    /// <summary>True if it was set since the last wait. A time that has already passed does not wait.</summary>
    public bool Wait(TimeSpan time)
    {
        lock (gate)
        {
            if (!set && time > TimeSpan.Zero)
            {
                // Rounded up, or the last fraction of a millisecond would be spent spinning.
                Monitor.Wait(gate, (int)Math.Min(Math.Ceiling(time.TotalMilliseconds), int.MaxValue));
            }

            (bool was, set) = (set, false);
            return was;
        }
    }
}

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// Every wait on the reader's thread goes through this, so that its owner hears from it, and can stop it, whatever the link
/// does.
/// </summary>
internal sealed class SourceClock(IMonotonicTime time, Action onTick, CancellationToken stop)
{
    public static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private TimeSpan _due;

    public IMonotonicTime Time => time;

    public TimeSpan Now => time.Now;

    /// <exception cref="OperationCanceledException">It is time to stop.</exception>
    public void Tick()
    {
        stop.ThrowIfCancellationRequested();
        if (Now >= _due)
        {
            _due = Now + Interval;
            onTick();
        }
    }

    /// <param name="wait">Waits for at most the time that it is given, and says whether the wait is over.</param>
    /// <returns>False if the time ran out.</returns>
    public bool Until(Func<TimeSpan, bool> wait, TimeSpan patience)
    {
        for (TimeSpan end = Now + patience; end - Now is var left && left > TimeSpan.Zero; Tick())
        {
            if (wait(left < Interval ? left : Interval))
            {
                return true;
            }
        }

        return false;
    }

    public void Sleep(TimeSpan duration) => Until(
        slice =>
        {
            time.Sleep(slice);
            return false;
        },
        duration);
}

using System.Diagnostics;

namespace PmuEdge.Gateway.Sources;

/// <summary>Every wait on the reader's thread goes through this, so that its owner hears from it, and can stop it, whatever the link does.</summary>
internal sealed class SourceClock(Action beat, CancellationToken stop)
{
    public static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private TimeSpan _due;

    /// <summary>Monotonic, since the wall clock of a gateway jumps when it is first set.</summary>
    public static TimeSpan Now => Stopwatch.GetElapsedTime(0);

    /// <exception cref="OperationCanceledException">It is time to stop.</exception>
    public void Tick()
    {
        stop.ThrowIfCancellationRequested();
        if (Now >= _due)
        {
            _due = Now + Interval;
            beat();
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

    public void Sleep(TimeSpan time) => Until(
        slice =>
        {
            Thread.Sleep(slice);
            return false;
        },
        time);
}

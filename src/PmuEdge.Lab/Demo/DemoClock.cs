using System.Diagnostics;

namespace PmuEdge.Lab.Demo;

/// <summary>The one clock of the demo's PMUs. It starts in the past and runs fast, until it has caught up.</summary>
internal sealed class DemoClock
{
    public const int Speed = 24;

    /// <summary>The most that one tick moves it, so that a stall of the machine is not followed by a flood.</summary>
    private const double LongestTickSeconds = 5;

    private readonly Stopwatch _running = Stopwatch.StartNew();
    private readonly double _fastSeconds;
    private double _lastTick;

    /// <param name="fastSeconds">How much of the script is to pass before it meets the present.</param>
    public DemoClock(double fastSeconds)
    {
        DateTime start = DateTime.UtcNow.AddSeconds(-fastSeconds);
        Start = start.AddTicks(-(start.Ticks % TimeSpan.TicksPerSecond));
        _fastSeconds = fastSeconds;
    }

    public DateTime Start { get; }

    public double Seconds { get; private set; }

    public DateTime Now => Start.AddSeconds(Seconds);

    /// <summary>Moves on by the time since the last tick, but not past <paramref name="limit"/>.</summary>
    public void Tick(double limit)
    {
        double now = _running.Elapsed.TotalSeconds;
        double fast = Seconds + Math.Min(Speed * (now - _lastTick), LongestTickSeconds);
        Seconds = Math.Min(Math.Min(fast, _fastSeconds + now), limit);
        _lastTick = now;
    }
}

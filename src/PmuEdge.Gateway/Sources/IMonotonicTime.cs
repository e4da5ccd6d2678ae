using System.Diagnostics;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// The time by which a source's deadlines and retries run. It is monotonic, since the wall clock of a gateway jumps when it is
/// first set. TimeProvider would not serve: the reader blocks its thread, and TimeProvider has no way to sleep.
/// </summary>
internal interface IMonotonicTime
{
    TimeSpan Now { get; }

    void Sleep(TimeSpan time);
}

internal sealed class SystemTime : IMonotonicTime
{
    public static readonly SystemTime Instance = new();

    public TimeSpan Now => Stopwatch.GetElapsedTime(0);

    public void Sleep(TimeSpan time) => Thread.Sleep(time);
}

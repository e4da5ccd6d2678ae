using PmuEdge.Gateway.Sources;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>A paused clock that starts at 0. A wait moves it at once, and does on the way what was scheduled, in order.</summary>
internal sealed class VirtualTime : IMonotonicTime
{
    private readonly PriorityQueue<Action, (TimeSpan At, long Order)> _schedule = new();
    private long _scheduled;

    public TimeSpan Now { get; private set; }

    public long Milliseconds => Now.Ticks / TimeSpan.TicksPerMillisecond;

    public List<TimeSpan> Sleeps { get; } = [];

    public void After(TimeSpan delay, Action action) => _schedule.Enqueue(action, (Now + delay, _scheduled++));

    public void AtSecond(int second, Action action) => After(TimeSpan.FromSeconds(second) - Now, action);

    public void Every(TimeSpan period, Action action) => After(period, () =>
    {
        action();
        Every(period, action);
    });

    public void Sleep(TimeSpan time)
    {
        Sleeps.Add(time);
        Advance(time, until: () => false);
    }

    public void Advance(TimeSpan most, Func<bool> until)
    {
        TimeSpan end = Now + most;
        while (!until())
        {
            if (!_schedule.TryPeek(out _, out (TimeSpan At, long) next) || next.At > end)
            {
                Now = end;
                return;
            }

            Now = next.At;
            _schedule.Dequeue()();
        }
    }
}

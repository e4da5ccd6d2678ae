using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Service;

/// <summary>Counts the events found and logs them, though not so many that a storm would push all else out of the journal.</summary>
internal sealed class EventLog(Log log)
{
    private const int MostPerMinute = 12;

    private volatile string? last;
    private long count;
    private long lastFound;
    private long minuteStarted;
    private int inMinute;

    public long Count => Volatile.Read(ref count);

    /// <summary>The latest event, in words.</summary>
    public string? Last => last;

    public bool FoundWithin(TimeSpan time) => Volatile.Read(ref lastFound) is not 0 and var when && Stopwatch.GetElapsedTime(when) < time;

    public void Add(GridEvent found)
    {
        last = $"{found.Label} on {found.Station}/{found.Line} at {UtcTimeConverter.Format(found.Time)}, score {found.Score:0.#}";
        Volatile.Write(ref count, count + 1);
        Volatile.Write(ref lastFound, Stopwatch.GetTimestamp());
        if (minuteStarted == 0 || Stopwatch.GetElapsedTime(minuteStarted) > TimeSpan.FromMinutes(1))
        {
            (minuteStarted, inMinute) = (lastFound, 0);
        }

        if (++inMinute <= MostPerMinute)
        {
            log.Info($"event: {last}{(inMinute == MostPerMinute ? "; further events this minute are sent but not logged" : "")}");
        }
    }
}

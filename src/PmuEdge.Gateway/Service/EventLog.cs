using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Service;

/// <summary>Counts the events found and logs them, though not so many that a storm would push all else out of the journal.</summary>
internal sealed class EventLog(Log log)
{
    private const int MostPerMinute = 12;

    private volatile string? _last;
    private long _count;
    private long _lastFound;
    private long _minuteStarted;
    private int _inMinute;

    public long Count => Volatile.Read(ref _count);

    /// <summary>The latest event, in words.</summary>
    public string? Last => _last;

    public bool FoundWithin(TimeSpan time)
    {
        long lastFound = Volatile.Read(ref _lastFound);
        return lastFound != 0 && Stopwatch.GetElapsedTime(lastFound) < time;
    }

    public void Add(GridEvent found)
    {
        string onset = UtcTimeConverter.Format(found.Time);
        _last = $"{found.Label} on {found.Station}/{found.Line} at {onset}, score {found.Score:0.#}";
        Volatile.Write(ref _count, _count + 1);
        Volatile.Write(ref _lastFound, Stopwatch.GetTimestamp());
        if (_minuteStarted == 0 || Stopwatch.GetElapsedTime(_minuteStarted) > TimeSpan.FromMinutes(1))
        {
            _minuteStarted = _lastFound;
            _inMinute = 0;
        }

        if (++_inMinute <= MostPerMinute)
        {
            string note = _inMinute == MostPerMinute ? "; further events this minute are sent but not logged" : "";
            log.Info($"event: {_last}{note}");
        }
    }
}

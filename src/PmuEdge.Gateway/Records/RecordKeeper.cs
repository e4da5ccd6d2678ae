using System.Diagnostics;
using System.Runtime.InteropServices;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Records;
using PmuEdge.Gateway.Platform;
using PmuEdge.Messaging;
using PmuEdge.Recordings.Comtrade;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Records;

/// <summary>The queue of records between the detectors and the disk, and the thread that empties it. No detector ever waits here.</summary>
internal sealed class RecordKeeper : IRecordSink
{
    /// <summary>Half of it is kept for records that will not be offered again. One that is larger goes alone.</summary>
    public const int MostQueuedBytes = 4 << 20;

    private const int MostExpected = 1024;

    // A record is finished by then even if its PMU has fallen silent.
    private static readonly TimeSpan LongestPending = DetectorBank.LongestGap + TimeSpan.FromMinutes(2);

    private readonly object _gate = new();
    private readonly GatewaySettings _settings;
    private readonly RecordStore _store;
    private readonly Log _log;
    private readonly Thread _thread;
    private readonly Queue<Queued> _queue = new();
    private readonly Dictionary<string, long> _expected = [];
    private readonly HashSet<string> _logged = [];
    private volatile RecordsHealth _health;
    private string? _unlogged;
    private int _queuedBytes;
    private bool _closing;

    public RecordKeeper(GatewaySettings settings, RecordStore store, Log log)
    {
        (_settings, _store, _log) = (settings, store, log);
        _health = new RecordsHealth(0, 0, 0, 0, settings.Records.Send && settings.TakesRequests);
        _thread = new Thread(Run) { Name = "records", IsBackground = true };
        _thread.Start();
    }

    public RecordsHealth Health => _health;

    /// <summary>Takes each event before anyone can ask for its record.</summary>
    public void Expect(GridEvent addressed)
    {
        lock (_gate)
        {
            foreach ((string id, long since) in _expected)
            {
                _ = Stopwatch.GetElapsedTime(since) > LongestPending && _expected.Remove(id);
            }

            if (RecordQueue.HasRecord(addressed) && _expected.Count < MostExpected)
            {
                _expected[addressed.Id] = Stopwatch.GetTimestamp();
            }
        }
    }

    /// <summary>Once this is false, the record is on the disk or never will be.</summary>
    public bool IsPending(string id)
    {
        lock (_gate)
        {
            return _expected.TryGetValue(id, out long since) && Stopwatch.GetElapsedTime(since) <= LongestPending;
        }
    }

    public bool TryTake(in LineRecord record)
    {
        int limit = record.IsLastChance ? MostQueuedBytes : MostQueuedBytes / 2;
        GridEvent addressed = EventCodec.Address(record.Event, _settings.Gateway);
        ComtradeWriter writer = new(record, addressed, _settings.Records.Company);
        lock (_gate)
        {
            if (_queuedBytes == 0 || _queuedBytes + writer.Length <= limit)
            {
                Queued queued = new(addressed, writer.Length);
                writer.WriteTo(queued.File);
                _queue.Enqueue(queued);
                _queuedBytes += writer.Length;
                Monitor.Pulse(_gate);
                return true;
            }

            if (record.IsLastChance)
            {
                Settle(addressed.Id, "they come faster than the disk takes them");
            }

            return false;
        }
    }

    /// <summary>Waits for the queue to be written.</summary>
    public void Close(TimeSpan timeout)
    {
        lock (_gate)
        {
            _closing = true;
            Monitor.Pulse(_gate);
        }

        _thread.Join(timeout);
    }

    private void Run()
    {
        Disk.Try(_store.Tidy);
        while (Next() is { } next)
        {
            string? problem;
            try
            {
                problem = _store.Add(next.Event, next.File);
            }
            catch (Exception error) when (Disk.IsFailure(error))
            {
                problem = $"the disk does not take them ({error.Message})";
            }

            bool isLast;
            string? news;
            lock (_gate)
            {
                _queuedBytes -= next.File.Length;
                next.Free();
                Settle(next.Event.Id, problem);
                (isLast, news, _unlogged) = (_queue.Count == 0, _unlogged, null);
            }

            if (isLast)
            {
                _store.SaveCount();
            }

            if (news is not null)
            {
                _log.Warning(news);
            }
        }
    }

    private Queued? Next()
    {
        lock (_gate)
        {
            _health = _health with { Held = _store.Held, Bytes = _store.Bytes };
            while (_queue.Count == 0 && !_closing)
            {
                Monitor.Wait(_gate);
            }

            return _queue.Count > 0 ? _queue.Dequeue() : null;
        }
    }

    private void Settle(string id, string? problem)
    {
        _expected.Remove(id);
        _health = problem is null
            ? _health with { Kept = _health.Kept + 1, Held = _store.Held, Bytes = _store.Bytes, Problem = null }
            : _health with { Skipped = _health.Skipped + 1, Problem = Text.Clip($"records are being skipped: {problem}", 300) };

        // Each cause once, since severe and slight events may take turns for months.
        _unlogged ??= problem is not null && _logged.Add(problem.Split('(')[0]) ? _health.Problem : null;
    }

    /// <summary>Outside the managed heap, where an array this large would stay resident long after it was written.</summary>
    private sealed unsafe class Queued(GridEvent addressed, int length)
    {
        private readonly void* _memory = NativeMemory.Alloc((nuint)length);

        public GridEvent Event => addressed;

        public Span<byte> File => new(_memory, length);

        public void Free() => NativeMemory.Free(_memory);
    }
}

using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Sources;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Service;

/// <summary>The detector's thread: it reads the PMU and scores. Other threads see only the snapshots that it leaves.</summary>
internal sealed class Detection : IDisposable
{
    private static readonly TimeSpan SnapshotInterval = TimeSpan.FromSeconds(1);

    private readonly DetectorBank _bank;
    private readonly PmuReader _reader;
    private readonly Action _ticked;
    private readonly Log _log;
    private readonly CancellationTokenSource _stop = new();
    private readonly Thread _thread;
    private volatile Snapshot _latest;
    private long _lastSnapshot;
    private long _ticks;
    private long? _silentSince;

    /// <param name="found">Called on the detector's thread, as is <paramref name="ticked"/>.</param>
    public Detection(GatewaySettings settings, SourceOptions source, Action<GridEvent> found, Action ticked, Log log)
    {
        _ticked = ticked;
        _log = log;
        _bank = new DetectorBank(settings.Detector, settings.Tree, found);
        _reader = new PmuReader(source, settings.Lines, _bank, LogSource)
        {
            Tick = Tick,
            Silent = FallSilent,
            Urgent = () => _bank.Recording,
        };
        _latest = Take();
        _thread = new Thread(Run) { Name = "detector", IsBackground = true };
    }

    public Snapshot Latest => _latest;

    /// <summary>Grows as long as the loop turns, with or without a PMU.</summary>
    public long Ticks => Volatile.Read(ref _ticks);

    public void Start() => _thread.Start();

    public void CountTick() => Volatile.Write(ref _ticks, _ticks + 1);

    /// <summary>Ends reading, and raises any event in progress.</summary>
    public void Stop(TimeSpan timeout)
    {
        _stop.Cancel();
        _thread.Join(timeout);
    }

    public void Dispose()
    {
        if (!_thread.IsAlive)
        {
            _stop.Dispose();
        }
    }

    private void Run()
    {
        _reader.Run(_stop.Token);
        _bank.Flush();
        _latest = Take();
    }

    private void Tick()
    {
        CountTick();
        EndWhatIsOpenAfterLongSilence();
        bool learningChanged = _bank.Learning != _latest.Learning;
        bool problemChanged = _reader.Problem != _latest.Problem;
        if (learningChanged || problemChanged || Stopwatch.GetElapsedTime(_lastSnapshot) >= SnapshotInterval)
        {
            if (learningChanged)
            {
                _log.Info(_bank.Learning ? "learning the line anew" : "the line is learned; watching for events");
            }

            _latest = Take();
            _lastSnapshot = Stopwatch.GetTimestamp();
        }

        _ticked();
    }

    private void FallSilent()
    {
        _bank.CloseRecords();
        _silentSince = Stopwatch.GetTimestamp();
    }

    /// <summary>The detector learns of a gap only from the frame after it, which a dead PMU never sends.</summary>
    private void EndWhatIsOpenAfterLongSilence()
    {
        if (_silentSince is long since && Stopwatch.GetElapsedTime(since) > DetectorBank.LongestGap)
        {
            _silentSince = null;
            _bank.Flush();
        }

        _silentSince = _reader.IsSilent ? _silentSince : null;
    }

    private void LogSource(string text) => _log.Write(text == _reader?.Problem ? LogLevel.Error : LogLevel.Info, text);

    private Snapshot Take() => new(_reader.Problem, _bank.Learning, _reader.Status(), _bank.Status());

    /// <param name="Problem">Why there is no usable data; null while there is.</param>
    internal sealed record Snapshot(string? Problem, bool Learning, SourceStatus Source, IReadOnlyList<LineStatus> Lines)
    {
        public bool Storming { get; } = Lines.Any(line => line.Storms.Count > 0);
    }
}

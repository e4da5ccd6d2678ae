using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Records;
using PmuEdge.Gateway.Sources;
using PmuEdge.Lines;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Watching;

/// <summary>One source's thread: it reads the PMU and scores. Other threads see only the snapshots that it leaves.</summary>
internal sealed class Detection : IDisposable
{
    private static readonly TimeSpan SnapshotInterval = TimeSpan.FromSeconds(1);

    private readonly DetectorBank _bank;
    private readonly PmuReader _reader;
    private readonly ModelStore _models;
    private readonly BlindLines _blind = new();
    private readonly Action _ticked;
    private readonly Log _log;
    private readonly string _prefix;
    private readonly CancellationTokenSource _stop = new();
    private readonly Thread _thread;
    private readonly long _started = Stopwatch.GetTimestamp();
    private volatile Snapshot _latest;
    private TimeSpan _lastSnapshot;
    private DateTime _wellAt = DateTime.UtcNow;
    private string? _sourceProblem;
    private long _progress;
    private long? _silentSince;

    /// <param name="found">Called on this source's thread, as is <paramref name="ticked"/>.</param>
    public Detection(
        GatewaySettings settings, WatchedSource source, string stateDir, Func<DecisionTree> tree, IRecordSink? records,
        Action<GridEvent, Detection> found, Action ticked, Log log)
    {
        _ticked = ticked;
        _log = log;
        _prefix = settings.OtherSources.Count > 0 ? $"Source {source.Number}: " : "";
        _models = new ModelStore(Path.Combine(stateDir, $"model-{source.Number}"), settings.Detector, log);
        Unwatched = new UnwatchedLog(Path.Combine(stateDir, $"unwatched-{source.Number}"), log);
        _bank = new DetectorBank(settings.Detector, settings.Tree, message => found(message, this)) { Records = records, Tree = tree };
        _bank.Created += _models.Restore;
        _bank.Created += Unwatched.Restore;
        _reader = new PmuReader(source.Options, source.Lines, _bank, LogSource)
        {
            Tick = Tick,
            Silent = FallSilent,
            Urgent = () => _bank.Recording,
        };
        _latest = Take();
        _thread = new Thread(Run) { Name = "detector", IsBackground = true };
    }

    public Snapshot Latest => _latest;

    public UnwatchedLog Unwatched { get; }

    /// <summary>When the loop last turned, with or without a PMU.</summary>
    public long Progress => Volatile.Read(ref _progress);

    public void Start() => _thread.Start();

    public void CountTick() => Volatile.Write(ref _progress, Stopwatch.GetTimestamp());

    public void Cancel() => _stop.Cancel();

    public void Join(TimeSpan timeout) => _thread.Join(timeout);

    public void Save(TimeSpan timeout)
    {
        // A thread that has not ended still owns its detectors.
        if (!_thread.IsAlive)
        {
            _models.Close(_bank, timeout / 2);
        }

        Unwatched.Close(timeout / 2);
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
        if (learningChanged || _reader.Problem != _sourceProblem || Stopwatch.GetElapsedTime(_started) - _lastSnapshot >= SnapshotInterval)
        {
            if (learningChanged)
            {
                _log.Info(_prefix + (_bank.Learning ? "learning the line anew" : "the line is learned; watching for events"));
            }

            Snapshot now = Take();
            LogLines(_latest, now);
            _latest = now;
            _models.SaveIfDue(_bank, _lastSnapshot);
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

    private void LogSource(string text) => _log.Write(text == _reader?.Problem ? LogLevel.Error : LogLevel.Info, _prefix + text);

    private void LogLines(Snapshot before, Snapshot now)
    {
        if (_sourceProblem is null && !now.Problems.SequenceEqual(before.Problems))
        {
            now.Problems.Except(before.Problems).ToList().ForEach(problem => _log.Error(problem.Text));
            if (now.Problems.Count == 0 && before.HasBlindLine)
            {
                _log.Info($"{_prefix}every line is watched again");
            }
        }
    }

    private Snapshot Take()
    {
        (TimeSpan elapsed, DateTime now) = (Stopwatch.GetElapsedTime(_started), DateTime.UtcNow);
        double seconds = (elapsed - _lastSnapshot).TotalSeconds;
        _wellAt = _sourceProblem is null ? now : _wellAt;
        (_lastSnapshot, _sourceProblem) = (elapsed, _reader.Problem);
        Unwatched.Collect(_bank, elapsed);
        IReadOnlyList<LineFeed> feeds = _reader.Receiver.Sampler.Feeds;
        LineStatus[] lines = [.. _bank.Status().Select(line => line with { Problem = _sourceProblem, Unwatched = null })];
        List<WatchProblem> problems = _sourceProblem is null ? [] : [new WatchProblem(_prefix + _sourceProblem, _wellAt)];
        if (_sourceProblem is not null)
        {
            _blind.Excuse();
        }

        foreach (LineFeed feed in _sourceProblem is null ? feeds : [])
        {
            if (_blind.Judge(feed, feed.Info is null ? null : _bank.Detectors[feed.Index], seconds, now) is { } problem)
            {
                problems.Add(problem with { Text = _prefix + problem.Text });
                if (feed.Info is not null)
                {
                    lines[feed.Index] = lines[feed.Index] with { Problem = problem.Text };
                }
            }
        }

        string[] doubts = [.. feeds.Select(feed => feed.Sampler?.Doubt).OfType<string>().Distinct().Select(doubt => _prefix + doubt)];
        return new Snapshot(problems, doubts, _bank.Learning, _reader.Status(), lines)
        {
            HasBlindLine = _sourceProblem is null && problems.Count > 0,
        };
    }

    /// <param name="Problems">Why the source has no usable data, or else why each blind line is so.</param>
    /// <param name="Doubts">What the values show to be wrong with the PMU's settings.</param>
    internal sealed record Snapshot(
        IReadOnlyList<WatchProblem> Problems,
        IReadOnlyList<string> Doubts,
        bool Learning,
        SourceStatus Source,
        IReadOnlyList<LineStatus> Lines)
    {
        public bool HasBlindLine { get; init; }

        /// <summary>Changes with any of the problems or doubts, or the number of lines.</summary>
        public int Digest { get; } = HashCode.Combine(Lines.Count, string.Concat([.. Problems.Select(problem => problem.Text), .. Doubts]));

        public bool Storming { get; } = Lines.Any(line => line.Storms.Count > 0);
    }
}

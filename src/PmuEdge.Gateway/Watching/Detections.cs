using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Records;
using PmuEdge.Gateway.Sources;
using PmuEdge.Gateway.Status;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Watching;

/// <summary>A gateway's sources, each on its own thread so that none waits for another, and what they come to together.</summary>
internal sealed class Detections : IDisposable
{
    private const int MostSpansInHealth = 12, MostSpansInReply = 36;

    private readonly Detection[] _all;

    /// <param name="found">Called on a source's thread, as is <paramref name="ticked"/>.</param>
    public Detections(
        GatewaySettings settings, string stateDir, Func<DecisionTree> tree, IRecordSink? records,
        Action<GridEvent, Detection> found, Action ticked, Log log) =>
        _all = [.. settings.Sources.Select(source => new Detection(settings, source, stateDir, tree, records, found, ticked, log))];

    /// <summary>Grows as long as every source's loop turns.</summary>
    public long Ticks => _all.Min(detection => detection.Progress);

    /// <summary>The first reason why some line is not watched; null if all are.</summary>
    public WatchProblem? Problem
    {
        get
        {
            foreach (Detection detection in _all)
            {
                if (detection.Latest.Problems is [WatchProblem first, ..])
                {
                    return first;
                }
            }

            return null;
        }
    }

    /// <summary>Changes when there is news of any line, which health is to carry at once.</summary>
    public int Digest
    {
        get
        {
            int digest = 0;
            foreach (Detection detection in _all)
            {
                digest = HashCode.Combine(digest, detection.Latest.Digest);
            }

            return digest;
        }
    }

    public bool Learning => Array.TrueForAll(_all, static detection => detection.Latest.Learning);

    public bool Storming => Array.Exists(_all, static detection => detection.Latest.Storming);

    /// <summary>The worst that any PMU says of its clock.</summary>
    public TimeQuality? ClockQuality =>
        Array.Exists(_all, static detection => detection.Latest.Source.ClockLocked == false) ? TimeQuality.Unlocked
        : Array.Exists(_all, static detection => detection.Latest.Source.ClockLocked == true) ? TimeQuality.Locked
        : null;

    public IEnumerable<string> Problems => _all.SelectMany(detection => detection.Latest.Problems).Select(problem => problem.Text);

    public IEnumerable<string> Doubts => _all.SelectMany(detection => detection.Latest.Doubts).Concat(Namesakes());

    public IReadOnlyList<LineStatus> Lines => [.. _all.SelectMany(detection => detection.Latest.Lines)];

    public void Start() => Array.ForEach(_all, detection => detection.Start());

    /// <summary>Ends reading, and raises any event in progress.</summary>
    public void Stop(TimeSpan timeout)
    {
        long since = Stopwatch.GetTimestamp();
        Array.ForEach(_all, detection => detection.Cancel());
        Array.ForEach(_all, detection => detection.Join(TimeLeft(timeout, since)));
    }

    /// <summary>Last of all, so that spans which the broker has just taken are not sent again.</summary>
    public void Save(TimeSpan timeout)
    {
        long since = Stopwatch.GetTimestamp();
        Array.ForEach(_all, detection => detection.Save(TimeLeft(timeout, since)));
    }

    public static TimeSpan TimeLeft(TimeSpan allowed, long since) =>
        allowed - Stopwatch.GetElapsedTime(since) is var left && left > TimeSpan.Zero ? left : TimeSpan.Zero;

    public void Delivered(HealthMessage health) => Array.ForEach(_all, detection => detection.Unwatched.Delivered(health.Unwatched ?? []));

    public IReadOnlyList<UnwatchedReport> LatestSpans() => [.. _all
        .SelectMany(one => one.Unwatched.Sent().Concat(one.Unwatched.Waiting())).OrderBy(span => span.From).TakeLast(MostSpansInReply)];

    /// <summary>Fills in all that health says of sources and lines.</summary>
    public HealthMessage Describe(HealthMessage health)
    {
        Detection.Snapshot[] now = [.. _all.Select(detection => detection.Latest)];
        SourceStatus[] sources = [.. now.Select(snapshot => snapshot.Source)];
        LineStatus[] lines = [.. now.SelectMany(snapshot => snapshot.Lines)];
        UnwatchedReport[] spans = [.. _all.SelectMany(one => one.Unwatched.Waiting()).OrderBy(span => span.From).Take(MostSpansInHealth)];
        return health with
        {
            DataFrames = sources.Sum(source => source.DataFrames),
            BadFrames = sources.Sum(source => source.BadFrames),
            UnusableFrames = sources.Sum(source => source.UnusableFrames),
            DroppedFrames = sources.Sum(source => source.DroppedFrames),
            ForeignDatagrams = sources.Sum(source => source.ForeignDatagrams),
            Connections = sources.Sum(source => source.Connections),
            BadStamps = lines.Sum(line => line.BadStamps),
            UnevenStamps = sources.Sum(source => source.UnevenStamps),
            Gaps = lines.Sum(line => line.Gaps),
            ClockJumps = lines.Sum(line => line.ClockJumps),
            TimeQuality = ClockQuality,
            ClockOffsetS = sources.MaxBy(source => source.ClockOffsetSeconds * source.ClockOffsetSeconds)!.ClockOffsetSeconds,
            Lines = lines.Length,
            LinesLearning = lines.Count(line => line.Learning),
            LinesUnwatched = lines.Count(line => line.Problem is not null),
            Impaired = HealthWords.Impaired(lines),
            Storms = HealthWords.Storms(lines),
            Doubts = HealthWords.Few(Doubts),
            EventsSummed = lines.Sum(line => line.EventsSummed),
            OpenDisturbances = lines.Sum(line => line.OpenDisturbances),
            Unwatched = spans.Length > 0 ? spans : null,
            Sources = now.Length > 1 ? [.. now.Select(HealthOf)] : null,
        };
    }

    public void Dispose() => Array.ForEach(_all, detection => detection.Dispose());

    private static SourceHealth HealthOf(Detection.Snapshot now, int index) => new(
        index + 1, Watching: now.Problems.Count == 0, now.Lines.Count, now.Source.DataFrames, now.Source.BadFrames, now.Source.Connections);

    private IEnumerable<string> Namesakes() => Lines.CountBy(line => $"{line.Station}/{line.Line}").Where(name => name.Value > 1)
        .Select(name => $"Several sources have a line {name.Key}, so their events cannot be told apart. Name each under [[line]].");
}

using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Settings;
using PmuEdge.Gateway.Sources;

namespace PmuEdge.Gateway.Service;

/// <summary>The detector's thread: it reads the PMU and scores. Other threads see only the snapshots that it leaves.</summary>
internal sealed class Detection : IDisposable
{
    private static readonly TimeSpan SnapshotInterval = TimeSpan.FromSeconds(1);

    private readonly DetectorBank bank;
    private readonly PmuReader reader;
    private readonly Action ticked;
    private readonly Log log;
    private readonly CancellationTokenSource stop = new();
    private readonly Thread thread;
    private volatile Snapshot latest;
    private long lastSnapshot;
    private long beats;

    /// <param name="found">Called on the detector's thread, as is <paramref name="ticked"/>.</param>
    public Detection(GatewaySettings settings, SourceOptions source, Action<GridEvent> found, Action ticked, Log log)
    {
        this.ticked = ticked;
        this.log = log;
        bank = new DetectorBank(settings.Detector, settings.Tree, found);
        reader = new PmuReader(source, settings.Lines, bank, LogSource) { Tick = Tick, Silent = bank.Flush, Urgent = () => bank.Recording };
        latest = Take();
        thread = new Thread(Run) { Name = "detector", IsBackground = true };
    }

    public Snapshot Latest => latest;

    /// <summary>Grows as long as the loop turns, with or without a PMU.</summary>
    public long Beats => Volatile.Read(ref beats);

    public void Start() => thread.Start();

    public void Beat() => Volatile.Write(ref beats, beats + 1);

    /// <summary>Ends reading, and raises any event in progress.</summary>
    public void Stop(TimeSpan patience)
    {
        stop.Cancel();
        thread.Join(patience);
    }

    public void Dispose()
    {
        if (!thread.IsAlive)
        {
            stop.Dispose();
        }
    }

    private void Run()
    {
        reader.Run(stop.Token);
        bank.Flush();
        latest = Take();
    }

    private void Tick()
    {
        Beat();
        if (reader.Problem != latest.Problem || bank.Learning != latest.Learning || Stopwatch.GetElapsedTime(lastSnapshot) >= SnapshotInterval)
        {
            if (bank.Learning != latest.Learning)
            {
                log.Info(bank.Learning ? "learning the line anew" : "the line is learned; watching for events");
            }

            latest = Take();
            lastSnapshot = Stopwatch.GetTimestamp();
        }

        ticked();
    }

    private void LogSource(string text) => log.Write(text == reader?.Problem ? LogLevel.Error : LogLevel.Info, text);

    private Snapshot Take() => new(reader.Problem, bank.Learning, reader.Status(), bank.Status());

    /// <param name="Problem">Why there is no usable data; null while there is.</param>
    internal sealed record Snapshot(string? Problem, bool Learning, SourceStatus Source, IReadOnlyList<LineStatus> Lines);
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Lab.Evaluate;

/// <param name="Sent">The stamp of the frame on which it was sent. The event's own time is that of which it tells.</param>
internal sealed record SentEvent(GridEvent Event, DateTime Sent);

/// <summary>All that was said of one disturbance, in order.</summary>
internal sealed class ReportedDisturbance(SentEvent first)
{
    public List<SentEvent> Messages { get; } = [first];

    public GridEvent First => Messages[0].Event;
}

/// <summary>Runs the detector, and files each follow-up under its first event.</summary>
internal sealed class DisturbanceLog : ISampleSink
{
    private readonly List<ReportedDisturbance> _disturbances = [];
    private readonly bool _keepsFeatures;
    private long _nowNs;

    public DisturbanceLog(DetectorOptions options, DecisionTree tree, bool keepsFeatures)
    {
        _keepsFeatures = keepsFeatures;
        Bank = new DetectorBank(options, tree, OnEvent);
    }

    public DetectorBank Bank { get; }

    public void Configure(IReadOnlyList<LineInfo> lines) => Bank.Configure(lines);

    public void Add(int line, in LineSample sample)
    {
        _nowNs = sample.TimeNs;
        Bank.Add(line, sample);
    }

    public IReadOnlyList<ReportedDisturbance> Finish()
    {
        Bank.Flush();
        return _disturbances;
    }

    private static bool IsSame(GridEvent one, GridEvent other) =>
        (one.Time, one.Label, one.Station, one.Line) == (other.Time, other.Label, other.Station, other.Line);

    private void OnEvent(GridEvent found)
    {
        GridEvent kept = _keepsFeatures ? found with { Origin = null } : found with { Origin = null, Trace = null, Features = null };
        SentEvent message = new(kept, Timing.ToMillisecond(_nowNs));
        if (found.Origin is { } origin && _disturbances.FindLast(known => IsSame(known.First, origin.First)) is { } disturbance)
        {
            disturbance.Messages.Add(message);
        }
        else
        {
            _disturbances.Add(new ReportedDisturbance(message));
        }
    }
}

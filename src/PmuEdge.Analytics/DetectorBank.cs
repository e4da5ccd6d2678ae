using PmuEdge.Analytics.Coverage;
using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Records;
using PmuEdge.Analytics.Watchers.Swings;

namespace PmuEdge.Analytics;

/// <summary>A detector for each line of a stream. One thread owns it, and events are raised on that thread.</summary>
internal sealed class DetectorBank(DetectorOptions options, DecisionTree tree, Action<GridEvent> onEvent) : ISampleSink
{
    /// <summary>An open disturbance outlasts a gap of this length, and no longer.</summary>
    public static readonly TimeSpan LongestGap = TimeSpan.FromTicks(OctaveBank.LongestGapNs / TimeSpan.NanosecondsPerTick);

    // A stream that keeps renaming its lines must not fill the memory.
    private const int MostLinesRemembered = 256;

    private readonly Dictionary<(string Station, string Line), LineCoverage> _coverages = [];
    private LineDetector[] _detectors = [];

    public IReadOnlyList<LineDetector> Detectors => _detectors;

    /// <summary>Asked once for each event. No model depends on the tree, so it may be another each time.</summary>
    public Func<DecisionTree> Tree { get; init; } = () => tree;

    /// <summary>Called for each new detector, before its first sample, to give it what an earlier run left.</summary>
    public Action<LineDetector>? Created { get; set; }

    /// <summary>Takes each event's record. Set it before the first configuration; without it no line keeps the frames for one.</summary>
    public IRecordSink? Records { get; set; }

    /// <summary>Called with the line's index for every step that is scored.</summary>
    public Action<int, StepScore>? Scored { get; set; }

    /// <summary>True until some line can raise an event.</summary>
    public bool Learning => Array.TrueForAll(_detectors, static detector => detector.Learning);

    /// <summary>True while any line has an event that is yet to be raised.</summary>
    public bool Recording => Array.Exists(_detectors, static detector => detector.Recording);

    /// <summary>A line that was there before keeps its model.</summary>
    public void Configure(IReadOnlyList<LineInfo> lines)
    {
        List<LineDetector> old = [.. _detectors];
        LineDetector[] detectors = new LineDetector[lines.Count];
        for (int i = 0; i < detectors.Length; i++)
        {
            LineInfo line = lines[i];
            detectors[i] = old.Find(detector => detector.Line == line) ?? Create(line);
            old.Remove(detectors[i]);
        }

        old.ForEach(detector => detector.Flush());
        _detectors = detectors;
    }

    public void Add(int line, in LineSample sample) => _detectors[line].Add(sample);

    /// <summary>Sends any event in progress with what there is. Samples may go on coming afterwards.</summary>
    public void CloseRecords() => Array.ForEach(_detectors, static detector => detector.CloseRecord());

    /// <summary>The same, and ends all that is open as truncated: at a stop, the end of a file or a long silence.</summary>
    public void Flush() => Array.ForEach(_detectors, static detector => detector.Flush());

    /// <summary>The same at the end of a recording, where a line that is not being watched never will be.</summary>
    public void End()
    {
        Flush();
        Array.ForEach(_detectors, static detector => detector.End());
    }

    public IReadOnlyList<LineStatus> Status() => Array.ConvertAll(_detectors, static detector => detector.Status());

    private LineDetector Create(LineInfo line)
    {
        if (_coverages.Count >= MostLinesRemembered)
        {
            _coverages.Clear();
        }

        LineCoverage coverage = _coverages.GetValueOrDefault((line.Station, line.Name)) ?? new LineCoverage();
        _coverages[(line.Station, line.Name)] = coverage;
        LineDetector? detector = null;
        detector = new LineDetector(line, coverage, options, Tree, onEvent, OnScore, Records);
        Created?.Invoke(detector);
        return detector;

        // The index is looked up each time, since a new configuration may move the line.
        void OnScore(StepScore score) => Scored?.Invoke(Array.IndexOf(_detectors, detector), score);
    }
}

using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>
/// The detector of one line. It turns samples into frames and steps on a clock that only moves forward, and hands them on.
/// </summary>
internal sealed class LineDetector
{
    // Anything larger is a broken value, and its square would swamp the sums.
    private const double LargestValue = 1e10;

    private readonly Timing _timing;
    private readonly StampGuard _stamps;
    private readonly FrameFilter _filter;
    private readonly EventTracker _tracker;
    private long _lastNs = -1;
    private long _stepStartNs, _stepEndNs;
    private long _badStampsSeen, _gaps, _clockJumps;

    public LineDetector(
        LineInfo line, DetectorOptions options, DecisionTree tree, Action<GridEvent> onEvent, Action<StepScore> onScore)
    {
        Line = line;
        _timing = new Timing(line.FramesPerSecond, options);
        _stamps = new StampGuard(_timing);
        _filter = new FrameFilter(_timing);
        EventRecorder recorder = new(line, _timing, options, tree);
        _tracker = new EventTracker(_timing, options, _filter, recorder, onEvent, onScore);
    }

    public LineInfo Line { get; }

    public bool Learning => _tracker.Learning;

    public bool Recording => _tracker.Recording;

    public void Add(in LineSample sample)
    {
        // No current has no angle, and a PMU that cannot find the frequency reports 0.
        double sine = sample.CurrentA == 0 ? double.NaN : Math.Sin(sample.AngleRad);
        double frequencyHz = sample.FrequencyHz == 0 ? double.NaN : sample.FrequencyHz;
        LineVector value = new(sample.VoltageV, sample.CurrentA, sine, frequencyHz);
        LineVector usable = LineVector.Select(LineVector.Abs(value) < LargestValue, value, double.NaN);
        LineFrame frame = new(_stamps.Snap(sample.TimeNs), usable, sample.Quality);
        StampVerdict verdict = _stamps.Check(frame);
        if (verdict == StampVerdict.Accept)
        {
            Accept(frame);
        }
        else if (verdict == StampVerdict.Release)
        {
            foreach (ref readonly LineFrame held in _stamps.Held)
            {
                Accept(held);
            }
        }
    }

    public void Flush()
    {
        FinishStep();
        _tracker.Flush();
    }

    public LineStatus Status() => new(
        Line.Station,
        Line.Name,
        Learning,
        _tracker.Model.Steps,
        _tracker.StepsScored,
        _tracker.Events,
        _gaps,
        _stamps.BadStamps,
        _clockJumps,
        LineVector.ByVariable<VariableState>(StateOf));

    private VariableState StateOf(int variable) => _tracker.Model.Variables.StateOf(variable, _tracker.Model.Fit.Floored);

    private void Accept(in LineFrame frame)
    {
        long sinceLastNs = frame.TimeNs - _lastNs;
        if (frame.TimeNs >= _stepEndNs || sinceLastNs <= 0)
        {
            StartStep(frame.TimeNs);
        }

        if (_stamps.BadStamps != _badStampsSeen)
        {
            // Time has passed while stamps were refused, though the good ones on either side may look adjacent.
            if (_stamps.BadStamps - _badStampsSeen > 2)
            {
                _filter.Restart();
            }

            _badStampsSeen = _stamps.BadStamps;
        }

        _lastNs = frame.TimeNs;
        _tracker.AddFrame(frame, sinceLastNs);
    }

    private void StartStep(long timeNs)
    {
        FinishStep();
        long startNs = timeNs - (timeNs % _timing.StepNs);
        if (_lastNs >= 0 && timeNs <= _lastNs)
        {
            _clockJumps++;
            _filter.Restart();
            _tracker.ClockWentBack(_stepStartNs - startNs);
        }
        else if (_lastNs >= 0 && timeNs - _lastNs > _timing.StepNs + _timing.FrameNs)
        {
            _gaps++;
            _tracker.Resume(timeNs, timeNs - _lastNs);
        }

        _stepStartNs = startNs;
        _stepEndNs = startNs + _timing.StepNs;
    }

    private void FinishStep() => _tracker.FinishStep(_stepStartNs);
}

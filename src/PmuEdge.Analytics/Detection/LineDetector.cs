using PmuEdge.Analytics.Disturbances;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;
using PmuEdge.Analytics.Watchers;
using PmuEdge.Analytics.Watchers.Damping;
using PmuEdge.Analytics.Watchers.Levels;
using PmuEdge.Analytics.Watchers.Swings;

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
    private readonly LineHistory _history;
    private readonly OctaveBank _octaves;
    private readonly DisturbanceTracker _disturbances;
    private readonly TransientDetector _transients;
    private long _lastStep = long.MinValue;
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
        _history = new LineHistory(_timing, options);
        _octaves = new OctaveBank(_timing);
        IWatcher[] watchers =
        [
            new SwingWatcher(_octaves, _history, options),
            .. options.DampingTrigger ? [new DampingWatcher(_octaves, options.Sensitivity)] : Array.Empty<IWatcher>(),
            new LevelWatcher(new VoltageLimits(line.RatedVolts, options.Sensitivity), options.LevelTrigger),
            new LevelWatcher(new FrequencyLimits(options.Sensitivity), options.LevelTrigger),
            new AftermathWatcher(_timing, _history, _octaves),
            new GlitchWatcher(),
        ];
        _disturbances = new DisturbanceTracker(watchers, new MessageWriter(line, _history), options, onEvent);
        EventRecorder recorder = new(line, _timing, options, tree);
        _transients = new TransientDetector(_timing, options, _filter, _history, recorder, _disturbances, onScore);
    }

    public LineInfo Line { get; }

    public bool Learning => _transients.Learning;

    public bool Recording => _transients.State == LineState.Recording;

    public void Add(in LineSample sample)
    {
        // No current has no angle, and a PMU that cannot find the frequency reports 0.
        double sine = sample.CurrentA == 0 ? double.NaN : Math.Sin(sample.AngleRad);
        double frequencyHz = sample.FrequencyHz == 0 ? double.NaN : sample.FrequencyHz;
        LineVector value = new(sample.VoltageV, sample.CurrentA, sine, frequencyHz);
        LineVector usable = LineVector.Select(LineVector.Abs(value) < LargestValue, value, double.NaN);
        double turns = sample.AngleRad / Math.Tau;
        bool flowsBack = Math.Abs(turns - Math.Round(turns)) > 0.25;
        LineFrame frame = new(_stamps.Snap(sample.TimeNs), usable, sample.Quality, flowsBack);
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

    /// <summary>Says all that there is to say: the record in progress, and the end of whatever is open.</summary>
    public void Flush()
    {
        CloseRecord();
        _disturbances.Truncate();
    }

    public void CloseRecord()
    {
        FinishStep();
        _transients.Flush();
    }

    public LineStatus Status() => new(
        Line.Station,
        Line.Name,
        Learning,
        _transients.Model.Steps,
        _transients.StepsScored,
        _disturbances.Events,
        _gaps,
        _stamps.BadStamps,
        _clockJumps,
        LineVector.ByVariable<VariableState>(StateOf))
    {
        OpenDisturbances = _disturbances.OpenCount,
        EventsSummed = _disturbances.Storms.Summed,
        Storms = _disturbances.Storms.Labels,
    };

    private VariableState StateOf(int variable) => _transients.Model.Variables.StateOf(variable, _transients.Model.Fit.Floored);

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
        _transients.AddFrame(frame, sinceLastNs);
        _octaves.Add(frame, sinceLastNs);
    }

    private void StartStep(long timeNs)
    {
        FinishStep();
        long startNs = timeNs - (timeNs % _timing.StepNs);
        if (_lastNs >= 0 && timeNs <= _lastNs)
        {
            _clockJumps++;
            _filter.Restart();
            Flush();
            _history.ForgetTimes();
            _octaves.Restart();
            _transients.ClockWentBack(_stepStartNs - startNs);
        }
        else if (_lastNs >= 0 && timeNs - _lastNs > _timing.StepNs + _timing.FrameNs)
        {
            _gaps++;
            _transients.Resume(timeNs, timeNs - _lastNs);
            if (timeNs - _lastNs > Math.Max(OctaveBank.LongestGapNs, 4 * _timing.StepNs))
            {
                _disturbances.Truncate();
            }
        }

        _stepStartNs = startNs;
        _stepEndNs = startNs + _timing.StepNs;
    }

    private void FinishStep()
    {
        StepSummary step = _filter.FinishStep(_transients.StepAt(_stepStartNs));
        if (step.Mean.Known.Bits == 0 || step.Index <= _lastStep)
        {
            return;
        }

        _lastStep = step.Index;
        _history.AddMean(step.Mean, _stepEndNs);
        _transients.AddStep(step, _stepStartNs);
        _disturbances.Add(step, _stepEndNs, _transients.State);
    }
}

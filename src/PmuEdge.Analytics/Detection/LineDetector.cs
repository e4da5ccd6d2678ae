using PmuEdge.Analytics.Coverage;
using PmuEdge.Analytics.Disturbances;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Records;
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

    // A model that is older, or was learned at a voltage this far off, is not restored.
    private const long StaleNs = 24 * 3600 * Timing.SecondNs;
    private const double MostLevelChange = 0.15;

    private readonly Stillness _stillness = new();
    private readonly IWatcher[] _watchers;
    private readonly int _warmUpSteps;
    private readonly Timing _timing;
    private readonly StampGuard _stamps;
    private readonly FrameFilter _filter;
    private readonly LineHistory _history;
    private readonly RecordQueue? _records;
    private readonly OctaveBank _octaves;
    private readonly DisturbanceTracker _disturbances;
    private readonly TransientDetector _transients;
    private long _lastStep = long.MinValue;
    private long _lastNs = -1;
    private long _stepStartNs, _stepEndNs;
    private long _badStampsSeen, _gaps, _clockJumps;

    public LineDetector(
        LineInfo line,
        LineCoverage coverage,
        DetectorOptions options,
        Func<DecisionTree> tree,
        Action<GridEvent> onEvent,
        Action<StepScore> onScore,
        IRecordSink? records = null)
    {
        Line = line;
        Coverage = coverage;
        _warmUpSteps = options.WarmUpSteps;
        _timing = new Timing(line.FramesPerSecond, options);
        _stamps = new StampGuard(_timing);
        _filter = new FrameFilter(_timing);
        LineTape tape = new(line, Math.Max(_timing.FramesKept, records is null ? 0 : RecordQueue.FramesNeeded(_timing)));
        _records = records is null ? null : new RecordQueue(tape, _timing, records);
        _history = new LineHistory(_timing, options, tape);
        _octaves = new OctaveBank(_timing);
        bool hasPhases = line.HasPhaseVoltages || line.HasPhaseCurrents;
        _watchers =
        [
            .. hasPhases ? [new BalanceWatcher(tape, _timing, options.Sensitivity)] : Array.Empty<IWatcher>(),
            new SwingWatcher(_octaves, _history, options),
            .. options.DampingTrigger ? [new DampingWatcher(_octaves, options.Sensitivity)] : Array.Empty<IWatcher>(),
            new LevelWatcher(new VoltageLimits(line.RatedVolts, options.Sensitivity), _timing, options.LevelTrigger),
            new LevelWatcher(new FrequencyLimits(options.Sensitivity), _timing, options.LevelTrigger),
            new AftermathWatcher(_timing, _history, _octaves),
            new GlitchWatcher(),
        ];
        Action<GridEvent> send = _records is null ? onEvent : onEvent + _records.Add;
        _disturbances = new DisturbanceTracker(_watchers, new MessageWriter(line, _history), options, send);
        EventRecorder recorder = new(tape, _timing, options, tree);
        _transients = new TransientDetector(_timing, options, _filter, _history, recorder, _disturbances, onScore);
    }

    public LineInfo Line { get; }

    public LineCoverage Coverage { get; }

    /// <summary>What an earlier run saved. It is restored at the first frame, if that fits it.</summary>
    public byte[]? Saved { private get; set; }

    public bool Learning => _transients.Learning;

    public bool Recording => _transients.State == LineState.Recording;

    public void Add(in LineSample sample)
    {
        long timeNs = _stamps.Snap(sample.TimeNs);
        StampVerdict verdict = _stamps.Check(timeNs, sample);
        if (verdict == StampVerdict.Accept)
        {
            Accept(timeNs, sample);
        }
        else if (verdict == StampVerdict.Release)
        {
            foreach (ref readonly LineSample held in _stamps.Held)
            {
                Accept(held.TimeNs, held);
            }
        }
        else if (_stamps.BadStamps != _badStampsSeen)
        {
            Coverage.Lost(-1, BlindCause.BadStamps);
        }
    }

    /// <summary>Writes nothing if there is nothing worth keeping yet.</summary>
    public void Save(Action<ReadOnlySpan<byte>> write)
    {
        if (Learning)
        {
            write(Saved);
            return;
        }

        Memento memento = new(write);
        memento.Kept((_lastNs, _transients.Model.Variables.Level[LineVector.Voltage]));
        Keep(memento);
    }

    /// <summary>The data has ended for good.</summary>
    public void End() => Coverage.End(_lastNs, _timing.FrameNs);

    /// <summary>Says all that there is to say: the record in progress, and the end of whatever is open.</summary>
    public void Flush()
    {
        CloseRecord();
        _disturbances.Truncate();
        _records?.Flush();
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
        Unwatched = [.. Coverage.Spans.Items],
    };

    private VariableState StateOf(int variable) => _transients.Model.Variables.StateOf(variable, _transients.Model.Fit.Floored);

    private static LineFrame FrameOf(long timeNs, in LineSample sample)
    {
        // No current has no angle, and a PMU that cannot find the frequency reports 0.
        double sine = sample.CurrentA == 0 ? double.NaN : Math.Sin(sample.AngleRad);
        double frequencyHz = sample.FrequencyHz == 0 ? double.NaN : sample.FrequencyHz;
        LineVector value = new(sample.VoltageV, sample.CurrentA, sine, frequencyHz);
        LineVector usable = LineVector.Select(LineVector.Abs(value) < LargestValue, value, double.NaN);
        bool flowsBack = Math.Abs(sample.AngleRad) > Math.PI / 2 && Math.Cos(sample.AngleRad) < 0;
        return new LineFrame(timeNs, usable, sample.Quality, flowsBack);
    }

    private void Accept(long timeNs, in LineSample sample)
    {
        LineFrame frame = FrameOf(timeNs, sample);
        if (Saved is not null)
        {
            Restore(frame);
        }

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
        _history.Tape.Add(timeNs, sample);
        NoteCoverage(frame);
        _transients.AddFrame(frame, sinceLastNs);
        _octaves.Add(frame, sinceLastNs);
    }

    private void NoteCoverage(in LineFrame frame)
    {
        double voltage = frame.Value[LineVector.Voltage];
        bool stuck = _stillness.IsStuck(frame.Value);
        Coverage.HasVoltage |= voltage > 0 || Line.DeclaresVoltage;
        BlindCause? cause =
            Coverage.HasVoltage && double.IsNaN(voltage) ? BlindCause.NoData
            : stuck ? BlindCause.Frozen
            : Math.Abs(frame.TimeNs - _transients.TakenNs) > 5 * _timing.StepNs ? BlindCause.Broken
            : !_transients.IsArmed ? BlindCause.Learning
            : null;
        if (cause is { } blind)
        {
            Coverage.Lost(frame.TimeNs, blind);
        }
        else
        {
            Coverage.Watched(frame.TimeNs, _timing.FrameNs);
        }
    }

    private void Restore(in LineFrame first)
    {
        Memento memento = new(Saved);
        Saved = null;
        (long savedNs, double voltage) = memento.Kept<(long, double)>(default);
        bool moved = Math.Abs(first.Value[LineVector.Voltage] - voltage) > MostLevelChange * voltage;
        if (Math.Abs(first.TimeNs - savedNs) < StaleNs && !moved)
        {
            Keep(memento);
            _transients.ResumeRestored(first.TimeNs);
        }
    }

    private void Keep(Memento memento)
    {
        _transients.Model.Keep(memento);
        Array.ForEach(_watchers, watcher => watcher.Keep(memento));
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

        _records?.Advance(timeNs);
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
        int learned = _transients.Model.Steps;
        _transients.AddStep(step, _stepStartNs);
        if (!_transients.IsArmed && _transients.Model.Steps > learned && learned < _warmUpSteps)
        {
            Coverage.Learned(_timing);
        }

        _disturbances.Add(step, _stepEndNs, _transients.State);
    }
}

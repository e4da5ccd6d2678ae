using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>
/// Takes a line through its states: it learns, watches, records an event, and sees the line recover or stay dead.
/// </summary>
internal sealed class EventTracker
{
    // The start of an event is the disturbance itself. What follows shows how calm the line is.
    private const int StepsBeforeAftermath = 4;

    private readonly Timing _timing;
    private readonly DetectorOptions _options;
    private readonly FrameFilter _filter;
    private readonly EventRecorder _recorder;
    private readonly Action<GridEvent> _onEvent;
    private readonly Action<StepScore> _onScore;
    private readonly Ring<LineFrame> _frames;
    private readonly Ring<StepSummary> _steps;
    private readonly Recovery _recovery;
    private readonly DriftWatch _drift;
    private readonly OutageWatch _outage;
    private readonly PreEventLevels _preEvent;
    private State _state;
    private long _stepShift;
    private long _lastStep = long.MinValue;
    private long _earliestOnsetNs;
    private long _closeNs = long.MaxValue;
    private bool _ringing;

    public EventTracker(
        Timing timing,
        DetectorOptions options,
        FrameFilter filter,
        EventRecorder recorder,
        Action<GridEvent> onEvent,
        Action<StepScore> onScore)
    {
        _timing = timing;
        _options = options;
        _filter = filter;
        _recorder = recorder;
        _onEvent = onEvent;
        _onScore = onScore;
        _frames = new Ring<LineFrame>(timing.FramesKept);
        _steps = new Ring<StepSummary>(Math.Max(Recovery.RelearnStepsFor(options), 2 * options.EventSteps));
        Model = new LineModel(timing, options);
        _recovery = new Recovery(_steps, Model, options);
        _preEvent = new PreEventLevels(timing);
        _drift = new DriftWatch(_steps, _preEvent, options);
        _outage = new OutageWatch(timing);
    }

    private enum State
    {
        Learning,
        Watching,
        Recording,
        Recovering,
        Dead,
    }

    public LineModel Model { get; }

    public bool Learning { get; private set; } = true;

    public bool Recording => _state == State.Recording;

    public long StepsScored { get; private set; }

    public long Events { get; private set; }

    private double VoltageBefore => _recorder.Before[LineVector.Voltage];

    public void AddFrame(in LineFrame frame, long sinceLastNs)
    {
        if (frame.TimeNs >= _closeNs && !_outage.IsUndecided(_frames, VoltageBefore, frame.TimeNs - _closeNs))
        {
            Close();
        }

        _frames.Add(frame);
        int fired = _filter.Add(frame.Value, sinceLastNs);
        if (fired != 0)
        {
            LineVector scores = (_filter.Peak / Model.FrameScales).Highest & LineVector.Mask(fired);
            Trigger trigger = new(EventTrigger.Frame, scores.IndexOfLargest(), scores.Largest(), _options.FrameThreshold);
            Fire(trigger, frame.Value);
        }
    }

    public void FinishStep(long startNs)
    {
        StepSummary step = _filter.FinishStep((startNs / _timing.StepNs) + _stepShift);
        if (step.Mean.Known.Bits == 0 || step.Index <= _lastStep)
        {
            return;
        }

        _lastStep = step.Index;
        if (_state == State.Dead)
        {
            _steps.Add(step);
            AwaitReturn(step);
            return;
        }

        if (_state == State.Recording)
        {
            // What a variable does during a fault says nothing about whether it is sound.
            _steps.Add(step);
            Report(startNs, _recorder.Residual(step), out _);
            return;
        }

        // A collapse spoils the angle too. With no frame trigger to see it first, such a step must still be scored.
        bool sound = Model.Variables.Observe(step);
        if (_state == State.Learning && _outage.FindsNoVoltage(step))
        {
            Relearn();
            _state = State.Dead;
        }
        else if (sound || (!_options.FrameTrigger && !Learning && Model.VoltageHasJumped(step)))
        {
            _steps.Add(step);
            TakeStep(step, startNs);
        }

        Arm();
    }

    /// <summary>Data comes again after a gap.</summary>
    public void Resume(long timeNs, long gapNs)
    {
        if (timeNs >= _closeNs)
        {
            Close();
        }

        _earliestOnsetNs = timeNs;
        if (gapNs > _timing.WindowNs)
        {
            Relearn();
        }
    }

    /// <summary>Steps go on being numbered upward, with a short gap where the clock was set back.</summary>
    public void ClockWentBack(long byNs)
    {
        Flush();
        _stepShift += (byNs / _timing.StepNs) + 2 + _options.EventSteps;
        _frames.KeepNewest(0);
        _earliestOnsetNs = 0;
    }

    public void Flush()
    {
        if (_state == State.Recording)
        {
            Close();
        }
    }

    private void TakeStep(in StepSummary step, long startNs)
    {
        if (_state == State.Learning)
        {
            Learn(step);
            return;
        }

        if (Model.Fit.Active != Model.Variables.Active)
        {
            Model.Refit();
        }

        bool recovering = _state == State.Recovering;
        if (!recovering && !Model.CanPredict(step.Index) && Model.HasJumped(step))
        {
            Recover(1);
            return;
        }

        LineVector residual = recovering ? _recovery.Residual() : PredictionError(step);
        double score = Report(startNs, residual, out LineVector conditional);
        Trigger? trigger = null;
        if (score > (recovering ? _recovery.StepLimit : _options.Threshold))
        {
            int variable = (conditional * LineVector.Abs(residual) / Model.Noise.Step).IndexOfLargest();
            trigger = new Trigger(EventTrigger.Step, variable, score, _options.Threshold, Steps: 1);
        }
        else if (_options.DriftTrigger)
        {
            trigger = _drift.Check(Model.Variables.Watched, Model.Noise, recovering ? _recovery.LocalNoise : 0);
        }

        if (trigger is { } fired && Fire(fired, step.Mean))
        {
            return;
        }

        if (recovering)
        {
            Settle(step.Index);
        }
        else
        {
            Learn(step);
        }
    }

    private LineVector PredictionError(in StepSummary step) =>
        Model.CanPredict(step.Index) ? step.Mean - Model.Predict(step.Index) : double.NaN;

    private double Report(long startNs, LineVector residual, out LineVector conditional)
    {
        double score = Model.Fit.Score(residual, out conditional);
        if ((residual.Known.Bits & Model.Fit.Active) != 0 && !Learning)
        {
            StepsScored++;
            _onScore(new StepScore(startNs, score, conditional[0], conditional[1], conditional[2], conditional[3]));
        }

        return score;
    }

    private void Learn(in StepSummary step)
    {
        Model.Learn(step);
        if ((!Learning || Model.Steps >= _options.WarmUpSteps) && Model.Refit())
        {
            _state = State.Watching;
            Learning = false;
        }
    }

    private void Settle(long step)
    {
        RecoveryVerdict verdict = _recovery.Add();
        if (verdict == RecoveryVerdict.Settled)
        {
            Model.Anchor(step, _recovery.Level);
            Learn(_steps.Back(0));
            _ringing = false;
        }
        else if (verdict == RecoveryVerdict.NewNoise)
        {
            Model.Forget();
            _state = State.Learning;
            Learning = true;
            for (int age = _recovery.RelearnSteps - 1; age >= 0; age--)
            {
                Learn(_steps.Back(age));
            }
        }
    }

    private void AwaitReturn(in StepSummary step)
    {
        if (_outage.HasReturned(step, _frames, out long onsetNs, out double score))
        {
            Open(new Trigger(EventTrigger.Return, LineVector.Voltage, score, 1), onsetNs);
        }
        else if (_outage.HasNewLevel(step))
        {
            Relearn();
        }
    }

    /// <returns>Whether the trigger changed the state.</returns>
    private bool Fire(Trigger trigger, LineVector value)
    {
        // An oscillation that stops short makes a jump, but one that lands between its own extremes.
        if (_ringing && _steps.Brackets(value[trigger.Variable], trigger.Variable, trigger.Steps))
        {
            if (_state == State.Recovering)
            {
                return false;
            }

            Recover(0);
            return true;
        }

        long onsetNs = trigger.Kind == EventTrigger.Step && !_options.FrameTrigger
            ? OnsetFinder.StepStart(_frames, _timing, _earliestOnsetNs)
            : OnsetFinder.Find(_frames, trigger, _timing, _earliestOnsetNs, LocalNoise());
        if (_preEvent.IsRebound(_frames, trigger, onsetNs))
        {
            Recover(StepsBeforeAftermath);
        }
        else
        {
            Open(trigger, onsetNs);
        }

        return true;
    }

    private Noise LocalNoise() => _state == State.Recovering ? _recovery.RaisedNoise() : Model.Noise;

    private void Open(Trigger trigger, long onsetNs)
    {
        long onsetStep = (onsetNs / _timing.StepNs) + _stepShift;
        Noise noise = LocalNoise();
        Model.ForgetFrom(onsetStep);
        Model.Refit();
        _recorder.Open(trigger, onsetNs, onsetStep, _frames, Model, noise, _state == State.Recovering);
        _state = State.Recording;
        _closeNs = onsetNs + _timing.EventNs;
        Arm();
    }

    private void Close()
    {
        Excursion?[] excursions = _recorder.Measure(_frames);
        bool returning = _preEvent.Explains(excursions.OfType<Excursion>(), _lastStep);
        GridEvent recorded = _recorder.Close(excursions, _frames, _steps, Model);
        _closeNs = long.MaxValue;
        _earliestOnsetNs = _frames.Back(0).TimeNs - _timing.StepNs;
        _ringing = recorded.Oscillation is not null;
        if (_outage.BeginsIfDead(_frames, VoltageBefore))
        {
            _state = State.Dead;
        }
        else if (Learning || _outage.WasLongerThanWindow(recorded.Trigger))
        {
            Relearn();
        }
        else
        {
            long aftermath = _recorder.OnsetStep + Math.Min(StepsBeforeAftermath, _options.EventSteps / 2);
            Recover(recorded.Label == EventLabel.Interruption ? 0 : _steps.CountFrom(aftermath));
        }

        if (!returning)
        {
            LineVector before = recorded.Trigger == EventTrigger.Return ? double.NaN : _recorder.Before;
            _preEvent.Remember(before, _frames.Back(0).Value, _recorder.OnsetNs, _lastStep);
            Events++;
            _onEvent(recorded);
        }
    }

    private void Recover(int stepsSeen)
    {
        _state = State.Recovering;
        Model.Refit();
        _recovery.Start(stepsSeen, _ringing);
        _drift.Restart();
        Arm();
    }

    private void Relearn()
    {
        Model.Forget();
        Model.Variables.Clear();
        _state = State.Learning;
        Learning = true;
        _ringing = false;
        Arm();
    }

    private void Arm()
    {
        _filter.Varying = Model.Variables.Varying;
        _filter.Limits = _state switch
        {
            State.Watching when _options.FrameTrigger => Model.FrameScales * _options.FrameThreshold,
            State.Recovering when _options.FrameTrigger => _recovery.FrameLimits,
            _ => new Bands(double.PositiveInfinity),
        };
    }
}

using PmuEdge.Analytics.Disturbances;
using PmuEdge.Analytics.Events;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

internal enum LineState
{
    Learning,
    Watching,
    Recording,
    Recovering,
    Dead,
}

/// <summary>
/// Finds sudden changes with the model. It learns, watches, records 5 s when a trigger fires, and sees the line recover or stay dead.
/// Whether a record is an event is for <see cref="DisturbanceTracker"/> to say.
/// </summary>
internal sealed class TransientDetector
{
    // The start of an event is the disturbance itself. What follows shows how calm the line is.
    private const int StepsBeforeAftermath = 4;

    // To a restored model, the restart looks like a gap of this many steps.
    private const int StepsOfRestart = 20;

    private readonly Timing _timing;
    private readonly DetectorOptions _options;
    private readonly FrameFilter _filter;
    private readonly EventRecorder _recorder;
    private readonly DisturbanceTracker _disturbances;
    private readonly Action<StepScore> _onScore;
    private readonly Ring<LineFrame> _frames;
    private readonly Ring<StepSummary> _steps;
    private readonly Recovery _recovery;
    private readonly DriftTrigger _drift;
    private readonly OutageDetector _outage;
    private readonly Liveliness _liveliness;
    private long _stepShift;
    private long _earliestOnsetNs;
    private long _closeNs = long.MaxValue;
    private bool _ringing;

    public TransientDetector(
        Timing timing,
        DetectorOptions options,
        FrameFilter filter,
        LineHistory history,
        EventRecorder recorder,
        DisturbanceTracker disturbances,
        Action<StepScore> onScore)
    {
        _timing = timing;
        _options = options;
        _filter = filter;
        _recorder = recorder;
        _disturbances = disturbances;
        _onScore = onScore;
        _frames = history.Frames;
        _steps = history.Steps;
        Model = new LineModel(timing, options);
        _recovery = new Recovery(_steps, Model, options);
        _drift = new DriftTrigger(_steps, options);
        _liveliness = new Liveliness(options);
        _outage = new OutageDetector(timing);
    }

    public LineState State { get; private set; }

    public LineModel Model { get; }

    public bool Learning { get; private set; } = true;

    public long StepsScored { get; private set; }

    /// <summary>Whether a plain event would be noticed now.</summary>
    public bool IsArmed { get; private set; }

    /// <summary>The start of the last step that was sound enough to take.</summary>
    public long TakenNs { get; private set; } = long.MinValue / 2;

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
            Trigger trigger = new(EventTrigger.Frame, scores.IndexOfLargest(), scores.Largest(), _options.FrameLimit);
            Fire(trigger);
        }
    }

    /// <summary>The number of the step that holds a time. It only grows, even when the clock is set back.</summary>
    public long StepAt(long timeNs) => (timeNs / _timing.StepNs) + _stepShift;

    public void AddStep(in StepSummary step, long startNs)
    {
        TakenNs = State is LineState.Dead or LineState.Recording ? startNs : TakenNs;
        if (State == LineState.Dead)
        {
            _steps.Add(step);
            AwaitReturn(step);
            return;
        }

        if (State == LineState.Recording)
        {
            // What a variable does during a fault says nothing about whether it is sound.
            _steps.Add(step);
            Report(startNs, _recorder.Residual(step), out _);
            return;
        }

        // A collapse spoils the angle too. With no frame trigger to see it first, such a step must still be scored.
        bool sound = Model.Variables.Observe(step);
        if (State == LineState.Learning && _outage.FindsNoVoltage(step))
        {
            Relearn();
            State = LineState.Dead;
        }
        else if (sound || (!_options.FrameTrigger && !Learning && Model.VoltageHasJumped(step)))
        {
            TakenNs = startNs;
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
        _stepShift += (byNs / _timing.StepNs) + 2 + _options.EventSteps;
        _earliestOnsetNs = 0;
    }

    /// <summary>Goes on with a model that has been restored, as after a short gap.</summary>
    public void ResumeRestored(long timeNs)
    {
        _stepShift = Model.LastStep + StepsOfRestart - (timeNs / _timing.StepNs);
        if (Model.Refit())
        {
            (State, Learning) = (LineState.Watching, false);
            Arm();
        }
    }

    public void Flush()
    {
        if (State == LineState.Recording)
        {
            Close();
        }
    }

    private void TakeStep(in StepSummary step, long startNs)
    {
        if (State == LineState.Learning)
        {
            Learn(step);
            return;
        }

        if (Model.Fit.Active != Model.Variables.Active)
        {
            Model.Refit();
        }

        bool recovering = State == LineState.Recovering;
        if (!recovering && !Model.CanPredict(step.Index) && Model.HasJumped(step))
        {
            Recover(1);
            return;
        }

        LineVector residual = recovering ? _recovery.Residual() : PredictionError(step);
        double score = Report(startNs, residual, out LineVector conditional);
        Trigger? trigger = null;
        if (score > (recovering ? _recovery.StepLimit : _options.StepLimit))
        {
            int variable = (conditional * LineVector.Abs(residual) / Model.Noise.Step).IndexOfLargest();
            bool standsOut = score > _options.StepLimit * _liveliness.Ratio[variable] || !_options.DriftTrigger;
            trigger = standsOut ? new Trigger(EventTrigger.Step, variable, score, _options.StepLimit, Steps: 1) : null;
        }

        if (trigger is null && _options.DriftTrigger)
        {
            Noise noise = Model.Noise;
            LineVector unlearned = LineVector.Max(noise.Drift * _liveliness.Ratio, recovering ? _recovery.LocalNoise : 0);
            trigger = _drift.Check(Model.Variables.Watched, noise, unlearned);
        }

        if (trigger is { } fired)
        {
            Fire(fired);
        }
        else if (recovering)
        {
            _liveliness.Add(step, Model.Variables, learned: false);
            Settle(step);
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
        _liveliness.Add(step, Model.Variables, learned: true);
        if ((!Learning || Model.Steps >= _options.WarmUpSteps) && Model.Refit())
        {
            State = LineState.Watching;
            Learning = false;
        }
    }

    private void Settle(in StepSummary step)
    {
        RecoveryVerdict verdict = _recovery.Add();
        if (verdict == RecoveryVerdict.Settled)
        {
            Model.Anchor(step.Index, _recovery.Level);
            _ringing = false;
        }

        // A model that learned a slide as its trend would fire on the calm after it, time after time.
        if (verdict == RecoveryVerdict.Settled && Model.FitsSteadyLine(step))
        {
            Learn(step);
        }
        else if (verdict != RecoveryVerdict.Unsettled)
        {
            Model.Forget();
            _liveliness.Forget();
            State = LineState.Learning;
            Learning = true;
            for (int age = Math.Min(_recovery.RelearnSteps, _steps.Count) - 1; age >= 0; age--)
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

    private void Fire(Trigger trigger)
    {
        long onsetNs = trigger.Kind == EventTrigger.Step && !_options.FrameTrigger
            ? OnsetFinder.StepStart(_frames, _timing, _earliestOnsetNs)
            : OnsetFinder.Find(_frames, trigger, _timing, _earliestOnsetNs, LocalNoise());
        if (!_disturbances.Explains(trigger, onsetNs))
        {
            Open(trigger, onsetNs);
        }
        else if (Learning)
        {
            _filter.Limits = new Bands(double.PositiveInfinity);
        }
        else
        {
            // A drift is judged again at each step, since what began like a way back may grow into something new.
            Recover(StepsBeforeAftermath, keepsDrift: trigger.Kind == EventTrigger.Drift);
        }
    }

    private Noise LocalNoise() => State == LineState.Recovering ? _recovery.RaisedNoise() : Model.Noise;

    private void Open(Trigger trigger, long onsetNs)
    {
        long onsetStep = StepAt(onsetNs);
        Noise noise = LocalNoise();
        Model.ForgetFrom(onsetStep);
        Model.Refit();
        _recorder.Open(trigger, onsetNs, onsetStep, _frames, Model, noise, State == LineState.Recovering);
        State = LineState.Recording;
        _closeNs = onsetNs + _timing.EventNs;
        Arm();
    }

    private void Close()
    {
        EventRecord record = _recorder.Close(_frames, _steps, Model);
        GridEvent recorded = record.Event;
        _closeNs = long.MaxValue;
        _earliestOnsetNs = _frames.Back(0).TimeNs - _timing.StepNs;
        _ringing = recorded.Oscillation is not null;
        if (_outage.BeginsIfDead(_frames, VoltageBefore))
        {
            State = LineState.Dead;
        }
        else if (Learning ? recorded.Trigger == EventTrigger.Return : _outage.WasLongerThanWindow(recorded.Trigger))
        {
            Relearn();
        }
        else if (Learning)
        {
            // What was learned before the event stands, or a line with an event a minute would never be learned.
            Model.Anchor(_steps.Back(0).Index, _steps.Back(0).Mean);
            State = LineState.Learning;
            Arm();
        }
        else
        {
            long aftermath = _recorder.OnsetStep + Math.Min(StepsBeforeAftermath, _options.EventSteps / 2);
            Recover(recorded.Label == EventLabel.Interruption ? 0 : _steps.CountFrom(aftermath));
        }

        if (!record.IsSmooth)
        {
            _liveliness.SkipAftermath(_recorder.OnsetStep);
        }

        _disturbances.Add(record);
    }

    private void Recover(int stepsSeen, bool keepsDrift = false)
    {
        State = LineState.Recovering;
        Model.Refit();
        _recovery.Start(stepsSeen, _ringing);
        if (!keepsDrift)
        {
            _drift.Restart();
        }

        Arm();
    }

    private void Relearn()
    {
        Model.Forget();
        Model.Variables.Clear();
        _liveliness.Forget();
        State = LineState.Learning;
        Learning = true;
        _ringing = false;
        Arm();
    }

    private void Arm()
    {
        _filter.Varying = Model.Variables.Varying;
        _filter.Limits = State switch
        {
            LineState.Watching when _options.FrameTrigger => Model.FrameScales * _options.FrameLimit,
            LineState.Recovering when _options.FrameTrigger => _recovery.FrameLimits,
            LineState.Learning when _options.FrameTrigger && Model.Steps >= NoiseProfile.FirstSteps =>
                EarlyLimits.Of(Model, _steps, _options),
            _ => new Bands(double.PositiveInfinity),
        };
        int armed = (_filter.Limits.Single < double.PositiveInfinity).Bits;
        int needed = Model.Variables.Level[LineVector.Voltage] > 0 ? 1 << LineVector.Voltage : LineVector.AllBits;
        IsArmed = State is LineState.Recording or LineState.Dead
            || (_options.FrameTrigger ? (armed & needed) != 0 : State != LineState.Learning);
    }
}

using PmuEdge.Analytics.Model;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>
/// All that is known of a line's normal behaviour. The VAR sees each variable less an offset. When a level has moved for good,
/// the offset takes up the move, so the series runs on as if nothing had happened and the dynamics are kept.
/// </summary>
internal sealed class LineModel(Timing timing, DetectorOptions options)
{
    // A level has moved if it is further off than this many of its step-to-step deviations.
    private const double MovedDeviations = 3;

    private readonly VarWindow _window = new(options.WindowSteps, options.Lags);
    private readonly NoiseProfile _profile = new(timing, options);
    private readonly LineVector[] _previous = new LineVector[options.Lags];
    private LineVector _offset;

    // For each variable, the steps until no change reaches back to a value that was only filled in.
    private LineVector _filledIn;

    public VarFit Fit { get; } = new(options.Lags);

    public VariableHealth Variables { get; } = new(options.WarmUpSteps);

    public int Steps => _window.Count;

    public Noise Noise => _profile.Levels(Variables.NoiseFloor);

    public Bands FramePower => _profile.Power;

    /// <summary>The size in each band that makes a frame score of 1; infinite for a variable that is not watched.</summary>
    public Bands FrameScales => WhereWatched(_profile.Scales(Variables.NoiseFloor, Math.Abs(Variables.Level[LineVector.Voltage])));

    public long LastStep => _window.LastStep;

    /// <summary>Whether <see cref="Fit"/> is of the steps that are now in the window.</summary>
    public bool IsFitted { get; private set; }

    /// <summary>The same sizes, but infinite for a variable that is not watched.</summary>
    public Bands WhereWatched(in Bands sizes) =>
        Bands.Max(sizes, new Bands(LineVector.Select(LineVector.Mask(Variables.Watched), 0, double.PositiveInfinity)));

    public bool Refit() => IsFitted = Fit.Solve(_window.Sums, Variables.Active, Variables.NoiseFloor);

    public void Keep(Memento memento)
    {
        _window.Keep(memento);
        _profile.Keep(memento);
        Variables.Keep(memento);
        memento.Keep(ref _offset);
    }

    public bool CanPredict(long step) => _window.Leads(step);

    public LineVector Predict(long step)
    {
        _window.CopyNewest(_previous);
        return Fit.Predict(step, _previous) + _offset;
    }

    /// <summary>Runs the model freely from <paramref name="step"/>, which <see cref="CanPredict"/> must allow.</summary>
    public void Forecast(long step, Span<LineVector> forecast)
    {
        _window.CopyNewest(_previous);
        for (int i = 0; i < forecast.Length; i++)
        {
            LineVector next = Fit.Predict(step + i, _previous);
            _previous.AsSpan(1).CopyTo(_previous);
            _previous[^1] = next;
            forecast[i] = next + _offset;
        }
    }

    public void Learn(in StepSummary step)
    {
        LineVector measured = step.Mean - _offset;
        LineVector value = measured.Or(Steps > 0 ? _window.Back(0) : 0);
        LineVector stepChange = measured - _window.Before(step.Index, 1);
        LineVector driftChange = measured - _window.Before(step.Index, options.EventSteps);
        _profile.Learn(
            step,
            LineVector.Select(_filledIn < options.EventSteps, stepChange, double.NaN),
            LineVector.Select(_filledIn < 1, driftChange, double.NaN));
        _filledIn = LineVector.Select(measured.Known, _filledIn - 1, options.EventSteps);
        _window.Add(step.Index, value);
        if (Variables.Learn(step))
        {
            _window.KeepNewest(options.WarmUpSteps);
            _profile.KeepNewest(options.WarmUpSteps);
        }
    }

    public void ForgetFrom(long step) => _window.ForgetFrom(step);

    /// <summary>Forgets the dynamics and the noise, but not which variables are sound.</summary>
    public void Forget()
    {
        _window.KeepNewest(0);
        _profile.Clear();
        IsFitted = false;
        _offset = 0;
    }

    /// <summary>Whether a step after a gap lies further off than the gap explains, or than the model can absorb.</summary>
    public bool HasJumped(in StepSummary step)
    {
        LineVector value = (step.Mean - _offset).Or(_window.Back(0));
        LineVector explained = Noise.Step * (options.StepLimit * Math.Sqrt(step.Index - _window.LastStep));
        bool tooFar = ((LineVector.Abs(value - _window.Back(0)) > explained).Bits & Fit.Active) != 0;
        return tooFar || SteadyScore(step) > 0.6 * options.StepLimit;
    }

    /// <summary>Whether a line that stayed where this step is would not fire.</summary>
    public bool FitsSteadyLine(in StepSummary step) => !(SteadyScore(step) > options.StepLimit);

    public bool VoltageHasJumped(in StepSummary step)
    {
        LineVector change = step.Mean - _offset - _window.Back(0);
        LineVector level = _window.Back(0) + _offset;
        return Math.Abs(change[LineVector.Voltage]) > 0.1 * Math.Abs(level[LineVector.Voltage]);
    }

    /// <summary>Takes up each level that has moved since the last step learned.</summary>
    public void Anchor(long step, LineVector level)
    {
        int count = Math.Min(Steps, Recovery.LevelSteps);
        LineVector expected = IsFitted ? Fit.Slope * (step - _window.LastStep) : 0;
        for (int age = 0; age < count; age++)
        {
            expected += _window.Back(age) * (1.0 / count);
        }

        LineVector move = level - _offset - expected;
        _offset += move & (LineVector.Abs(move) > Noise.Step * MovedDeviations);
    }

    private double SteadyScore(in StepSummary step)
    {
        LineVector value = (step.Mean - _offset).Or(_window.Back(0));
        _previous.AsSpan().Fill(value);
        return Fit.Score(value - Fit.Predict(step.Index + 1, _previous));
    }
}

using System.Numerics;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

internal enum RecoveryVerdict
{
    Unsettled,
    Settled,

    /// <summary>The line has stayed noisier than the model knows it, and is not calming.</summary>
    NewNoise,
}

/// <summary>
/// Follows a line from the end of an event until the model fits it again. Each step is re-anchored on the one before, so no
/// level matters, and the triggers are raised over what the last 7 s held: ringing stays one event, and a larger one is caught.
/// </summary>
internal sealed class Recovery(Ring<StepSummary> steps, LineModel model, DetectorOptions options)
{
    public const int LevelSteps = 4, Memory = 14;
    private const int SlopeSteps = 4, LeastSteps = 4;

    // Over the root mean square of recent scores, and over recent peaks. On a quiet line both come out under the usual limits.
    private const double StepMargin = 5, FrameMargin = 3;
    private const double MostFramePowerRatio = 2.5, MostDrifts = 4;

    private int _count, _sinceCheck;
    private double _excessAtCheck;
    private bool _ringing;

    /// <summary>The score that makes a new event. Infinite until enough steps have been seen.</summary>
    public double StepLimit { get; private set; }

    public Bands FrameLimits { get; private set; }

    /// <summary>The deviation of recent step-to-step changes, a steady slope aside.</summary>
    public LineVector LocalNoise { get; private set; }

    /// <summary>The steps from which new noise is learned.</summary>
    public int RelearnSteps { get; } = RelearnStepsFor(options);

    public LineVector Level
    {
        get
        {
            LineVector sum = 0;
            for (int age = 0; age < LevelSteps; age++)
            {
                sum += steps.Back(age).Mean;
            }

            return sum * (1.0 / LevelSteps);
        }
    }

    public static int RelearnStepsFor(DetectorOptions options) => Math.Clamp(options.WarmUpSteps, 2 * Memory, 240);

    /// <param name="stepsSeen">How many of the newest steps already belong to the aftermath.</param>
    /// <param name="ringing">Whether the event was an oscillation, which is waited out rather than learned.</param>
    public void Start(int stepsSeen, bool ringing)
    {
        _count = stepsSeen;
        _sinceCheck = 0;
        _excessAtCheck = double.PositiveInfinity;
        _ringing = ringing;
        Measure(out _);
    }

    /// <summary>The newest step's change, less as much of it as continues the slope before. NaN after a gap.</summary>
    public LineVector Residual() => ResidualAt(0, _count + 1);

    /// <summary>The learned noise, raised by what is left of the event: ringing, or a level that is still moving.</summary>
    public Noise RaisedNoise()
    {
        Noise noise = model.Noise;
        LineVector step = LineVector.Max(noise.Step, LocalNoise * 0.8);
        LineVector moveToCome = LineVector.Abs(SlopeBefore(-1, _count)) * (options.EventSteps / 4.0);
        return new Noise(noise.Frame, step, LineVector.Max(noise.Drift, LineVector.Max(step, moveToCome)));
    }

    /// <summary>Counts the newest step as part of the aftermath.</summary>
    public RecoveryVerdict Add()
    {
        _count++;
        double excess = Measure(out bool drifting);
        if (_count <= Memory)
        {
            _excessAtCheck = excess;
            return RecoveryVerdict.Unsettled;
        }

        if (excess < 1 && !drifting)
        {
            return RecoveryVerdict.Settled;
        }

        if (_count >= Math.Max(options.WindowSteps, RelearnSteps))
        {
            return RecoveryVerdict.NewNoise;
        }

        if (++_sinceCheck < RelearnSteps - Memory)
        {
            return RecoveryVerdict.Unsettled;
        }

        bool calming = excess < _excessAtCheck / 3;
        _sinceCheck = 0;
        _excessAtCheck = excess;
        return excess < 1 || calming || _ringing ? RecoveryVerdict.Unsettled : RecoveryVerdict.NewNoise;
    }

    /// <summary>Sets the limits, and returns how many times too loud the recent steps are to be normal.</summary>
    private double Measure(out bool drifting)
    {
        int count = Math.Min(Math.Min(_count, steps.Count), Memory);
        int changes = 0;
        double squares = 0;
        LineVector variableSquares = 0;
        Bands peak = default, power = default;
        for (int age = 0; age < count; age++)
        {
            peak = Bands.Max(peak, steps.Back(age).Peak);
            power += steps.Back(age).Power;
            LineVector residual = ResidualAt(age, _count);
            if (residual.Known.Bits != 0)
            {
                double score = model.Fit.Score(residual);
                squares += score * score;
                variableSquares += (residual * residual).Or(0);
                changes++;
            }
        }

        drifting = true;
        if (changes < LeastSteps - 1)
        {
            StepLimit = double.PositiveInfinity;
            FrameLimits = new Bands(double.PositiveInfinity);
            LocalNoise = 0;
            return double.PositiveInfinity;
        }

        Bands scales = model.FrameScales;
        StepLimit = Math.Max(options.StepLimit, StepMargin * Math.Sqrt(squares / changes));
        FrameLimits = Bands.Max(scales * options.FrameLimit, peak * FrameMargin);
        LocalNoise = LineVector.Sqrt(variableSquares * (1.0 / changes));
        LineVector moved = LineVector.Abs(steps.Back(0).Mean - steps.Back(count - 1).Mean);
        drifting = ((moved > model.Noise.Drift * MostDrifts).Bits & model.Fit.Active) != 0;

        // The difference of two independent steps has twice their variance, so normal is up to 2 for each variable.
        double stepExcess = squares / changes / ((2 * BitOperations.PopCount((uint)model.Fit.Active)) + 3);
        LineVector floor = model.Variables.NoiseFloor;
        Bands normalPower = Bands.Max(model.FramePower, new Bands(floor * floor));
        LineVector frameRatio = (power * (1.0 / count) / normalPower).Highest & LineVector.Mask(model.Fit.Active);
        return Math.Max(stepExcess, frameRatio.Largest() / MostFramePowerRatio);
    }

    private LineVector ResidualAt(int age, int count)
    {
        if (age + 1 >= Math.Min(count, steps.Count) || steps.Back(age).Index - steps.Back(age + 1).Index != 1)
        {
            return double.NaN;
        }

        LineVector change = steps.Back(age).Mean - steps.Back(age + 1).Mean;
        LineVector slope = SlopeBefore(age, count);
        return change - LineVector.Max(LineVector.Min(slope, 0), LineVector.Min(change.Or(0), LineVector.Max(slope, 0)));
    }

    private LineVector SlopeBefore(int age, int count)
    {
        int newer = age + 1;
        int older = Math.Min(newer + SlopeSteps, Math.Min(count, steps.Count) - 1);
        if (older <= newer)
        {
            return 0;
        }

        LineVector change = steps.Back(newer).Mean - steps.Back(older).Mean;
        return (change / (steps.Back(newer).Index - steps.Back(older).Index)).Or(0);
    }
}

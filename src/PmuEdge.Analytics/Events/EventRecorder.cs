using PmuEdge.Analytics.Detection;
using PmuEdge.Analytics.Evidence;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Model;
using PmuEdge.Analytics.Records;
using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Events;

/// <summary>
/// Holds what was known at an event's onset, and at its end makes the labelled event from the frames and steps since.
/// </summary>
internal sealed class EventRecorder(LineTape tape, Timing timing, DetectorOptions options, Func<DecisionTree> treeNow)
{
    private const int LeadingPoints = 80, OtherPoints = 44, SlopeSteps = 4;

    private readonly LineVector[] _forecast = new LineVector[options.EventSteps];
    private Trigger _trigger;
    private Noise _noise;
    private Bands _frameScales;
    private int _watched;
    private double _expectedShiftHz;

    /// <summary>Each variable's level just before the onset.</summary>
    public LineVector Before { get; private set; }

    public long OnsetNs { get; private set; }

    public long OnsetStep { get; private set; }

    public void Open(
        Trigger trigger, long onsetNs, long onsetStep, Ring<LineFrame> frames, LineModel model, in Noise noise, bool recovering)
    {
        _trigger = trigger;
        _noise = noise;
        _frameScales = model.FrameScales;
        _watched = model.Variables.Watched | (1 << trigger.Variable);
        OnsetNs = onsetNs;
        OnsetStep = onsetStep;
        Before = LevelBefore(frames, onsetNs).Or(model.Variables.Level);

        // A frequency on its way back from the last event would have gone on moving.
        // The onset of a ramp of its own is too vague to tell.
        bool ownRamp = trigger.Variable == LineVector.Frequency && trigger.Kind != EventTrigger.Frame;
        _expectedShiftHz = recovering && !ownRamp ? ExtrapolatedShiftHz(frames) : 0;
        if (model.IsFitted && model.CanPredict(onsetStep))
        {
            model.Forecast(onsetStep, _forecast);
        }
        else
        {
            // Just after a gap or another event the model has no state to run from.
            Array.Fill(_forecast, Before);
        }
    }

    /// <summary>A step's departure from the forecast; NaN outside the event.</summary>
    public LineVector Residual(in StepSummary step)
    {
        long at = step.Index - OnsetStep;
        return at >= 0 && at < _forecast.Length ? step.Mean - _forecast[at] : double.NaN;
    }

    /// <summary>By variable; null where one is left out.</summary>
    private Excursion?[] Measure(Ring<LineFrame> frames) => [.. Enumerable.Range(0, LineVector.Count).Select(variable =>
        (_watched & (1 << variable)) == 0 ? null : Excursion.Of(frames, variable, OnsetNs, Before[variable], timing, _noise))];

    public EventRecord Close(Ring<LineFrame> frames, Ring<StepSummary> steps, LineModel model)
    {
        Excursion?[] excursions = Measure(frames);
        GridEvent judged = Judge(excursions, frames, steps, model, out Oscillation? ringing);
        GridEvent complete = EvidenceWriter.Complete(judged, new EventFrames(tape, OnsetNs, timing), excursions);
        return new EventRecord(complete, _trigger, OnsetNs, frames.Back(0).TimeNs, excursions) { Ringing = ringing };
    }

    private GridEvent Judge(
        Excursion?[] excursions, Ring<LineFrame> frames, Ring<StepSummary> steps, LineModel model, out Oscillation? ringing)
    {
        DecisionTree tree = treeNow();
        int first = frames.IndexAt(OnsetNs);
        int end = frames.IndexAt(OnsetNs + timing.EventNs);
        ScoredStep[] scored = Score(steps, model.Fit);

        Dictionary<string, double> features = [];
        RingdownFit? mode = ShapeFeatures.Add(features, excursions, _trigger.Variable, _expectedShiftHz);
        double[] voltageScores = [.. scored.Select(step => step.Conditional.Or(step.Score)[LineVector.Voltage])];
        ScoreFeatures.Add(features, voltageScores, options.Threshold);
        EventTrace trace = Trace(scored, frames, excursions);
        Change?[] changes = Array.ConvertAll(excursions, ChangeOf);
        Dictionary<string, double> physical = PhysicalFeatures.Of(
            changes[LineVector.Voltage], changes[LineVector.Current], changes[LineVector.Angle], trace.Waveform?.Voltage,
            mode is { LateSize: > EventRecord.StillSize, Fit: > 0.5 } ? mode.FrequencyHz : null);
        features = features.Concat(physical).ToDictionary(pair => pair.Key, pair => Rounding.Significant(pair.Value, 3));

        double missingSeconds = Timing.Seconds(timing.EventNs - ((end - first) * timing.FrameNs));
        bool endsEarly = frames.Back(0).TimeNs < OnsetNs + timing.EventNs - timing.StepNs - timing.FrameNs;
        bool truncated = missingSeconds > 2 * timing.StepSeconds || endsEarly;
        double shareSeen = truncated ? 1 - (missingSeconds / Timing.Seconds(timing.EventNs)) : 1;
        Verdict verdict = FixedRules.Judge(_trigger.Kind, frames, OnsetNs, Before[LineVector.Voltage], timing)
            ?? tree.Classify(features).Discounted(shareSeen);
        bool isLive = verdict.Label is not (EventLabel.Interruption or EventLabel.Restoration);
        ringing = isLive && mode is { LateSize: > EventRecord.StillSize, Fit: > 0.7, ConfirmedShare: > 0.7 } ? OscillationOf(mode) : null;
        return new GridEvent
        {
            Station = tape.Line.Station,
            Line = tape.Line.Name,
            Time = Timing.ToMillisecond(OnsetNs),
            Label = verdict.Label,
            Confidence = Math.Round(verdict.Confidence, 3),
            Score = Rounding.Significant(HighestScore(scored), 5),
            Threshold = Rounding.Significant(_trigger.Threshold, 5),
            Trigger = _trigger.Kind,
            Truncated = truncated,
            TimeQuality = Enumerable.Range(first, end - first).Select(i => frames[i].Quality).DefaultIfEmpty().Max(),
            Scores = LineVector.ByVariable(variable => HighestConditional(scored, variable, model.Fit.Active)),
            VoltageV = changes[LineVector.Voltage],
            CurrentA = changes[LineVector.Current],
            AngleSin = changes[LineVector.Angle],
            FrequencyHz = changes[LineVector.Frequency],
            Oscillation = mode is not null && IsOscillation(verdict, features) ? OscillationOf(mode) : null,
            Why = verdict.Why,
            Tree = tree.Version,
            Features = features,
            Trace = trace,
        };
    }

    // An operator's tree may have its own name for an oscillation, so a plain one is described under any label.
    private static bool IsOscillation(Verdict verdict, Dictionary<string, double> features) =>
        verdict.Label == EventLabel.Oscillation
        || (features[Feature.OscillationShare] > 0.6 && features[Feature.OscillationSize] > 8);

    private static Oscillation OscillationOf(RingdownFit mode) => new(
        LineVector.NameOf(mode.Excursion.Variable),
        Math.Round(mode.FrequencyHz, 3),
        Math.Round(mode.DampingRatio, 4) + 0.0);

    private static double? HighestConditional(ScoredStep[] scored, int variable, int active)
    {
        if ((active & (1 << variable)) == 0)
        {
            return null;
        }

        return Rounding.Significant(scored.Select(step => step.Conditional[variable]).DefaultIfEmpty().Max());
    }

    /// <summary>How far the frequency would move over the event if it kept its slope from before the onset.</summary>
    private double ExtrapolatedShiftHz(Ring<LineFrame> frames)
    {
        LineVector earlier = LevelBefore(frames, OnsetNs - (SlopeSteps * timing.StepNs));
        return (Before - earlier).Or(0)[LineVector.Frequency] * options.EventSteps / SlopeSteps;
    }

    // The median, since the onset may be found a frame late.
    private LineVector LevelBefore(Ring<LineFrame> frames, long onsetNs)
    {
        int end = frames.IndexAt(onsetNs);
        int first = Math.Min(frames.IndexAt(onsetNs - timing.StepNs), Math.Max(0, end - 1));
        IEnumerable<int> indices = Enumerable.Range(first, end - first);
        LineVector level = double.NaN;
        for (int variable = 0; variable < LineVector.Count; variable++)
        {
            level = level.With(variable, EventFrames.Median(indices.Select(i => frames[i].Value[variable])));
        }

        return level;
    }

    private ScoredStep[] Score(Ring<StepSummary> steps, VarFit fit)
    {
        List<ScoredStep> scored = [];
        long endStep = OnsetStep + _forecast.Length;
        for (int age = steps.CountFrom(OnsetStep) - 1; age >= 0 && steps.Back(age).Index < endStep; age--)
        {
            ref StepSummary step = ref steps.Back(age);
            double score = fit.Score(Residual(step), out LineVector conditional);
            double frameScore = (step.Peak / _frameScales).Highest.Largest();
            scored.Add(new ScoredStep((int)(step.Index - OnsetStep), score, conditional, frameScore));
        }

        return [.. scored];
    }

    private double HighestScore(ScoredStep[] scored) => scored
        .Select(step => _trigger.Kind switch { EventTrigger.Step => step.Score, EventTrigger.Frame => step.FrameScore, _ => 0 })
        .Append(_trigger.Score).Max();

    private Change? ChangeOf(Excursion? excursion) => excursion is null ? null : new Change(
        Round(excursion.Before, excursion.Variable),
        Round(excursion.Before + excursion.Deviation.MaxBy(Math.Abs), excursion.Variable),
        Round(excursion.Before + excursion.Final, excursion.Variable));

    private double Round(double value, int variable)
    {
        double size = Math.Abs(value);
        double resolution = Math.Min(_noise.Step[variable] / 3, size * 1e-3);
        return Rounding.ToResolution(value, Math.Max(resolution, size * 1e-6));
    }

    private EventTrace Trace(ScoredStep[] scored, Ring<LineFrame> frames, Excursion?[] excursions)
    {
        double firstMiddle = Timing.Seconds((timing.StepNs / 2) - (OnsetNs % timing.StepNs));
        int leading = excursions.OfType<Excursion>().MaxBy(excursion => excursion.Size)?.Variable ?? LineVector.Voltage;
        return new EventTrace(
            [.. scored.Select(step => Math.Round(firstMiddle + (step.At * timing.StepSeconds), 3))],
            [.. scored.Select(step => Rounding.Significant(step.Score, 3))],
            options.FrameTrigger ? [.. scored.Select(step => Rounding.Significant(step.FrameScore, 3))] : null,
            LineVector.ByVariable(variable => excursions[variable] is null ? null : ForecastOf(variable)),
            LineVector.ByVariable(variable => excursions[variable] is null ? null : ThinnedWaveform(variable)));

        double[] ForecastOf(int variable) => [.. scored.Select(step => Round(_forecast[step.At][variable], variable))];

        Waveform? ThinnedWaveform(int variable) => Thinning.Waveform(
            frames,
            variable,
            (OnsetNs - (2 * timing.StepNs), OnsetNs, OnsetNs + timing.EventNs),
            variable == leading ? LeadingPoints : OtherPoints,
            value => Round(value, variable));
    }

    private sealed record ScoredStep(int At, double Score, LineVector Conditional, double FrameScore);
}

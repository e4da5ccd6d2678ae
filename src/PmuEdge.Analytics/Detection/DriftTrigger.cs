using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>
/// The third trigger. A lost generator can pull the frequency down 60 mHz in 5 s without one step reaching the threshold,
/// and the model would learn it. This compares each variable with where it was up to an event's length ago.
/// </summary>
internal sealed class DriftTrigger(Ring<StepSummary> steps, DetectorOptions options)
{
    // In deviations of the normal move over an event's length, and over one step. A plain move needs only the first of these.
    private const double LeastDrifts = 5, ClearDrifts = 9, ClearSteps = 20;

    private int _run, _armedUp = LineVector.AllBits, _armedDown = LineVector.AllBits;
    private long _lastStep;

    /// <summary>A move that matters at any site: a little under the 50 mHz of the `frequency` label.</summary>
    public static LineVector PlainMove => new(double.MaxValue, double.MaxValue, double.MaxValue, 0.045);

    /// <summary>After an event, a variable is watched again in each direction once it no longer moves fast that way.</summary>
    public void Restart() => _run = _armedUp = _armedDown = 0;

    /// <summary>Looks at the newest step.</summary>
    /// <param name="localNoise">Step-to-step noise that the model has not learned yet.</param>
    public Trigger? Check(int watched, in Noise noise, LineVector localNoise)
    {
        ref StepSummary step = ref steps.Back(0);
        _run = step.Index == _lastStep + 1 ? Math.Min(_run + 1, options.EventSteps + 1) : 1;
        _lastStep = step.Index;
        if (_run <= options.EventSteps / 2)
        {
            return null;
        }

        LineVector longMove = (step.Mean - steps.Back(_run - 1).Mean).Or(0);
        LineVector shortMove = (step.Mean - steps.Back(options.EventSteps / 2).Mean).Or(0);
        LineVector move = LineVector.Select(LineVector.Abs(shortMove) > LineVector.Abs(longMove), shortMove, longMove);
        LineVector size = LineVector.Abs(move);
        LineVector drift = LineVector.Max(noise.Drift, localNoise);
        LineVector limit = Limit(drift, noise.Step);
        int armed = ((move > 0).Bits & _armedUp) | ((move < 0).Bits & _armedDown);
        int fired = (size > limit).Bits & watched & armed;

        LineVector pace = move * (options.EventSteps / (_run - 1.0));
        LineVector slow = Limit(noise.Drift, noise.Step) * 0.5;
        _armedUp |= (pace < slow).Bits;
        _armedDown |= (pace * -1 < slow).Bits;
        if (fired == 0)
        {
            return null;
        }

        int variable = ((size / limit) & LineVector.Mask(fired)).IndexOfLargest();
        int span = move[variable] == longMove[variable] ? options.EventSteps : options.EventSteps / 2;
        double score = size[variable] / drift[variable];
        double threshold = limit[variable] / drift[variable];
        return new Trigger(EventTrigger.Drift, variable, score, threshold, span, move[variable]);
    }

    private LineVector Limit(LineVector drift, LineVector step)
    {
        LineVector clear = LineVector.Max(drift * ClearDrifts, step * ClearSteps);
        LineVector plain = LineVector.Max(PlainMove, drift * LeastDrifts);
        return LineVector.Min(clear, plain) * (options.StepLimit / DetectorOptions.DefaultThreshold);
    }
}

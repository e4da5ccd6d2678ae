using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Detection;

/// <summary>
/// The third trigger. A lost generator can pull the frequency down 60 mHz in 5 s without one step reaching the threshold,
/// and the model would learn it. This compares each variable with where it was up to an event's length ago.
/// </summary>
internal sealed class DriftWatch(Ring<StepSummary> steps, DetectorOptions options)
{
    // A little under the 50 mHz of the `frequency` label. Such a move needs only to stand clear of normal drift.
    private const double PlainFrequencyMoveHz = 0.045, LeastDrifts = 5;

    // Any other move must be this many deviations of the normal move over an event's length, and over one step.
    private const double ClearDrifts = 9, ClearSteps = 20;
    private const int StepsOfHomecoming = 120;

    private int _run, _armed = Quad.AllBits;
    private long _lastStep, _homecomingUntil;
    private Quad _home;

    /// <summary>After an event, a variable is watched again once it has slowed, and its way back to <paramref name="before"/> is no news.</summary>
    public void Restart(Quad before)
    {
        (_run, _armed, _home, _homecomingUntil) = (0, 0, before, _lastStep + StepsOfHomecoming);
    }

    /// <summary>Looks at the newest step.</summary>
    /// <param name="localNoise">Step-to-step noise that the model has not learned yet.</param>
    public Trigger? Check(int watched, in Noise noise, Quad localNoise)
    {
        ref StepSummary step = ref steps.Back(0);
        _run = step.Index == _lastStep + 1 ? Math.Min(_run + 1, options.EventSteps + 1) : 1;
        _lastStep = step.Index;
        if (_run <= options.EventSteps / 2)
        {
            return null;
        }

        Quad longMove = (step.Mean - steps.Back(_run - 1).Mean).Or(0), shortMove = (step.Mean - steps.Back(options.EventSteps / 2).Mean).Or(0);
        Quad move = Quad.Select(Quad.Abs(shortMove) > Quad.Abs(longMove), shortMove, longMove), size = Quad.Abs(move);
        Quad drift = Quad.Max(noise.Drift, localNoise), limit = Limit(drift, noise.Step);
        int fired = (size > limit).Bits & _armed & watched;
        _armed |= (size * (options.EventSteps / (_run - 1.0)) < Limit(noise.Drift, noise.Step) * 0.5).Bits;
        if (fired != 0 && step.Index < _homecomingUntil)
        {
            Quad away = step.Mean - move - _home;
            fired &= ~((away * move < 0) & (size < Quad.Abs(away) * 1.3)).Bits;
        }

        if (fired == 0)
        {
            return null;
        }

        int lane = ((size / limit) & Quad.Mask(fired)).LargestLane();
        return new Trigger(EventTrigger.Drift, lane, size[lane] / drift[lane], limit[lane] / drift[lane]);
    }

    private Quad Limit(Quad drift, Quad step)
    {
        Quad plain = new(double.MaxValue, double.MaxValue, double.MaxValue, PlainFrequencyMoveHz);
        Quad limit = Quad.Min(Quad.Max(drift * ClearDrifts, step * ClearSteps), Quad.Max(plain, drift * LeastDrifts));
        return limit * (options.Threshold / DetectorOptions.DefaultThreshold);
    }
}

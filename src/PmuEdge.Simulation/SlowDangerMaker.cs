using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Simulation;

/// <summary>Draws slow dangers from their definitions in docs/lab.md. It knows nothing of how the watchers work.</summary>
internal sealed class SlowDangerMaker
{
    /// <summary>How long a swing may take to be found if it comes at full size, and any danger to be ended.</summary>
    public const double GraceSeconds = 30, GraceCycles = 5;

    private const double DueSwingShare = 0.005, FirstSwingShare = 0.0001, LearningSeconds = 60, FastestGrowthRatio = 0.05;
    private const double MoveShare = 0.05, MoveSeconds = 600, LimitShare = 0.1, LimitSeconds = 60;
    private const double LeastMoveHz = 0.2, Habits = 20, LimitHz = 0.5;
    private const double HealthyDamping = 0.12, LowDamping = 0.015, DampingDueSeconds = 900;

    // Every slide passes its limit by this factor, so that none is a matter of opinion.
    private const double Plainly = 1.2;

    private readonly SeededRandom _random;
    private readonly int _mode;

    public SlowDangerMaker(Site site, SeededRandom random, bool lowersDamping)
    {
        _random = random;

        // A site's first two modes are those of the wider grid.
        _mode = random.Below(Math.Min(2, site.Modes.Count));
        Site = lowersDamping
            ? site with { Modes = [.. site.Modes.Select((mode, i) => i == _mode ? mode with { DampingRatio = HealthyDamping } : mode)] }
            : site;
    }

    /// <summary>The site, with the mode that is to lose its damping made healthy.</summary>
    public Site Site { get; }

    /// <param name="onsetSeconds">From the start of the recording.</param>
    public SlowDanger Make(string kind, double onsetSeconds) => kind switch
    {
        EventLabel.VoltageLow => VoltageSlide(kind, -1, onsetSeconds),
        EventLabel.VoltageHigh => VoltageSlide(kind, 1, onsetSeconds),
        EventLabel.LowDamping => FallingDamping(),
        SlowKind.Frequency => FrequencySlide(),
        _ => Swing(kind),
    };

    private static double? FirstSecond(double until, Func<double, bool> holds) =>
        Enumerable.Range(0, (int)until + 1).Select(second => (double?)second).FirstOrDefault(second => holds(second!.Value));

    private SlowDanger Swing(string kind)
    {
        double hz = _random.LogBetween(0.05, 0.45 * Site.FramesPerSecond);
        double peak = _random.LogBetween(Plainly * DueSwingShare, 0.05);
        double grace = Math.Max(GraceSeconds, GraceCycles / hz);
        (Shape growth, double rise) = kind == SlowKind.Growing ? Growth(hz, peak) : (_ => 1, 0);
        double reached = FirstSecond(rise + 1, t => peak * growth(t) >= DueSwingShare)!.Value;
        double due = Math.Max(reached, grace + (kind == SlowKind.Initial ? LearningSeconds : 0));
        double recovery = Math.Max(rise, due) + _random.LogBetween(30, kind == SlowKind.Growing ? 300 : 1200);
        double fade = _random.Sometimes(0.5, 2, 60);

        // The bus angle swings about as far as the voltage does, and the frequency is its rate of change.
        LineVector amplitude = new(
            Site.Level[LineVector.Voltage] * peak,
            Site.Level[LineVector.Current] * Math.Min(0.5, peak * _random.Sometimes(0.9, 0.5, 20)),
            Math.Min(0.2, peak * _random.Sometimes(0.7, 0, 5)),
            Math.Min(0.1, peak * hz * _random.Sometimes(0.7, 0, 2)));
        LineVector inPhase = 0, quadrature = 0;
        for (int variable = 0; variable < LineVector.Count; variable++)
        {
            (double sine, double cosine) = Math.SinCos(_random.Between(0, Math.Tau));
            inPhase = inPhase.With(variable, amplitude[variable] * cosine);
            quadrature = quadrature.With(variable, amplitude[variable] * sine);
        }

        return new SlowDanger(kind, EventLabel.Oscillation, due, recovery, recovery + fade)
        {
            At = t =>
            {
                (double sine, double cosine) = Math.SinCos(Math.Tau * hz * t);
                return ((inPhase * cosine) + (quadrature * sine)) * (growth(t) * (1 - Shapes.Rise(t - recovery, fade)));
            },
            Peak = 100 * peak,
            Oscillation = new Oscillation(LineVector.NameOf(LineVector.Voltage), hz, 0),
        };
    }

    /// <summary>To 1: exponentially, as an unstable mode does, or in a straight line, as a forcing may.</summary>
    private (Shape Shape, double Seconds) Growth(double hz, double peak)
    {
        double timeConstants = Math.Log(peak / FirstSwingShare);
        double shortest = Math.Max(120, timeConstants / (FastestGrowthRatio * Math.Tau * hz));
        double rise = _random.LogBetween(shortest, 2400);
        return _random.Chance(0.7)
            ? (t => Math.Exp(timeConstants * (Shapes.Rise(t, rise) - 1)), rise)
            : (t => Shapes.Rise(t, rise), rise);
    }

    /// <summary>Out to 1 at a steady, a smooth or a quickening rate; a while there; and back.</summary>
    private (Shape Shape, double Recovery, double End) Slide(double shortest, double longest)
    {
        double rise = _random.LogBetween(shortest, longest);
        double recovery = rise + _random.Between(90, 480);
        double back = _random.LogBetween(20, 600);
        Shape bend = _random.OneOf<Shape>(x => x, x => (1 - Math.Cos(Math.PI * x)) / 2, x => x * x);
        return (t => bend(Shapes.Rise(t, rise)) - Shapes.Rise(t - recovery, back), recovery, recovery + back);
    }

    private SlowDanger VoltageSlide(string label, double sign, double onsetSeconds)
    {
        double volts = Site.Level[LineVector.Voltage];

        // The site's own wander may hide that much of a slide, so it is due only when it is that far past its limit.
        double wander = 2 * Site.Slow[LineVector.Voltage] / volts;
        while (true)
        {
            double depth = _random.Between(Plainly * MoveShare, sign < 0 ? 0.25 : 0.15);
            (Shape slide, double recovery, double end) = Slide(30, 2400);
            double Away(double t) => (depth * slide(t)) + (sign * Ambient.DailyDrift(Site, onsetSeconds + t)[LineVector.Voltage] / volts);
            bool IsBeyond(double t, double factor) =>
                Away(t) - Away(t - MoveSeconds) >= (factor * MoveShare) + wander
                || Away(t - LimitSeconds) >= (factor * LimitShare) + wander;
            if (FirstSecond(recovery, t => IsBeyond(t, Plainly)) is null)
            {
                continue;
            }

            // Loads lie between constant power and constant impedance.
            LineVector amplitude = Site.Level * new LineVector(1, _random.Between(-1, 1), 0, 0) * (sign * depth);
            return new SlowDanger(label, label, FirstSecond(recovery, t => IsBeyond(t, 1))!.Value, recovery, end)
            {
                At = t => amplitude * slide(t),
                Peak = 100 * sign * depth,
            };
        }
    }

    private SlowDanger FrequencySlide()
    {
        double habit = Site.Slow[LineVector.Frequency];
        double limit = Math.Clamp(Habits * habit, LeastMoveHz, LimitHz + (2 * habit));
        double depth = _random.LogBetween(Plainly * limit, 1.5);
        double peak = _random.Sign() * depth;
        (Shape slide, double recovery, double end) = Slide(20, MoveSeconds);
        double due = FirstSecond(recovery, t => t >= 20 && depth * slide(t) >= limit)!.Value;
        return new SlowDanger(SlowKind.Frequency, EventLabel.Frequency, due, recovery, end)
        {
            At = t => new LineVector(0, 0, 0, peak * slide(t)),
            Peak = peak,
        };
    }

    private SlowDanger FallingDamping()
    {
        double fall = _random.Sometimes(0.5, 0, 120);
        double end = _random.Between(1200, 2400);
        Shape ratio = t => t >= end ? HealthyDamping : double.Lerp(HealthyDamping, LowDamping, Shapes.Rise(t, fall));
        return new SlowDanger(EventLabel.LowDamping, EventLabel.LowDamping, DampingDueSeconds, end, end)
        {
            Damping = (_mode, ratio),
            Oscillation = new Oscillation(LineVector.NameOf(LineVector.Voltage), Site.Modes[_mode].FrequencyHz, LowDamping),
        };
    }
}

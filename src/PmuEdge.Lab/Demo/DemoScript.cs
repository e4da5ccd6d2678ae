using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Demo;

/// <summary>A substation of the demo, and the name of its gateway.</summary>
internal sealed record Place(string Gateway, string Kind, Site Site)
{
    public LineInfo Line => new(Site.Name, "", Site.FramesPerSecond) { HasPhaseVoltages = true, HasPhaseCurrents = true };
}

/// <param name="Size">In shares of the voltage and of the current, in the sine of the angle, and in Hz.</param>
internal sealed record Curve(LineVector Size, Shape Shape);

/// <summary>How much of a disturbance reaches a place, and how late.</summary>
internal sealed record Reach(Place Place, double Share = 1, double DelaySeconds = 0)
{
    /// <summary>What it does to the phases, beside the curves, which move all three alike.</summary>
    public PhaseUpset? Upset { get; init; }
}

/// <summary>One thing that happens on the demo's grid.</summary>
/// <param name="Labels">The events that each place in reach should report. No gateway is told of them.</param>
internal sealed record ScriptedDisturbance(string Description, string[] Labels, Reach[] Reaches, params Curve[] Curves)
{
    /// <summary>The gateway that cannot reach the broker meanwhile.</summary>
    public Place? CutOff { get; init; }

    /// <summary>Enough of it for its first events to be complete, and its end too if that is the point.</summary>
    public double Seconds { get; init; } = 16;

    /// <summary>A second thing that is done, and how long after the onset.</summary>
    public (double Seconds, string Description)? Then { get; init; }
}

/// <summary>What the demo's PMUs measure: ambient noise, and a round of disturbances that repeats without end.</summary>
internal static class DemoScript
{
    /// <summary>A little over the minute that a gateway needs to learn its line.</summary>
    private const double FirstOnsetSeconds = 75;

    private const double PauseSeconds = 8, GrowthSeconds = 48, FaultSeconds = 0.12;

    public static Place North { get; } = new("north", "345 kV line", Scaled("NORTHGATE", 30, 200_500, 420, noise: 1));

    public static Place River { get; } = new("river", "138 kV line", Scaled("RIVERSIDE", 30, 80_100, 260, noise: 1.5));

    public static Place Harbour { get; } = new("harbour", "12 kV feeder", Scaled("HARBOUR", 60, 7_230, 150, noise: 3));

    public static IReadOnlyList<Place> Places { get; } = [North, River, Harbour];

    /// <summary>Together they leave the grid as they found it, so that one round can follow another.</summary>
    public static IReadOnlyList<ScriptedDisturbance> Disturbances { get; } =
    [
        new("Phase B of the Northgate line flashes over to ground, and is cleared in 0.12 s. All three substations feel it.",
            [EventLabel.Sag], [Flashover(North, 1), Flashover(River, 0.4), Flashover(Harbour, 0.25)],
            new Curve(new LineVector(-0.02, 0.1, 0.02, 0), t => Shapes.Decay(t - FaultSeconds, 0.25)),
            new Curve(new LineVector(0, 0.02, 0.01, 0.012), Shapes.Wave(1.2, decay: 2, Math.PI / 2))),
        new("A capacitor bank is switched in at Riverside.", [EventLabel.StepUp], [new(River)], Capacitor(1)),
        new("A generator trips near Northgate, and the fall in frequency spreads across the grid.",
            [EventLabel.Frequency], [new(North), new(River, 0.95, 0.3), new(Harbour, 0.9, 0.6)],
            new Curve(new LineVector(0, 0, 0, -0.11), t => (1 - Shapes.Decay(t, 1.6)) * Fade(t, 6, 120))),
        new("A large motor starts on the Harbour feeder.",
            [EventLabel.Drop], [new(Harbour)],
            new Curve(new LineVector(-0.045, 0.55, 0.22, 0), t => Shapes.Rise(t, 0.05) * Fade(t, 1.8, 1.9))),
        new("A mill takes up load on the Northgate line.",
            [EventLabel.Load], [new(North)],
            new Curve(new LineVector(0, 0.09, 0.015, 0), t => Shapes.Rise(t, 0.1) * Fade(t, 10, 105))),
        new("Riverside's link to the broker fails. Meanwhile its capacitor bank is switched out.",
            [EventLabel.StepDown], [new(River)], Capacitor(-1)) { CutOff = River },
        new("A power plant's regulator hunts, and the Northgate line swings.",
            [EventLabel.Oscillation], [new(North)],
            new Curve(new LineVector(0.006, 0.05, 0.02, 0.012), Shapes.Wave(1.3, decay: 0.35, Math.PI / 2))),
        new("Switching at Riverside throws the voltage up for a moment.",
            [EventLabel.Spike], [new(River)], new Curve(new LineVector(0.05, 0.02, 0, 0), t => Shapes.Decay(t, 0.15))),
        new("A breaker opens the Harbour feeder, and closes again 8 s later.",
            [EventLabel.Interruption, EventLabel.Restoration], [new(Harbour)],
            new Curve(new LineVector(-0.995, -0.995, 0, 0), t => t < 8 ? 1 : 0)) { Seconds = 26 },
        new("A stabiliser fails at the power plant. Out of the noise on the Northgate line, a swing slowly grows.",
            [EventLabel.Oscillation], [new(North)],
            new Curve(new LineVector(0.015, -0.15, 0.03, 0), t => Growth(t) * Math.Sin(Math.Tau * 0.6 * t)),
            new Curve(new LineVector(0, 0, 0, 0.02), t => Growth(t) * Math.Cos(Math.Tau * 0.6 * t)))
        {
            Then = (GrowthSeconds, "The operator turns the plant down, and the swing dies away."),
            Seconds = GrowthSeconds + 32,
        },
    ];

    private static double RoundSeconds => Disturbances.Sum(disturbance => disturbance.Seconds + PauseSeconds);

    /// <summary>When a disturbance begins, counting on through the rounds.</summary>
    public static double SecondsAt(int number)
    {
        (int rounds, int inRound) = Math.DivRem(number, Disturbances.Count);
        return FirstOnsetSeconds + (rounds * RoundSeconds) + Disturbances.Take(inRound).Sum(one => one.Seconds + PauseSeconds);
    }

    /// <summary>The disturbance of the first round that an onset belongs to, or -1. A gateway may place one a little early.</summary>
    public static int NumberAt(double seconds) =>
        Enumerable.Range(0, Disturbances.Count + 1).Count(number => SecondsAt(number) <= seconds + 1) - 1;

    /// <summary>A place's frames for a year from <paramref name="start"/>. They are the same at every run.</summary>
    public static IEnumerable<LineSample> Samples(Place place, DateTime start)
    {
        Site site = place.Site;
        int seed = Places.TakeWhile(other => other != place).Count() + 1;
        Scenario quiet = new(new ScenarioOptions { Site = site, Seed = seed, Start = start, Duration = TimeSpan.FromDays(365) });
        PhaseSplitter phases = new(site, Rotation.Abc, new SeededRandom(seed, stream: 9));
        (double Onset, Reach Reach, Curve[] Curves)[] felt =
        [
            .. from disturbance in Disturbances.Index()
               from reach in disturbance.Item.Reaches
               where reach.Place == place
               let onset = SecondsAt(disturbance.Index) - FirstOnsetSeconds + reach.DelaySeconds + OffsetInSecond(disturbance.Index)
               select (onset, reach, disturbance.Item.Curves),
        ];
        long frame = 0;
        double roundSeconds = RoundSeconds;
        foreach (LineSample sample in quiet.Samples())
        {
            double inRound = ((frame++ / site.FramesPerSecond) - FirstOnsetSeconds) % roundSeconds;
            LineVector change = 0;
            (PhaseUpset? Upset, double Seen) now = default;
            foreach ((double onset, Reach reach, Curve[] curves) in felt)
            {
                foreach (Curve curve in curves)
                {
                    change += inRound >= onset ? curve.Size * (reach.Share * curve.Shape(inRound - onset)) : 0;
                }

                now = reach.Upset?.Seen(inRound - onset, site.NominalHz) is double seen and > 0 ? (reach.Upset, reach.Share * seen) : now;
            }

            LineSample changed = sample with
            {
                VoltageV = sample.VoltageV * (1 + change[LineVector.Voltage]),
                CurrentA = sample.CurrentA * (1 + change[LineVector.Current]),
                AngleRad = Math.Asin(Math.Sin(sample.AngleRad) + change[LineVector.Angle]),
                FrequencyHz = sample.FrequencyHz + change[LineVector.Frequency],
            };
            yield return phases.Split(changed, now.Upset, now.Seen);
        }
    }

    /// <summary>Real disturbances do not wait for the start of a step.</summary>
    private static double OffsetInSecond(int number) => (0.21 + (0.37 * number)) % 1;

    /// <summary>1 at first, then smoothly down to 0.</summary>
    private static double Fade(double seconds, double from, double over) =>
        (1 + Math.Cos(Math.PI * Shapes.Rise(seconds - from, over))) / 2;

    /// <summary>Doubles every 7 s, up to 1, and then is damped.</summary>
    private static double Growth(double seconds) =>
        seconds < GrowthSeconds ? Math.Exp((seconds - GrowthSeconds) / 10) : Shapes.Decay(seconds - GrowthSeconds, 2);

    /// <summary>Northgate feeds it down its line. To the others it is behind them, out in the grid.</summary>
    private static Reach Flashover(Place place, double share)
    {
        (Side side, double timesLoad) = place == North ? (Side.Ahead, 12) : (Side.Behind, 2);
        FaultCircuit circuit = new(place.Site.Level[LineVector.Voltage] / place.Site.Level[LineVector.Current] / timesLoad, Distance: 0.5);
        return new Reach(place, share) { Upset = PhaseUpset.Fault("BG", side, FaultSeconds, circuit, Rotation.Abc) };
    }

    private static Curve Capacitor(double sign) =>
        new(new LineVector(0.016, -0.03, -0.06, 0) * sign, t => 1 + (0.6 * Shapes.Wave(2.5, decay: 4, 0)(t)));

    /// <summary>The field recording's site at another level.</summary>
    /// <param name="noise">How much noisier it is for its level.</param>
    public static Site Scaled(string name, double framesPerSecond, double volts, double amperes, double noise)
    {
        Site field = Site.Field;
        LineVector level = new(volts, amperes, 0.25, field.NominalHz);
        LineVector size = (level / field.Level).With(LineVector.Angle, 1);
        LineVector loud = size * new LineVector(noise, noise, noise, 1);
        return field with
        {
            Name = name,
            FramesPerSecond = framesPerSecond,
            Level = level,
            White = field.White * loud,
            Quick = field.Quick * loud,
            Shared = field.Shared * loud,
            Slow = field.Slow * loud,
            Daily = field.Daily * size,
            Modes = [.. field.Modes.Select(ScaledMode)],
        };

        GridMode ScaledMode(GridMode mode) => mode with { InPhase = mode.InPhase * size, Quadrature = mode.Quadrature * size };
    }
}

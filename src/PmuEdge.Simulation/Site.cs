using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>A swing of the wider grid, kept excited by noise. Its two phases move the variables by these deviations.</summary>
internal sealed record GridMode(double FrequencyHz, double DampingRatio, LineVector InPhase, LineVector Quadrature);

/// <summary>A place with a PMU, and its ambient. Each vector is in V, A, the sine of the angle, and Hz.</summary>
internal sealed record Site
{
    /// <summary>A 345 kV line, with the levels, spectrum and correlations of the field recording.</summary>
    public static Site Field { get; } = new()
    {
        Name = "FIELD 345KV",
        FramesPerSecond = 30,
        Level = new LineVector(200_500, 200, -0.5, 60),
        White = new LineVector(4.5, 0.19, 9e-4, 4e-5),
        Quick = new LineVector(12, 0.08, 3e-4, 1e-4),
        QuickSeconds = 0.25,
        Shared = new LineVector(9, -0.2, 1e-4, 9e-4),
        SharedSeconds = 2,
        Slow = new LineVector(30, 1.2, 2e-3, 7e-3),
        SlowSeconds = 100,
        Daily = new LineVector(1200, 40, 0.04, 0),
        Modes =
        [
            new GridMode(0.4, 0.12, new LineVector(-3, 0.4, 9e-4, 0), new LineVector(12, 0, 2.5e-4, 6e-4)),
            new GridMode(0.8, 0.06, new LineVector(-4, 0.3, 7e-4, 0), new LineVector(10, 0, 2e-4, 2.5e-4)),
            new GridMode(4.6, 0.004, new LineVector(3.5, 0.03, 1e-4, 0), new LineVector(0, 0, 0, 7e-5)),
        ],
    };

    public required string Name { get; init; }

    public required double FramesPerSecond { get; init; }

    public required LineVector Level { get; init; }

    public double NominalHz => Level[LineVector.Frequency];

    /// <summary>The deviation of each frame's own noise.</summary>
    public LineVector White { get; init; }

    /// <summary>The deviation of each variable's own short wander, which forgets itself in <see cref="QuickSeconds"/>.</summary>
    public LineVector Quick { get; init; }

    public double QuickSeconds { get; init; } = 1;

    /// <summary>One wander that moves all four, as the local load does.</summary>
    public LineVector Shared { get; init; }

    public double SharedSeconds { get; init; } = 1;

    public LineVector Slow { get; init; }

    public double SlowSeconds { get; init; } = 100;

    /// <summary>The amplitude of the drift over a day.</summary>
    public LineVector Daily { get; init; }

    public IReadOnlyList<GridMode> Modes { get; init; } = [];

    /// <summary>The degrees of freedom of the white noise. Fewer make heavier tails.</summary>
    public double TailFreedom { get; init; } = double.PositiveInfinity;

    /// <summary>By how much the noise level itself rises and falls, as a share.</summary>
    public double NoiseModulation { get; init; }

    /// <summary>The steps of an integer format, in V, A, radians and Hz; 0 where there are none.</summary>
    public LineVector Quantum { get; init; }

    /// <summary>A site drawn at random: a quiet transmission line or a noisy feeder, at any common rate.</summary>
    public static Site Draw(int seed)
    {
        SeededRandom random = new(seed, stream: 1);
        bool feeder = random.Chance(0.5);
        double hz = random.OneOf(50, 60);
        double volts = feeder
            ? random.OneOf(230, 277, 6350, 7200, 19_900)
            : random.OneOf(66_400, 79_700, 127_000, 231_000, 289_000);
        double amperes = random.LogBetween(40, 1500);
        LineVector share = feeder
            ? LogBetween(new LineVector(1e-4, 2e-3, 1e-3, 4e-4), new LineVector(1e-3, 0.012, 6e-3, 2e-3))
            : LogBetween(new LineVector(3e-5, 5e-4, 3e-4, 3e-4), new LineVector(2e-4, 4e-3, 2e-3, 1.5e-3));
        LineVector size = new LineVector(volts, amperes, 1, 1) * share;
        return new Site
        {
            Name = $"{(feeder ? "FEEDER" : "LINE")} {(uint)seed % 1_000_000_000}",
            FramesPerSecond = hz == 50
                ? random.OneOf(10, 25, 25, 50, 50, 50, 100, 200)
                : random.OneOf(10, 12, 15, 20, 30, 30, 30, 30, 60, 60, 120, 240),
            Level = new LineVector(volts, amperes, random.Between(-0.5, 0.5), hz),
            White = size * LogBetween(0.1, 2),
            Quick = size * LogBetween(0.15, 0.8),
            QuickSeconds = random.LogBetween(0.08, 2),
            Shared = size * Signed(feeder ? 2 : 0.8) * new LineVector(1, 1, 1, feeder ? 0.1 : 1),
            SharedSeconds = random.LogBetween(0.7, 10),
            Slow = size * LogBetween(1, 9) * new LineVector(1, 1, 1, 1.8),
            SlowSeconds = random.LogBetween(40, 300),
            Daily = new LineVector(volts * 0.015, amperes * 0.25, 0.08, 0) * Signed(1),
            Modes = [Mode(0.2, 0.6), Mode(0.6, 1.6)],
            TailFreedom = random.Chance(feeder ? 0.7 : 0.25) ? random.Between(5, 10) : double.PositiveInfinity,
            NoiseModulation = random.Between(0, feeder ? 0.2 : 0.1),
            Quantum = random.Chance(0.3) ? IntegerSteps() : 0,
        };

        LineVector LogBetween(LineVector low, LineVector high) => Each(i => random.LogBetween(low[i], high[i]));

        LineVector Signed(double most) => Each(_ => random.Between(-most, most));

        LineVector IntegerSteps() => new(volts * 1.5 / 32768, amperes * random.LogBetween(2, 20) / 32768, 1e-4, 1e-3);

        GridMode Mode(double lowHz, double highHz)
        {
            double most = feeder ? 0.3 : 0.6;
            return new GridMode(
                FrequencyHz: random.Between(lowHz, highHz),
                DampingRatio: random.Between(0.04, 0.2),
                InPhase: size * Signed(most),
                Quadrature: size * Signed(most));
        }

        static LineVector Each(Func<int, double> draw) => new(draw(0), draw(1), draw(2), draw(3));
    }
}

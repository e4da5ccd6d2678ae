using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>A swing of the wider grid, which noise keeps excited. Its two phases move the variables by the given deviations.</summary>
internal sealed record GridMode(double FrequencyHz, double DampingRatio, Quad InPhase, Quad Quadrature);

/// <summary>A place with a PMU, and its ambient. Each <see cref="Quad"/> is in V, A, the sine of the angle, and Hz.</summary>
internal sealed record Site
{
    /// <summary>A 345 kV line, with the levels, spectrum and correlations of the field recording.</summary>
    public static Site Field { get; } = new()
    {
        Name = "FIELD 345KV",
        FramesPerSecond = 30,
        Level = new Quad(200_500, 200, -0.5, 60),
        White = new Quad(4.5, 0.19, 9e-4, 4e-5),
        Quick = new Quad(12, 0.08, 3e-4, 1e-4),
        QuickSeconds = 0.25,
        Shared = new Quad(9, -0.2, 1e-4, 9e-4),
        SharedSeconds = 2,
        Slow = new Quad(30, 1.2, 2e-3, 7e-3),
        SlowSeconds = 100,
        Daily = new Quad(1200, 40, 0.04, 0),
        Modes =
        [
            new GridMode(0.4, 0.12, new Quad(-3, 0.4, 9e-4, 0), new Quad(12, 0, 2.5e-4, 6e-4)),
            new GridMode(0.8, 0.06, new Quad(-4, 0.3, 7e-4, 0), new Quad(10, 0, 2e-4, 2.5e-4)),
            new GridMode(4.6, 0.004, new Quad(3.5, 0.03, 1e-4, 0), new Quad(0, 0, 0, 7e-5)),
        ],
    };

    public required string Name { get; init; }

    public required double FramesPerSecond { get; init; }

    public required Quad Level { get; init; }

    public double NominalHz => Level[Quad.Frequency];

    /// <summary>The deviation of each frame's own noise.</summary>
    public Quad White { get; init; }

    /// <summary>The deviation of each variable's own short wander, which forgets itself in <see cref="QuickSeconds"/>.</summary>
    public Quad Quick { get; init; }

    public double QuickSeconds { get; init; } = 1;

    /// <summary>One wander that moves all four, as the local load does.</summary>
    public Quad Shared { get; init; }

    public double SharedSeconds { get; init; } = 1;

    public Quad Slow { get; init; }

    public double SlowSeconds { get; init; } = 100;

    /// <summary>The amplitude of the drift over a day.</summary>
    public Quad Daily { get; init; }

    public IReadOnlyList<GridMode> Modes { get; init; } = [];

    /// <summary>The degrees of freedom of the white noise. Fewer make heavier tails.</summary>
    public double TailFreedom { get; init; } = double.PositiveInfinity;

    /// <summary>By how much the noise itself swells and fades, as a share.</summary>
    public double Gustiness { get; init; }

    /// <summary>The steps of an integer format, in V, A, radians and Hz; 0 where there are none.</summary>
    public Quad Quantum { get; init; }

    /// <summary>A site drawn at random: a quiet transmission line or a noisy feeder, at any common rate.</summary>
    public static Site Draw(int seed)
    {
        Dice dice = new(seed, stream: 1);
        bool feeder = dice.Chance(0.5);
        double hz = dice.OneOf(50, 60), volts = feeder ? dice.OneOf(230, 277, 6350, 7200, 19_900) : dice.OneOf(66_400, 79_700, 127_000, 231_000, 289_000);
        double amperes = dice.LogBetween(40, 1500);
        Quad size = feeder
            ? new Quad(volts * dice.LogBetween(1e-4, 1e-3), amperes * dice.LogBetween(2e-3, 0.012), dice.LogBetween(1e-3, 6e-3), dice.LogBetween(4e-4, 2e-3))
            : new Quad(volts * dice.LogBetween(3e-5, 2e-4), amperes * dice.LogBetween(5e-4, 4e-3), dice.LogBetween(3e-4, 2e-3), dice.LogBetween(3e-4, 1.5e-3));
        return new Site
        {
            Name = $"{(feeder ? "FEEDER" : "LINE")} {(uint)seed % 1_000_000_000}",
            FramesPerSecond = hz == 50 ? dice.OneOf(10, 25, 25, 50, 50, 50, 100, 200) : dice.OneOf(10, 12, 15, 20, 30, 30, 30, 30, 60, 60, 120, 240),
            Level = new Quad(volts, amperes, dice.Between(-0.5, 0.5), hz),
            White = size * Each(0.1, 2),
            Quick = size * Each(0.15, 0.8),
            QuickSeconds = dice.LogBetween(0.08, 2),
            Shared = size * Signed(feeder ? 2 : 0.8) * new Quad(1, 1, 1, feeder ? 0.1 : 1),
            SharedSeconds = dice.LogBetween(0.7, 10),
            Slow = size * Each(1, 9) * new Quad(1, 1, 1, 1.8),
            SlowSeconds = dice.LogBetween(40, 300),
            Daily = new Quad(volts * 0.015, amperes * 0.25, 0.08, 0) * Signed(1),
            Modes = [Mode(0.2, 0.6), Mode(0.6, 1.6)],
            TailFreedom = dice.Chance(feeder ? 0.7 : 0.25) ? dice.Between(5, 10) : double.PositiveInfinity,
            Gustiness = dice.Between(0, feeder ? 0.2 : 0.1),
            Quantum = dice.Chance(0.3) ? new Quad(volts * 1.5 / 32768, amperes * dice.LogBetween(2, 20) / 32768, 1e-4, 1e-3) : 0,
        };

        Quad Each(double low, double high) =>
            new(dice.LogBetween(low, high), dice.LogBetween(low, high), dice.LogBetween(low, high), dice.LogBetween(low, high));

        Quad Signed(double most) => new(dice.Between(-most, most), dice.Between(-most, most), dice.Between(-most, most), dice.Between(-most, most));

        GridMode Mode(double lowHz, double highHz) =>
            new(dice.Between(lowHz, highHz), dice.Between(0.04, 0.2), size * Signed(feeder ? 0.3 : 0.6), size * Signed(feeder ? 0.3 : 0.6));
    }
}

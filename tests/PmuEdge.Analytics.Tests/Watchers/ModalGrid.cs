namespace PmuEdge.Analytics.Tests.Watchers;

/// <summary>A line with red and white noise and one mode, which real noise kicks. It owes nothing to the simulator.</summary>
internal sealed record ModalGrid(int Seed, double ModeHz, double Rate = 10)
{
    public const double Healthy = 0.12, Poor = 0.015;

    /// <summary>The mode's damping ratio against the seconds since the start.</summary>
    public Func<double, double> Damping { get; init; } = _ => Healthy;

    /// <summary>The deviation of the healthy mode, and below it that of the noise, in units of 0.01 % of the voltage.</summary>
    public double ModeSize { get; init; } = 1;

    public double NoiseSize { get; init; } = 1;

    /// <summary>What is added to the mode's movement, in the same units, against the seconds since the start.</summary>
    public Func<double, double> Forced { get; init; } = _ => 0;

    public IEnumerable<LineSample> Samples(double seconds)
    {
        Random random = new(Seed);
        long startNs = (Feed.Start - DateTime.UnixEpoch).Ticks * 100;
        double turn = Math.Tau * ModeHz / Rate, ratio = double.NaN, first = 0, second = 0, now = 0, before = 0;
        (double healthyFirst, double healthySecond) = Weights(Healthy, turn);
        double lagOne = healthyFirst / (1 - healthySecond);
        double kick = ModeSize * Math.Sqrt((1 - (healthySecond * healthySecond)) * (1 - (lagOne * lagOne)));
        double[] red = new double[4], moves = new double[4];
        double[] shape = [1, (0.3 + random.NextDouble()) * 10, (random.NextDouble() - 0.5) * 5, random.NextDouble() * 5];
        for (long frame = 0; frame < seconds * Rate; frame++)
        {
            double t = frame / Rate, damping = Damping(t);
            if (damping != ratio)
            {
                (first, second) = Weights(ratio = damping, turn);
            }

            (now, before) = ((first * now) + (second * before) + (kick * Normal(random)), now);
            double swing = now + Forced(t);
            for (int i = 0; i < moves.Length; i++)
            {
                red[i] = (red[i] * (1 - (0.05 / Rate))) + (Normal(random) / Math.Sqrt(Rate));
                double noise = NoiseSize * (red[i] + (0.3 * Normal(random))) * (i == 0 ? 1 : i == 1 ? 10 : 5);
                moves[i] = 1e-4 * ((shape[i] * swing) + noise);
            }

            long timeNs = startNs + (long)Math.Round(t * Feed.SecondNs);
            yield return new LineSample(timeNs, 200_000 * (1 + moves[0]), 500 * (1 + moves[1]), 0.2 + moves[2], 50 + moves[3]);
        }
    }

    private static (double First, double Second) Weights(double ratio, double turn)
    {
        double radius = Math.Exp(-ratio * turn);
        return (2 * radius * Math.Cos(turn * Math.Sqrt(1 - (ratio * ratio))), -radius * radius);
    }

    private static double Normal(Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble());
}

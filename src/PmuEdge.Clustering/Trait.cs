namespace PmuEdge.Clustering;

/// <summary>An axis of the space in which events are grouped. A distance of 1 is a plain difference in kind.</summary>
/// <param name="More">What is said of a group that lies further along it than another; <paramref name="Less"/> is the reverse.</param>
/// <param name="Headline">What is said of a group that is mainly about this, if any can be.</param>
internal sealed record Trait(Func<Aspects, double> Of, string More, string Less, string? Headline = null)
{
    public static Trait Voltage { get; } = new(e => 0.8 * e.Voltage, "the voltage leads", "the voltage does not lead", "The voltage");

    public static Trait Direction { get; } = new(e => 0.55 * e.Voltage * e.Direction, "the voltage rises", "the voltage falls");

    public static Trait Held { get; } = new(e => 0.8 * e.Voltage * e.Held, "the voltage is away for longer", "the voltage is back sooner");

    public static Trait Stays { get; } = new(e => e.Voltage * e.Stays, "the voltage stays at its new level", "the voltage recovers");

    public static Trait Slow { get; } = new(e => e.Slow, "it comes on slowly", "it is sudden");

    public static Trait Swing { get; } = new(e => 1.3 * e.Swing, "it swings", "it does not swing", "The line swings");

    public static IReadOnlyList<Trait> All { get; } =
    [
        Voltage, Direction, Held, Stays, Slow, Swing,
        new(e => 1.3 * e.Frequency, "the frequency moves", "the frequency holds", "The frequency moves"),
        new(e => 0.5 * e.Load, "the current or its angle leads", "the current does not lead", "The current or its angle changes"),
        new(e => 2 * e.Dead, "the line goes dead", "the line stays live", "The line goes dead"),
        Raised("return", "the line was dead before", "the line was live before", "The voltage returns to a dead line"),
        Raised("damping", "a mode is poorly damped", "damping plays no part", "A mode of the grid is poorly damped"),
        Raised("balance", "the phases stay unlike", "the phases stay alike", "The phases stay unlike each other"),
        Raised("ending", "it is a disturbance's end", "it is a disturbance's start", "Ends of disturbances whose starts are not here"),
        Raised("empty", "nothing was measured", "it has measurements", "Events with no measurements"),
        new(e => 0.6 * e.Voltage * Decades(e.Extent.VoltagePercent, 1), "the voltage moves further", "the voltage moves less"),
        new(e => 0.2 * e.Voltage * Decades(e.Extent.VoltageAwayS, 0.03), "it lasts longer", "it is briefer"),
        new(e => 0.4 * e.Voltage * e.Overshoot, "the voltage overshoots more", "the voltage overshoots less"),
        new(e => e.Live * Signed(e.Extent.CurrentPercent, 40, 3), "the current goes higher", "the current goes lower"),
        new(e => 0.2 * e.Live * Signed(e.Extent.CurrentPercent, 8, 1), "the current goes higher", "the current goes lower"),
        new(e => 0.6 * e.Live * Signed(e.Extent.AngleSin, 0.3, 3), "the current lags more", "the current lags less"),
        new(e => 0.3 * e.Load * e.CurrentStays, "the current stays at its new level", "the current comes back"),
        new(e => 0.25 * e.Frequency * Signed(e.Extent.FrequencyMhz, 150, 1), "the frequency ends higher", "the frequency ends lower"),
        new(e => 0.4 * e.Swing * Math.Log10(e.Extent.SwingHz > 0 ? e.Extent.SwingHz : 1), "it swings faster", "it swings more slowly"),
        new(e => 0.3 * e.Swing * Decades(e.Extent.VoltagePercent, 1), "the voltage moves further", "the voltage moves less"),
    ];

    public static float Distance(float[] one, float[] other) => MathF.Sqrt(SquaredDistance(one, other));

    public static float SquaredDistance(float[] one, float[] other)
    {
        float sum = 0;
        for (int i = 0; i < one.Length; i++)
        {
            sum += (one[i] - other[i]) * (one[i] - other[i]);
        }

        return sum;
    }

    public float At(float[] point) => point[All.Index().First(pair => ReferenceEquals(pair.Item, this)).Index];

    private static Trait Raised(string trigger, string more, string less, string headline) =>
        new(e => e.Trigger == trigger ? 2 : 0, more, less, headline);

    private static double Decades(double value, double unit) => Math.Min(2.5, Math.Log10(1 + (Math.Abs(value) / unit)));

    private static double Signed(double value, double middle, double steepness) =>
        Math.CopySign(Aspects.Soft(Math.Abs(value), middle, steepness), value);
}

namespace PmuEdge.Analytics.Labels;

/// <summary>How far noise, and the looseness of any limit, leave an event's label open.</summary>
internal static class Doubt
{
    // Real events run smoothly from one label into the next, so a limit is good to about this share of itself.
    private const double Looseness = 0.08;

    // The size at which a shape is as likely to be the noise's as the event's.
    private const double FaintSize = 2;

    /// <summary>The chance that a feature's true value is over the limit.</summary>
    public static double ChanceOver(string feature, double limit, IReadOnlyDictionary<string, double> features)
    {
        double over = features.GetValueOrDefault(feature) - limit;
        double deviation = double.Hypot(Looseness * limit, NoiseOf(feature, features));

        // The logistic curve that is nearest to the normal one.
        return deviation > 0 ? 1 / (1 + Math.Exp(-1.7 * over / deviation)) : over > 0 ? 1 : 0;
    }

    /// <summary>Near 1, but for an event that hardly stands out of the noise.</summary>
    public static double Audibility(IReadOnlyDictionary<string, double> features) =>
        1 / (1 + Math.Pow(FaintSize / Size(features, Feature.VoltageSize, Feature.LoadSize, Feature.FrequencySize), 3));

    private static double NoiseOf(string feature, IReadOnlyDictionary<string, double> features) => feature switch
    {
        Feature.VoltageHeldShare or Feature.VoltageSettled => 0.6 / Size(features, Feature.VoltageSize),
        Feature.VoltageRecovered or Feature.VoltageLateRecovery =>
            0.8 / Math.Max(1, Size(features, Feature.VoltageSize) * features.GetValueOrDefault(Feature.VoltageHeldShare, 1)),
        Feature.VoltageOwnSize => 0.4,
        _ => 0,
    };

    // An event that gives no size is taken to be plain.
    private static double Size(IReadOnlyDictionary<string, double> features, params string[] names) =>
        Math.Max(1, names.Max(name => features.GetValueOrDefault(name, double.PositiveInfinity)));
}

using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests;

/// <summary>Generated ambient, and plain changes to it that owe nothing to the simulator's own events.</summary>
internal static class Feed
{
    public const long SecondNs = 1_000_000_000;
    public static readonly DateTime Start = new ScenarioOptions().Start;

    public static IEnumerable<LineSample> Quiet(double seconds, Site? site = null, int seed = 1, double gapsPerHour = 0)
    {
        ScenarioOptions options = new()
        {
            Seed = seed,
            Site = site ?? Site.Field,
            Duration = TimeSpan.FromSeconds(seconds),
            GapsPerHour = gapsPerHour,
        };
        return new Scenario(options).Samples();
    }

    public static double SecondsOf(DateTime time) => (time - Start).TotalSeconds;

    public static double SecondsOf(long timeNs) => SecondsOf(DateTime.UnixEpoch.AddTicks(timeNs / 100));

    public static double Seconds(this LineSample sample) => SecondsOf(sample.TimeNs);

    /// <param name="change">Given each sample from then on, and the seconds since then.</param>
    public static IEnumerable<LineSample> From(
        this IEnumerable<LineSample> samples, double seconds, Func<LineSample, double, LineSample> change) =>
        samples.Select(sample => sample.Seconds() >= seconds ? change(sample, sample.Seconds() - seconds) : sample);

    /// <param name="share">The change as a share of the voltage, against the seconds since it began.</param>
    public static IEnumerable<LineSample> Voltage(this IEnumerable<LineSample> samples, double seconds, Func<double, double> share) =>
        samples.From(seconds, (sample, t) => sample with { VoltageV = sample.VoltageV * (1 + share(t)) });

    /// <param name="hz">The change, against the seconds since it began.</param>
    public static IEnumerable<LineSample> Frequency(this IEnumerable<LineSample> samples, double seconds, Func<double, double> hz) =>
        samples.From(seconds, (sample, t) => sample with { FrequencyHz = sample.FrequencyHz + hz(t) });

    /// <summary>A swing of one part of the voltage to ten of the current.</summary>
    /// <param name="share">Its amplitude as a share of the voltage, against the seconds since it began.</param>
    public static IEnumerable<LineSample> Swing(
        this IEnumerable<LineSample> samples, double seconds, double hz, Func<double, double> share) => samples.From(seconds, (sample, t) =>
    {
        double swing = share(t) * Math.Sin(Math.Tau * hz * t);
        return sample with { VoltageV = sample.VoltageV * (1 + swing), CurrentA = sample.CurrentA * (1 + (10 * swing)) };
    });

    public static IEnumerable<LineSample> Without(this IEnumerable<LineSample> samples, double from, double until) =>
        samples.Where(sample => sample.Seconds() < from || sample.Seconds() >= until);
}

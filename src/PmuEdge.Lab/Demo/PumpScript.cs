using PmuEdge.Analytics;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Demo;

/// <summary>
/// A pumping station, whose motor starts the built-in tree has no name for. It has a past, so that there are enough to teach the name from
/// the first moment. It rests while the first round is told.
/// </summary>
internal static class PumpScript
{
    public const int PastStarts = 24;
    public const double PastSeconds = LearningSeconds + (PastStarts * ApartSeconds);

    private const double LearningSeconds = 75, ApartSeconds = 24;

    // Before the grid's own disturbances, so that none makes an incident with one.
    private const double AheadSeconds = 7;

    public static Place Pumps { get; } = new("pumps", "4 kV pumps", DemoScript.Scaled("PUMPHOUSE", 30, 2_400, 90, noise: 3));

    /// <param name="start">Of the demo. The first frame is <see cref="PastSeconds"/> earlier.</param>
    public static IEnumerable<LineSample> Samples(DateTime start)
    {
        Site site = Pumps.Site;
        SeededRandom random = new(1, stream: 10);
        DisturbanceMaker maker = new(site, site.Level * 0.01, random, ApartSeconds);
        PhaseSplitter phases = new(site, Rotation.Abc, new SeededRandom(4, stream: 9));
        ScenarioOptions quiet = new() { Site = site, Seed = 4, Start = start.AddSeconds(-PastSeconds), Duration = TimeSpan.FromDays(365) };
        List<(double Onset, Disturbance Motor)> felt = [];
        using IEnumerator<double> onsets = Onsets().GetEnumerator();
        onsets.MoveNext();
        long frame = 0;
        foreach (LineSample sample in new Scenario(quiet).Samples())
        {
            double now = (frame++ / site.FramesPerSecond) - PastSeconds;
            if (now >= onsets.Current)
            {
                felt.RemoveAll(one => now - one.Onset > 8 * ApartSeconds);
                felt.Add((onsets.Current, maker.Make(DisturbanceMaker.MotorStart, size: random.Between(3, 5))));
                onsets.MoveNext();
            }

            LineVector change = felt.Aggregate((LineVector)0, (sum, one) => sum + one.Motor.At(now - one.Onset));
            LineSample changed = sample with
            {
                VoltageV = sample.VoltageV + change[LineVector.Voltage],
                CurrentA = sample.CurrentA + change[LineVector.Current],
                AngleRad = Math.Asin(Math.Clamp(Math.Sin(sample.AngleRad) + change[LineVector.Angle], -1, 1)),
            };
            yield return phases.Split(changed, null, 0);
        }
    }

    private static IEnumerable<double> Onsets()
    {
        for (int left = PastStarts; left > 0; left--)
        {
            yield return -left * ApartSeconds;
        }

        for (int scene = DemoScript.Disturbances.Count; ; scene++)
        {
            for (double at = DemoScript.SecondsAt(scene); at + ApartSeconds <= DemoScript.SecondsAt(scene + 1); at += ApartSeconds)
            {
                yield return at - AheadSeconds;
            }
        }
    }
}

using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Field;

public sealed class TransmissionTests
{
    private static readonly DateTime Onset = new(2010, 10, 30, 5, 27, 53, 500, DateTimeKind.Utc);

    [Theory]
    [InlineData(1, true)]
    [InlineData(1, false)]
    [InlineData(2, true)]
    [InlineData(4, true)]
    public void The_recording_has_one_step_up(int lags, bool frameTrigger)
    {
        DetectorOptions options = new() { Lags = lags, FrameTrigger = frameTrigger };

        GridEvent found = Assert.Single(Run.Of(Recorded.Transmission(), options: options).Events);

        Assert.Equal(Onset, found.Time, TimeSpan.FromSeconds(0.6));
        Assert.True(!frameTrigger || found.Label == EventLabel.StepUp, found.Label);
    }

    [Theory]
    [InlineData(1, 2)]
    [InlineData(2, 10)]
    [InlineData(3, 25)]
    public void A_day_of_its_quiet_parts_resampled_has_one_false_event_at_most(int seed, double blockSeconds)
    {
        Run run = Run.Of(Resampled(new SeededRandom(seed, stream: 0), (int)(30 * blockSeconds)).Take(30 * 86_400));

        TestContext.Current.TestOutputHelper!.WriteLine($"{run.Events.Count} false events");
        Assert.InRange(run.Events.Count, 0, 1);
        Assert.InRange(run.Status.StepsScored, 172_000, 172_800);
    }

    /// <summary>Blocks of real frames, each tilted to end where it began, so that they join without a jump.</summary>
    private static IEnumerable<LineSample> Resampled(SeededRandom random, int block)
    {
        LineSample[] real = Recorded.Transmission();
        LineVector[] values = Array.ConvertAll(real, ValuesOf);
        long onsetNs = (Onset - DateTime.UnixEpoch).Ticks * 100;
        long frame = 0;
        int[] starts = [.. Enumerable.Range(0, real.Length - block).Where(i => IsWhole(i) && IsQuiet(i))];
        while (true)
        {
            int start = starts[random.Below(starts.Length)];
            LineVector tilt = values[start + block] - values[start];
            for (int i = 0; i < block; i++, frame++)
            {
                LineVector value = values[0] + values[start + i] - values[start] - (tilt * ((double)i / block));
                yield return new LineSample(onsetNs + (frame * Feed.SecondNs / 30), value[0], value[1], value[2], value[3]);
            }
        }

        bool IsWhole(int start) => real[start + block].TimeNs - real[start].TimeNs < (block + 0.5) * Feed.SecondNs / 30;

        bool IsQuiet(int start) =>
            real[start + block].TimeNs < onsetNs - Feed.SecondNs || real[start].TimeNs > onsetNs + (30 * Feed.SecondNs);

        static LineVector ValuesOf(LineSample sample) => new(sample.VoltageV, sample.CurrentA, sample.AngleRad, sample.FrequencyHz);
    }
}

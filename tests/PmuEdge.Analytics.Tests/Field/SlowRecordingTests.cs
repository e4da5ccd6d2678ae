using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Tests.Field;

public sealed class SlowRecordingTests
{
    [Theory]
    [InlineData("00")]
    [InlineData("01")]
    [InlineData("05")]
    [InlineData("08")]
    [InlineData("21")]
    [InlineData("32")]
    public void Each_line_of_a_real_oscillation_gives_one_disturbance_with_its_end(string line)
    {
        LineSample[] samples = Recorded.Read(Needs.Recording($"oscillation/iso-ne-{line}.csv"));
        double start = samples[0].Seconds();

        Run run = Run.Of(samples);

        GridEvent end = run.EndedOnce();
        Assert.Equal(EventLabel.Oscillation, run.Events[0].Label);
        Assert.All(run.Messages, message => Assert.Equal(1.13, message.Oscillation!.FrequencyHz, 0.03));
        Assert.InRange(Feed.SecondsOf(run.Events[0].Time) - start, 55, 85);
        Assert.InRange(Feed.SecondsOf(end.Time) - start, 105, 125);
    }

    [Theory]
    [InlineData("cap", 0)]
    [InlineData("tal", 0)]
    [InlineData("ves", 0)]
    [InlineData("lon", 3)]
    [InlineData("tal-then-ves", 3)]
    public void An_hour_of_a_real_grids_frequency_gives_next_to_nothing(string grid, int most)
    {
        Run run = Run.Of(Recorded.Read(Needs.Recording($"frequency/{grid}.csv")), rate: 1);

        Assert.InRange(run.Messages.Count, 0, most);
        Assert.InRange(run.Status.StepsScored, 3000, 5000);
    }
}

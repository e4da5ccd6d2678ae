using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Tests.Detection;

/// <summary>Warm-up, gaps and bad stamps.</summary>
public sealed class TimeTests
{
    private const long DayNs = 86_400 * Feed.SecondNs;

    private static IEnumerable<LineSample> SagAt(double seconds) => Feed.Quiet(seconds + 30).Voltage(seconds, t => t < 0.1 ? -0.05 : 0);

    [Fact]
    public void Scoring_starts_after_a_minute()
    {
        Assert.True(Run.Of(Feed.Quiet(59)).Status.Learning);

        Run run = Run.Of(SagAt(61));

        Assert.Equal(60, Feed.SecondsOf(DateTime.UnixEpoch.AddTicks(run.Scores[0].TimeNs / 100)));
        run.Gave((61, EventLabel.Sag));
    }

    [Fact]
    public void A_fault_in_the_warm_up_does_not_deafen_the_detector() =>
        Run.Of(Feed.Quiet(120).Voltage(25, t => t < 0.2 ? -0.3 : 0).Voltage(90, t => t < 0.1 ? -0.01 : 0))
            .Gave((25, EventLabel.Sag), (90, EventLabel.Sag));

    [Fact]
    public void A_fault_before_any_trigger_is_armed_does_not_hide_the_next() =>
        Run.Of(Feed.Quiet(60).Voltage(2, t => t % 17 < 0.3 && t < 50 ? -0.1 : 0)).Gave((19, EventLabel.Sag), (36, EventLabel.Sag));

    [Theory]
    [InlineData(12)]
    [InlineData(30)]
    [InlineData(50)]
    public void A_step_in_the_warm_up_is_one_event_and_hides_none(double seconds) =>
        Run.Of(Feed.Quiet(200).Voltage(seconds, _ => 0.02).Voltage(150, _ => -0.005))
            .Gave((seconds, EventLabel.StepUp), (150, EventLabel.StepDown));

    [Theory]
    [InlineData(0.1)]
    [InlineData(0.7)]
    [InlineData(16)]
    [InlineData(590)]
    public void A_gap_is_no_event_and_keeps_the_model(double seconds)
    {
        Run run = Run.Of(SagAt(215 + seconds).Without(200, 200 + seconds));

        run.Gave((215 + seconds, EventLabel.Sag));
        Assert.InRange(run.Status.StepsLearned, 425, 490);
    }

    [Fact]
    public void A_gap_longer_than_the_window_is_learned_afresh()
    {
        Run run = Run.Of(Feed.Quiet(850).Without(200, 820));

        Assert.Empty(run.Events);
        Assert.Equal((true, 60), (run.Status.Learning, run.Status.StepsLearned));
    }

    [Fact]
    public void A_jump_across_a_gap_is_taken_up_and_not_learned() =>
        Run.Of(Feed.Quiet(300).Voltage(205, _ => 0.04).Voltage(240, _ => 0.003).Without(200, 210)).Gave((240, EventLabel.StepUp));

    [Fact]
    public void A_level_that_a_gap_has_moved_far_is_reported()
    {
        Run run = Run.Of(Feed.Quiet(300).Voltage(205, _ => 0.06).Without(200, 210));

        Assert.Equal([EventLabel.VoltageHigh, EventLabel.Ended], run.Messages.Select(found => found.Label));
    }

    [Theory]
    [InlineData(102, 130)]
    [InlineData(102, 999)]
    public void An_event_cut_short_is_sent_with_what_there_is(double from, double until)
    {
        GridEvent cut = Assert.Single(Run.Of(Feed.Quiet(160).Voltage(100, _ => 0.02).Without(from, until)).Events);

        Assert.Equal((EventLabel.StepUp, true), (cut.Label, cut.Truncated));
        Assert.InRange(cut.Confidence, 0.3, 0.8);
    }

    [Fact]
    public void Stamps_just_under_the_grid_give_the_same_scores()
    {
        LineSample[] samples = [.. Feed.Quiet(100)];

        Assert.Equal(Run.Of(samples).Scores, Run.Of(samples.Select(sample => sample with { TimeNs = sample.TimeNs - 30 })).Scores);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(-3 * Feed.SecondNs)]
    [InlineData(40 * Feed.SecondNs)]
    [InlineData(9 * DayNs)]
    [InlineData(-9 * DayNs)]
    public void Stray_stamps_are_left_out_and_block_nothing(long offNs)
    {
        LineSample Stray(LineSample sample) => sample with { TimeNs = sample.TimeNs + offNs, VoltageV = 1 };

        Run run = Run.Of(SagAt(150).SelectMany((sample, i) => i % 500 == 499 ? [sample, Stray(sample)] : new[] { sample }));

        run.Gave((150, EventLabel.Sag));
        Assert.Equal((10, 0), (run.Status.BadStamps, run.Status.ClockJumps));
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(1)]
    [InlineData(-18)]
    [InlineData(-86_400 * 3)]
    [InlineData(86_400 * 3)]
    public void A_clock_that_moves_for_good_is_followed(int seconds)
    {
        long jumpNs = seconds * Feed.SecondNs;

        Run run = Run.Of(SagAt(250).From(150, (sample, _) => sample with { TimeNs = sample.TimeNs + jumpNs }));

        run.Gave((250 + seconds, EventLabel.Sag));
    }

    [Fact]
    public void An_unlocked_clock_marks_the_event()
    {
        Run run = Run.Of(SagAt(100).From(103, (sample, _) => sample with { Quality = TimeQuality.Unlocked }));

        Assert.Equal(TimeQuality.Unlocked, Assert.Single(run.Events).TimeQuality);
    }
}

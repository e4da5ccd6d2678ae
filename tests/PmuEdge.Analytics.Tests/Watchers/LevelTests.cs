using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Watchers;

public sealed class LevelTests
{
    [Theory]
    [InlineData(-0.15, 900, EventLabel.VoltageLow)]
    [InlineData(0.07, 600, EventLabel.VoltageHigh)]
    [InlineData(-0.15, 100, EventLabel.VoltageLow)]
    public void A_slide_of_the_voltage_is_found_by_five_percent_and_ends_when_it_is_back(double share, double seconds, string label)
    {
        double Slide(double t) => share * Math.Clamp(Math.Min(t, (2 * seconds) + 120 - t) / seconds, 0, 1);

        Run run = Run.Of(Feed.Quiet(900 + (2 * seconds)).Voltage(600, Slide));

        GridEvent end = run.EndedOnce();
        Assert.InRange(run.SentAt(label), 600, 610 + (seconds * 0.05 / Math.Abs(share)));
        Assert.InRange(Feed.SecondsOf(run.Events[0].Time), 599, run.SentAt(label));
        Assert.Equal(200_500 * (1 + share), end.VoltageV!.Extreme, 500.0);
    }

    [Theory]
    [InlineData(20)]
    [InlineData(60)]
    public void A_quick_way_back_from_a_slide_is_its_end_and_no_new_event(double seconds)
    {
        double Away(double t) => Math.Min(1, t / 400) - Math.Clamp((t - 600) / seconds, 0, 1);

        Run.Of(Feed.Quiet(1400).Voltage(600, t => -0.15 * Away(t))).EndedOnce();
        Run.Of(Feed.Quiet(1400).Frequency(600, t => -1.2 * Away(t))).EndedOnce();
    }

    [Fact]
    public void A_smaller_slide_is_no_event() => Run.Of(Feed.Quiet(2400).Voltage(600, t => -0.04 * Math.Min(1, t / 500))).Gave();

    [Fact]
    public void Steps_that_were_reported_do_not_add_up_to_a_slide()
    {
        Run run = Run.Of(Feed.Quiet(1200).Voltage(300, t => -0.025 * Math.Min(3, 1 + Math.Floor(t / 100))));

        run.Gave((300, EventLabel.StepDown), (400, EventLabel.StepDown), (500, EventLabel.StepDown));
        Assert.Equal(3, run.Messages.Count);
    }

    [Fact]
    public void A_slide_too_slow_for_ten_minutes_is_found_at_ten_percent_from_the_usual_level()
    {
        Run run = Run.Of(Feed.Quiet(5000, Site.Field with { Daily = 0, FramesPerSecond = 10 }).Voltage(600, t => -0.12 * t / 4400), 10);

        Assert.Equal(EventTrigger.Limit, Assert.Single(run.Events).Trigger);
        Assert.Equal(600 + (4400 * 0.1 / 0.12) + 60, run.SentAt(EventLabel.VoltageLow), 90.0);
    }

    [Theory]
    [InlineData(345_000, 0)]
    [InlineData(200_000, 0)]
    [InlineData(400_000, 1)]
    public void With_a_nominal_voltage_a_line_that_starts_low_is_low(double ratedVolts, int events)
    {
        Run run = Run.Of(Feed.Quiet(300), ratedVolts: ratedVolts);

        Assert.Equal(Enumerable.Repeat(EventLabel.VoltageLow, events), run.Labels);
    }

    [Theory]
    [InlineData(-0.8, 180, 0.5)]
    [InlineData(0.25, 120, 0.2)]
    [InlineData(-0.7, 3000, 0.53)]
    public void A_slide_of_the_frequency_is_one_disturbance(double hz, double seconds, double foundBy)
    {
        Run run = Run.Of(Feed.Quiet(700 + seconds).Frequency(600, t => hz * Math.Min(1, t / seconds)));

        run.EndedOnce(FollowUp.Truncated);
        Assert.Equal(EventLabel.Frequency, run.Messages[^2].Label);
        Assert.InRange(run.Sent.First(sent => sent.Event.Open == true).Seconds, 600, 600 + (seconds * foundBy / Math.Abs(hz)));
    }

    [Fact]
    public void An_island_that_moves_300_mhz_in_a_minute_as_a_habit_is_left_alone()
    {
        Site island = Site.Field with { FramesPerSecond = 10, Slow = new LineVector(30, 1.2, 2e-3, 0.11), SlowSeconds = 30 };

        Run.Of(Feed.Quiet(7200, island), 10).Gave();
    }

    [Fact]
    public void A_fault_with_a_slow_recovery_is_one_disturbance_with_its_end()
    {
        Run run = Run.Of(Feed.Quiet(400).Voltage(300, t => t < 0.1 ? -0.5 : -0.2 * Math.Max(0, 1 - (t / 20))));

        GridEvent end = run.EndedOnce();
        Assert.True(run.Events[0].Open);
        Assert.Equal(19, end.DurationS!.Value, 2.0);
        Assert.Equal(100_250, end.VoltageV!.Extreme, 500.0);
    }

    [Fact]
    public void A_large_step_stays_open_until_it_is_normal_and_its_slow_return_is_no_news()
    {
        Run run = Run.Of(Feed.Quiet(2400).Voltage(300, t => 0.08 * Math.Clamp((1600 - t) / 600, 0, 1)));

        Assert.Equal(600, run.EndedOnce(FollowUp.NewNormal).DurationS!.Value, 10.0);
    }

    [Fact]
    public void A_small_step_that_has_settled_is_not_open() =>
        Assert.Null(Assert.Single(Run.Of(Feed.Quiet(400).Voltage(300, _ => 0.02)).Messages).Open);

    [Fact]
    public void An_interruption_is_open_until_the_voltage_is_back()
    {
        Run run = Run.Of(Feed.Quiet(500).From(200, (sample, t) => t < 100 ? sample with { VoltageV = 0, CurrentA = 0 } : sample));

        Assert.Equal([EventLabel.Interruption, EventLabel.Restoration, EventLabel.Ended], run.Messages.Select(message => message.Label));
        Assert.Equal(100, run.Messages[2].DurationS!.Value, 2.0);
    }

    [Fact]
    public void A_governor_that_overshoots_on_its_way_back_is_part_of_the_trip()
    {
        // The nadir comes at 4 s, and the rebound passes its final level and turns again at about 12 s.
        static double Trip(double t) => (-0.4 * (1 - Math.Exp(-t / 2))) - (1.5 * Math.Exp(-t / 4.5) * Math.Sin(0.36 * t));

        Run.Of(Feed.Quiet(400).Frequency(300, Trip)).Gave((300, EventLabel.Frequency));
    }
}

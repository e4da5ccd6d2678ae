using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Watchers;

/// <summary>What must not storm, and the settings that make a line quieter.</summary>
public sealed class QuietTests
{
    [Theory]
    [InlineData(3)]
    [InlineData(10)]
    [InlineData(30)]
    public void A_grid_that_becomes_livelier_for_good_is_relearned(double times)
    {
        Run run = Run.Of(WanderingFrequency(t => t < 900 ? 1 : times), rate: 1);

        Assert.InRange(run.Events.Count, 0, 3);
    }

    [Fact]
    public void A_grid_whose_first_minutes_are_filled_by_a_straight_line_is_relearned_and_still_watched()
    {
        Run run = Run.Of(WanderingFrequency(t => t < 200 ? 0 : 1).Frequency(3000, t => -0.2 * Math.Min(1, t / 4)), rate: 1);

        Assert.InRange(run.Events.Count, 1, 3);
        Assert.Equal(3000, Feed.SecondsOf(run.Events[^1].Time), 3.0);
    }

    [Fact]
    public void Lone_frames_of_the_frequency_are_the_pmus_own_fault()
    {
        static double Glitch(double t) => t < 0.02 ? 0.4 : Math.Abs(t - 0.6) < 0.02 ? -0.4 : 0;

        Run.Of(Feed.Quiet(300).Frequency(200, Glitch)).Gave();
        Run.Of(Feed.Quiet(300).Frequency(200, Glitch).Voltage(200, t => t < 0.02 ? -0.05 : 0)).Gave((200, EventLabel.Sag));
    }

    [Fact]
    public void A_line_that_keeps_firing_is_summed_up_with_nothing_uncounted_and_a_large_event_gets_through()
    {
        const int Small = 400;

        Run run = Run.Of(Sags(Small, 0.006).Voltage(4004, t => t < 0.1 ? -0.2 : 0).Voltage(4400, t => t < 0.1 ? -0.2 : 0));

        Assert.InRange(run.Messages.Count, 15, 40);
        Assert.Equal(Small, run.Messages.Sum(message => message.Repeats?.Count ?? 1));
        Assert.Equal(run.Status.EventsSummed, run.Messages.Sum(message => message.Repeats?.Count));
        double[] large = [.. run.Sent.Where(sent => sent.Event.VoltageV!.Extreme < 170_000).Select(sent => Math.Round(sent.Seconds))];
        Assert.Equal([4009, 4405], large);
    }

    [Fact]
    public void A_storm_of_large_events_is_summed_up_too_and_hides_no_other_kind()
    {
        Run run = Run.Of(Sags(220, 0.2).Voltage(2600, t => t < 0.15 ? 0.4 : 0));

        Assert.InRange(run.Messages.Count, 100, 160);
        Assert.Null(Assert.Single(run.Messages, message => message.Label == EventLabel.Spike).Repeats);
    }

    [Fact]
    public void After_a_storm_events_are_sent_at_once_again()
    {
        Run run = Run.Of(Sags(50, 0.006, seconds: 4000).Voltage(3900, t => t < 0.1 ? -0.006 : 0));

        Assert.Equal((3905, null), (Math.Round(run.Sent[^1].Seconds), run.Messages[^1].Repeats));
        Assert.Contains(run.Messages, message => message.Repeats is not null);
    }

    [Fact]
    public void The_guard_can_be_turned_off() =>
        Assert.Equal(60, Run.Of(Sags(60, 0.006), options: new DetectorOptions { StormGuard = false }).Messages.Count);

    [Theory]
    [InlineData("frame")]
    [InlineData("step")]
    [InlineData("drift")]
    [InlineData("swing")]
    [InlineData("level")]
    [InlineData("limit")]
    public void One_sensitivity_governs_every_trigger(string trigger)
    {
        IEnumerable<LineSample> Of(double size) => trigger switch
        {
            "frame" or "step" => Feed.Quiet(400).Voltage(300, _ => 0.003 * size),
            "drift" => Feed.Quiet(400).Frequency(300, t => size * 0.05 * Math.Min(1, t / 5)),
            "swing" => Feed.Quiet(900).Swing(300, 0.7, t => size * 0.002 * t / 600),
            "level" => Feed.Quiet(1000).Voltage(300, t => size * -0.06 * Math.Min(1, t / 600)),
            _ => Feed.Quiet(200).Frequency(0, _ => size * 0.6),
        };
        DetectorOptions usual = new() { FrameTrigger = trigger != "step" }, dull = usual with { Sensitivity = 0.2 };

        Assert.Equal(trigger, Run.Of(Of(1), options: usual).Events[0].Trigger.ToString(), ignoreCase: true);
        Assert.Empty(Run.Of(Of(1), options: dull).Events);
        Assert.NotEmpty(Run.Of(Of(6), options: dull).Events);
    }

    [Fact]
    public void With_follow_ups_off_nothing_follows_and_nothing_promises_an_end()
    {
        Run run = Run.Of(Feed.Quiet(600).Swing(300, 0.7, t => t < 100 ? 0.01 * (1 + (t / 20)) : 0), options: new() { FollowUps = false });

        Assert.Null(Assert.Single(run.Messages).Open);
    }

    [Fact]
    public void With_follow_ups_off_a_danger_that_began_as_something_else_is_an_event_of_its_own()
    {
        Run run = Run.Of(Feed.Quiet(600).Swing(300, 0.1, t => t < 100 ? 0.01 : 0), options: new() { FollowUps = false });

        Assert.Equal(2, run.Events.Count);
        Assert.Equal((EventLabel.Oscillation, null, null), (run.Messages[^1].Label, run.Messages[^1].FollowUp, run.Messages[^1].Open));
    }

    [Fact]
    public void Following_open_disturbances_allocates_nothing()
    {
        LineSample[] samples = [.. Feed.Quiet(900).Swing(200, 0.7, _ => 0.004).Voltage(230, _ => 0.07).Frequency(260, _ => 0.1)];
        List<GridEvent> events = [];
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, events.Add);
        bank.Configure([new LineInfo("STATION", "LINE", 30)]);
        Take(samples.AsSpan(..(30 * 400)));

        long before = GC.GetAllocatedBytesForCurrentThread();
        Take(samples.AsSpan((30 * 400)..(30 * 800)));

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(3, bank.Status()[0].OpenDisturbances);

        void Take(ReadOnlySpan<LineSample> some)
        {
            foreach (LineSample sample in some)
            {
                bank.Add(0, sample);
            }
        }
    }

    /// <summary>Sags of a tenth of a second, every 12 s.</summary>
    private static IEnumerable<LineSample> Sags(int count, double depth, double? seconds = null) =>
        Feed.Quiet(seconds ?? 200 + (12 * count)).Voltage(200, t => t < 12 * count && (t + 1e-3) % 12 < 0.1 ? -depth : 0);

    /// <summary>An hour of a frequency alone, once a second, as smooth as a real grid's. It owes nothing to the simulator.</summary>
    private static IEnumerable<LineSample> WanderingFrequency(Func<double, double> liveliness)
    {
        Random random = new(7);
        double offset = 0, pace = 0;
        long startNs = (Feed.Start - DateTime.UnixEpoch).Ticks * 100;
        for (int second = 0; second < 3600; second++)
        {
            pace = (0.8 * pace) - (0.004 * offset) + (liveliness(second) * 1e-3 * (random.NextDouble() - 0.5));
            offset += pace;
            double hz = 50 + offset + (1e-5 * Math.Min(second, 200));
            yield return new LineSample(startNs + (second * Feed.SecondNs), double.NaN, double.NaN, double.NaN, hz);
        }
    }
}

using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Detection;

/// <summary>One disturbance is one event, and the next is not lost in it.</summary>
public sealed class RecoveryTests
{
    [Fact]
    public void A_lasting_step_is_one_event_and_scores_go_back_to_normal()
    {
        Run run = Run.Of(Feed.Quiet(900).Voltage(200, _ => 0.05));

        run.Gave((200, EventLabel.StepUp));
        Assert.InRange(run.Scores[^1200..].Average(score => score.Score * score.Score), 3.5, 4.8);
    }

    [Fact]
    public void A_small_event_is_found_fifteen_seconds_after_a_large_one() =>
        Run.Of(Feed.Quiet(300).Voltage(200, _ => 0.08).Voltage(215, t => t < 0.2 ? -0.003 : 0).Voltage(230, _ => -0.003))
            .Gave((200, EventLabel.StepUp), (215, EventLabel.Sag), (230, EventLabel.StepDown));

    [Fact]
    public void A_slow_recovery_is_part_of_its_drop() =>
        Run.Of(Feed.Quiet(400).Voltage(200, t => -0.1 * Math.Exp(-t / 7))).Gave((200, EventLabel.Drop));

    [Theory]
    [InlineData(20, 40)]
    [InlineData(9, 12)]
    public void The_frequency_coming_back_is_part_of_its_event(double turn, double timeConstant) =>
        Run.Of(LostGeneration(turn, timeConstant)).Gave((200, EventLabel.Frequency));

    [Theory]
    [InlineData(0.08)]
    [InlineData(0.13)]
    [InlineData(0.2)]
    public void A_governor_that_overshoots_is_part_of_its_event(double hz)
    {
        double Hunting(double t) => (0.3 * Math.Exp(-3 * hz * t) * Math.Sin(Math.Tau * hz * t)) + (0.1 * (1 - Math.Exp(-t / 2)));

        Run.Of(Feed.Quiet(400).Frequency(200, t => -Hunting(t))).Gave((200, EventLabel.Frequency));
    }

    [Fact]
    public void A_second_loss_of_generation_on_the_way_back_is_an_event()
    {
        IEnumerable<LineSample> samples = LostGeneration(9, 20)
            .From(225, (sample, t) => sample with { FrequencyHz = sample.FrequencyHz - (0.09 * Math.Min(1, t / 3)) });

        Run.Of(samples).Gave((200, EventLabel.Frequency), (225, EventLabel.Frequency));
    }

    [Fact]
    public void A_move_that_starts_like_the_way_back_and_passes_fifty_millihertz_is_an_event() =>
        Run.Of(Feed.Quiet(300).Frequency(200, t => (-0.3 * Math.Min(1, t / 3)) + (0.09 * Math.Clamp((t - 30) / 5, 0, 1))))
            .Gave((200, EventLabel.Frequency), (230, EventLabel.Frequency));

    [Fact]
    public void A_sag_while_the_frequency_comes_back_is_a_sag() =>
        Run.Of(LostGeneration(10, 8).Voltage(215, t => t < 0.2 ? -0.05 : 0)).Gave((200, EventLabel.Frequency), (215, EventLabel.Sag));

    [Theory]
    [InlineData(0.0)]
    [InlineData(0.08)]
    public void Long_ringing_is_one_event(double decay)
    {
        double Ringing(double t) => t < 120 ? 0.01 * Math.Exp(-decay * t) * Math.Sin(Math.Tau * 0.8 * t) : 0;

        Run.Of(Feed.Quiet(500).Voltage(200, Ringing)).Gave((200, EventLabel.Oscillation));
    }

    [Fact]
    public void A_larger_event_on_top_of_ringing_is_an_event() =>
        Run.Of(Feed.Quiet(300).Voltage(200, t => 0.004 * Math.Sin(Math.Tau * 0.8 * t)).Voltage(230, t => t < 0.2 ? -0.2 : 0))
            .Gave((200, EventLabel.Oscillation), (230, EventLabel.Sag));

    [Theory]
    [InlineData(3)]
    [InlineData(10)]
    [InlineData(100)]
    public void Lasting_noise_is_relearned_for_two_events_at_most(double times)
    {
        SeededRandom random = new(seed: 5, stream: 0);

        Run run = Run.Of(Feed.Quiet(2000).Voltage(700, _ => times * 1e-4 * random.Normal()).Voltage(1900, _ => times * 3e-3));

        Assert.InRange(run.Events.Count, 1, 3);
        Assert.Equal((EventLabel.StepUp, 1900), (run.Events[^1].Label, Math.Round(Feed.SecondsOf(run.Events[^1].Time))));
    }

    [Theory]
    [InlineData(2, true)]
    [InlineData(20, true)]
    [InlineData(2000, true)]
    [InlineData(2, false)]
    [InlineData(20, false)]
    public void An_outage_is_an_interruption_and_a_late_return_a_restoration(double seconds, bool frameTrigger)
    {
        Run run = Run.Of(Feed.Quiet(350 + seconds).Voltage(300 + seconds, _ => 0.01)
            .From(200, (sample, t) => t < seconds ? sample with { VoltageV = 0, CurrentA = 0, AngleRad = 0, FrequencyHz = 0 } : sample),
            options: new DetectorOptions { FrameTrigger = frameTrigger });

        (double, string)[] restoration = seconds > 5 ? [(200 + seconds, EventLabel.Restoration)] : [];
        run.Gave([(200, EventLabel.Interruption), .. restoration, (300 + seconds, EventLabel.StepUp)]);
        Assert.Contains("under 10 %", Assert.Single(run.Events[0].Why!));
    }

    [Fact]
    public void Each_line_has_its_own_detector_and_keeps_it_when_the_stream_is_described_again()
    {
        List<GridEvent> events = [];
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, events.Add);
        LineInfo north = new("STATION", "NORTH", 30), south = new("STATION", "SOUTH", 30);
        bank.Configure([north, south]);
        Site feeder = Site.Field with { Level = new LineVector(7200, 90, 0.2, 60) };
        IEnumerable<LineSample> northSamples = Feed.Quiet(130).Voltage(110, _ => 0.01);
        IEnumerable<LineSample> southSamples = Feed.Quiet(130, feeder, seed: 2);
        bool swapped = false;
        foreach ((LineSample stepping, LineSample quiet) in northSamples.Zip(southSamples))
        {
            if (!swapped && quiet.Seconds() > 100)
            {
                bank.Configure([south, north]);
                swapped = true;
            }

            bank.Add(swapped ? 1 : 0, stepping);
            bank.Add(swapped ? 0 : 1, quiet);
        }

        Assert.Equal([("NORTH", EventLabel.StepUp)], events.Select(item => (item.Line, item.Label)));
    }

    private static IEnumerable<LineSample> LostGeneration(double turn, double timeConstant) => Feed.Quiet(500).From(200, (sample, t) =>
        sample with { FrequencyHz = sample.FrequencyHz - (0.25 * Math.Min(1, t / 2) * Math.Exp(-Math.Max(0, t - turn) / timeConstant)) });
}

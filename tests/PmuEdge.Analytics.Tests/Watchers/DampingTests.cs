using System.Numerics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Watchers;
using PmuEdge.Analytics.Watchers.Damping;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Watchers;

public sealed class DampingTests
{
    [Theory]
    [InlineData(0.25, 10)]
    [InlineData(0.45, 25)]
    [InlineData(0.7, 30)]
    [InlineData(1.6, 10)]
    public void A_mode_that_loses_its_damping_is_reported_within_a_quarter_hour_and_ends_when_it_recovers(double hz, double rate)
    {
        ModalGrid grid = new(Seed: 1, hz, rate) { ModeSize = 0.5, Damping = t => t is > 1200 and < 3600 ? ModalGrid.Poor : 0.12 };

        Run run = Run.Of(grid.Samples(6000), rate);

        GridEvent warning = run.Events[0];
        Assert.Equal((EventLabel.LowDamping, EventTrigger.Damping), (warning.Label, warning.Trigger));
        Assert.InRange(run.SentAt(EventLabel.LowDamping), 1200, 2100);
        Assert.Equal(hz, warning.Oscillation!.FrequencyHz, 0.05 * hz);
        Assert.InRange(warning.Oscillation.DampingRatio, 0.005, 0.03);
        Assert.InRange(warning.Oscillation.AmplitudeKv!.Value, 0.015, 0.1);
        Assert.InRange(Feed.SecondsOf(run.EndedOnce().Time), 3300, 5400);
    }

    [Fact]
    public void A_mode_that_is_poorly_damped_from_the_start_is_reported()
    {
        Run run = Run.Of(new ModalGrid(Seed: 2, 0.6) { ModeSize = 0.5, Damping = _ => ModalGrid.Poor }.Samples(1800), rate: 10);

        Assert.Equal([EventLabel.LowDamping], run.Labels);
    }

    [Fact]
    public void A_lively_mode_whose_swells_are_oscillations_is_one_disturbance_and_comes_to_be_named_for_its_damping()
    {
        Run run = Run.Of(new ModalGrid(Seed: 3, 1.2) { ModeSize = 3, Damping = t => t > 1200 ? 0.015 : 0.12 }.Samples(3000), rate: 10);

        run.EndedOnce(FollowUp.Truncated);
        Assert.InRange(run.SentAt(EventLabel.LowDamping), 1200, 2100);
    }

    [Theory]
    [InlineData(0.25)]
    [InlineData(0.9)]
    public void A_mode_that_stays_at_eight_percent_is_silent_for_a_day(double hz) =>
        Run.Of(new ModalGrid(Seed: 4, hz) { Damping = _ => 0.08 }.Samples(86_400), rate: 10).Gave();

    [Theory]
    [InlineData(0.25, 0.26, 900)]
    [InlineData(0.25, 0.26, 0)]
    [InlineData(0.7, 0.7, 900)]
    [InlineData(0.7, 1.1, 900)]
    public void A_forced_tone_is_no_poorly_damped_mode(double modeHz, double toneHz, double from)
    {
        ModalGrid grid = new(Seed: 5, modeHz) { Damping = _ => 0.08, Forced = t => t < from ? 0 : 3 * Math.Sin(Math.Tau * toneHz * t) };

        Run.Of(grid.Samples(5400), rate: 10).Gave();
    }

    [Theory]
    [InlineData(0.05)]
    [InlineData(0.11)]
    public void A_large_swing_leaves_no_false_mode_behind(double hz) =>
        Assert.DoesNotContain(EventLabel.LowDamping, Run.Of(Feed.Quiet(2400).Swing(600, hz, t => t < 220 ? 0.04 : 0)).Labels);

    [Fact]
    public void Values_that_are_held_between_slow_updates_do_not_mirror_a_healthy_mode_into_a_poor_one()
    {
        LineSample[] samples = [.. new ModalGrid(Seed: 7, 0.27) { ModeSize = 3, NoiseSize = 0.2 }.Samples(3600)];

        Run.Of(samples.Select((sample, i) => samples[i / 5 * 5] with { TimeNs = sample.TimeNs }), rate: 10).Gave();
    }

    [Fact]
    public void The_watcher_can_be_turned_off_and_follows_the_sensitivity()
    {
        LineSample[] samples = [.. new ModalGrid(Seed: 6, 0.8) { ModeSize = 0.3, Damping = t => t > 600 ? 0.015 : 0.12 }.Samples(2400)];

        Assert.Equal([EventLabel.LowDamping], Run.Of(samples, rate: 10).Labels);
        Run.Of(samples, rate: 10, new DetectorOptions { DampingTrigger = false }).Gave();
        Run.Of(samples, rate: 10, new DetectorOptions { Sensitivity = 0.2 }).Gave();
    }

    [Fact]
    public void Following_a_poorly_damped_mode_allocates_nothing()
    {
        LineSample[] samples = [.. new ModalGrid(Seed: 2, 0.6) { ModeSize = 0.5, Damping = _ => ModalGrid.Poor }.Samples(3000)];
        DetectorBank bank = new(new DetectorOptions { FollowUps = false }, DecisionTree.Default, _ => { });
        bank.Configure([new LineInfo("STATION", "LINE", 10)]);
        Take(samples.AsSpan(..20_000));

        long before = GC.GetAllocatedBytesForCurrentThread();
        Take(samples.AsSpan(20_000..));

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(1, bank.Status()[0].OpenDisturbances);

        void Take(ReadOnlySpan<LineSample> some)
        {
            foreach (LineSample sample in some)
            {
                bank.Add(0, sample);
            }
        }
    }

    [Fact]
    public void The_transform_of_a_record_equals_a_plain_one()
    {
        SeededRandom random = new(seed: 1, stream: 0);
        float[] values = [.. Enumerable.Range(0, AmbientRecord.Length).Select(_ => (float)random.Normal())];
        ComplexVector[] bins = [.. values.Chunk(2).Select(pair => new ComplexVector(new Vector4(pair[0]), new Vector4(pair[1])))];

        Fourier.OfReal(bins);

        Assert.All(Enumerable.Range(1, bins.Length - 1), bin =>
        {
            Complex sum = values.Select((value, i) => Complex.FromPolarCoordinates(value, -Math.Tau * bin * i / values.Length))
                .Aggregate(Complex.Add);
            Assert.Equal(0, (sum - new Complex(bins[bin].Real.Z, bins[bin].Imaginary.Z)).Magnitude, 1e-3);
        });
    }
}

using System.Numerics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Analytics.Watchers.Swings;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Watchers;

public sealed class SwingTests
{
    [Theory]
    [InlineData(0.7, 300)]
    [InlineData(0.05, 300)]
    [InlineData(13.4, 60)]
    [InlineData(1.9, 1500)]
    public void A_growing_swing_is_found_by_half_a_percent_and_followed_as_it_doubles(double hz, double growthSeconds)
    {
        double until = growthSeconds * Math.Log(growthSeconds > 1000 ? 100 : 500);

        Run run = Run.Of(Feed.Quiet(600 + until).Swing(600, hz, t => 1e-4 * Math.Exp(t / growthSeconds)));

        GridEvent end = run.EndedOnce(FollowUp.Truncated);
        Assert.True(end.Truncated);
        Assert.InRange(run.SentAt(EventLabel.Oscillation), 600, 600 + (growthSeconds * Math.Log(50)));
        Assert.All(run.Messages, message => Assert.Equal(hz, message.Oscillation!.FrequencyHz, 0.05 * hz));
        Oscillation[] worse = [.. run.Messages.Where(one => one.FollowUp == FollowUp.Worse).Select(one => one.Oscillation!)];
        Assert.InRange(worse.Length, growthSeconds > 1000 ? 2 : 4, 7);
        Assert.All(worse.Zip(worse[1..]), pair => Assert.InRange(pair.Second.AmplitudeKv!.Value / pair.First.AmplitudeKv!.Value, 1.8, 2.3));
        double dampingRatio = -1 / (growthSeconds * Math.Tau * hz);
        Assert.Equal(dampingRatio, worse[^1].DampingRatio, Math.Max(1e-4, -0.25 * dampingRatio));
    }

    [Theory]
    [InlineData(0.7, 900, 30)]
    [InlineData(8, 60, 30)]
    [InlineData(0.2, 60, 30)]
    [InlineData(0.1, 60, 30)]
    [InlineData(0.05, 130, 30)]
    [InlineData(4.4, 60, 10)]
    [InlineData(52, 60, 120)]
    public void A_sudden_swing_is_one_disturbance_at_its_frequency_with_its_end(double hz, double seconds, double rate)
    {
        Site site = Site.Field with { FramesPerSecond = rate };

        Run run = Run.Of(Feed.Quiet(450 + seconds, site).Swing(300, hz, t => t < seconds ? 0.01 : 0), rate);

        GridEvent end = run.EndedOnce();
        Assert.Equal(EventLabel.Oscillation, run.Messages[^2].Label);
        Assert.Equal(hz, run.Messages[^2].Oscillation!.FrequencyHz, 0.05 * hz);
        Assert.Equal(seconds, end.DurationS!.Value, Math.Max(3, 0.5 / hz));
        Assert.InRange(run.SentAt(EventLabel.Ended), 300 + seconds, 300 + seconds + Math.Max(30, 5 / hz));
        Assert.Equal(0.01, Math.Abs((end.VoltageV!.Extreme / end.VoltageV.Before) - 1), 0.002);
    }

    [Fact]
    public void Amplitudes_are_in_an_engineers_units()
    {
        Run run = Run.Of(Feed.Quiet(400).Swing(300, 1.2, _ => 0.01).Frequency(300, t => 0.02 * Math.Sin(Math.Tau * 1.2 * t)));

        // Three phases of 200.5 kV and 200 A at 30 degrees, with 1 % of the voltage and 10 % of the current in step.
        Assert.All([run.Messages[0].Oscillation!, run.Messages[^1].Oscillation!], swing =>
        {
            Assert.Equal(2.0, swing.AmplitudeKv!.Value, 0.1);
            Assert.Equal(0.11 * 104.2, swing.AmplitudeMw!.Value, 0.6);
            Assert.Equal(0.11 * 60.2, swing.AmplitudeMvar!.Value, 0.4);
            Assert.Equal(20, swing.AmplitudeMhz!.Value, 1.5);
        });
    }

    /// <summary>A damper takes power in step with the frequency, and a source gives it. A lossless tie does neither.</summary>
    [Theory]
    [InlineData(0, false, "Behind")]
    [InlineData(180, false, "Ahead")]
    [InlineData(90, false, "")]
    [InlineData(0, true, "Ahead")]
    public void The_flow_of_energy_gives_the_side_of_the_source(double degrees, bool flowsBack, string side)
    {
        IEnumerable<LineSample> samples = Feed.Quiet(400).From(0, (sample, t) => sample with
        {
            AngleRad = sample.AngleRad + (flowsBack ? Math.PI : 0),
            CurrentA = sample.CurrentA * (1 + (t < 300 ? 0 : 0.1 * Math.Cos((Math.Tau * 0.6 * t) + double.DegreesToRadians(degrees)))),
            FrequencyHz = sample.FrequencyHz + (t < 300 ? 0 : 0.02 * Math.Cos(Math.Tau * 0.6 * t)),
        });

        Assert.Equal(side, Run.Of(samples).Messages[^1].Oscillation!.Source.ToString());
    }

    [Fact]
    public void A_swing_that_is_there_from_the_start_is_found_and_at_last_becomes_normal()
    {
        Run run = Run.Of(Feed.Quiet(4500).Swing(0, 1.3, _ => 0.003));

        Assert.InRange(run.SentAt(EventLabel.Oscillation), 0, 60);
        Assert.Equal(3600, run.EndedOnce(FollowUp.NewNormal).DurationS!.Value, 60.0);
    }

    [Fact]
    public void A_swing_that_has_become_normal_is_news_again_when_it_grows()
    {
        Run run = Run.Of(Feed.Quiet(5500).Swing(0, 1.3, t => 0.003 * Math.Exp(Math.Max(0, t - 4500) / 500)));

        Assert.Equal([EventLabel.Oscillation, EventLabel.Oscillation], run.Labels);
        Assert.InRange(Feed.SecondsOf(run.Events[1].Time), 4800, 5050);
    }

    [Fact]
    public void A_clear_but_harmless_tone_is_no_event() =>
        Run.Of(Feed.Quiet(1500).Swing(600, 1.3, t => 3e-4 * Math.Min(1, t / 200))).Gave();

    [Fact]
    public void A_swing_outlasts_short_gaps_and_the_events_on_top_of_it()
    {
        IEnumerable<LineSample> samples = Feed.Quiet(700).Swing(200, 0.9, t => t < 400 ? 0.005 : 0)
            .Voltage(350, t => t < 0.2 ? -0.2 : 0).Without(260, 280).Without(420, 421);

        Run run = Run.Of(samples);

        run.Gave((200, EventLabel.Oscillation), (350, EventLabel.Sag));
        Assert.Equal(400, Assert.Single(run.Messages, message => message.Origin is not null).DurationS!.Value, 3.0);
    }

    [Fact]
    public void A_long_gap_ends_it_as_truncated_where_it_was_last_seen()
    {
        Run run = Run.Of(Feed.Quiet(600).Swing(200, 0.9, t => t < 150 ? 0.005 : 0).Without(300, 400));

        Assert.Equal(100, run.EndedOnce(FollowUp.Truncated).DurationS!.Value, 1.0);
    }

    [Fact]
    public void A_line_with_only_a_frequency_gives_what_it_can()
    {
        IEnumerable<LineSample> samples = Feed.Quiet(1500).Frequency(600, t => 2e-4 * t * Math.Sin(Math.Tau * 0.3 * t) / 3)
            .From(0, (sample, _) => sample with { VoltageV = double.NaN, CurrentA = double.NaN, AngleRad = double.NaN });

        Oscillation swing = Run.Of(samples).EndedOnce(FollowUp.Truncated).Oscillation!;

        Assert.Equal(("frequency", null, null), (swing.Variable, swing.AmplitudeMw, swing.AmplitudeKv));
        Assert.Equal(60, swing.AmplitudeMhz!.Value, 3.0);
    }

    [Fact]
    public void The_periodogram_equals_a_plain_transform()
    {
        SeededRandom random = new(seed: 1, stream: 0);
        Ring<Vector4> samples = new(Octave.Length);
        double[] values = [.. Enumerable.Range(0, Octave.Length).Select(_ => random.Normal())];
        Array.ForEach(values, value => samples.Add(new Vector4((float)value)));
        Vector4[] power = new Vector4[Periodogram.Bins];

        Periodogram.Of(samples, power);

        Assert.All(Enumerable.Range(2, Periodogram.Bins - 2), bin =>
        {
            Complex sum = values.Select((value, i) => Complex.FromPolarCoordinates(value * Hann(i), -Math.Tau * bin * i / 64))
                .Aggregate(Complex.Add);
            Assert.Equal(Math.Pow(sum.Magnitude / 16, 2), power[bin].W, 1e-5);
        });

        static double Hann(int i) => 0.5 - (0.5 * Math.Cos(Math.Tau * i / 64));
    }
}

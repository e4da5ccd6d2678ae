using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;

namespace PmuEdge.Analytics.Tests.Labels;

/// <summary>Each label's definition, as the plainest curve that meets it.</summary>
public sealed class ShapeTests
{
    private static readonly Dictionary<string, (string Label, Func<double, double> Share)> VoltageShapes = new()
    {
        ["one frame down"] = (EventLabel.Sag, t => t < 0.0399 ? -1 : 0),
        ["down for 0.8 s"] = (EventLabel.Sag, t => t < 0.8 ? -1 : 0),
        ["up for 0.3 s"] = (EventLabel.Spike, t => t < 0.3 ? 1 : 0),
        ["up for 2 s"] = (EventLabel.Spike, t => t < 2 ? 1 : 0),
        ["down for 1.3 s"] = (EventLabel.Drop, t => t < 1.3 ? -1 : 0),
        ["down, half back by 5 s"] = (EventLabel.Drop, t => t < 1.5 ? -1 : -Math.Max(0.4, 1 - ((t - 1.5) / 5))),
        ["up"] = (EventLabel.StepUp, _ => 1),
        ["down"] = (EventLabel.StepDown, _ => -1),
        ["up, by way of twice as far"] = (EventLabel.StepUp, t => 1 + (Math.Exp(-2.5 * t) * Math.Cos(9 * t))),
        ["down over 0.6 s"] = (EventLabel.StepDown, t => -Math.Min(1, t / 0.6)),
        ["up, with one slow overshoot"] = (EventLabel.StepUp, t => 1 + (0.4 * Math.Exp(-0.7 * t) * Math.Sin(Math.Tau * 0.2 * t))),
        ["fast swings"] = (EventLabel.Oscillation, t => Math.Cos(Math.Tau * 8 * t)),
        ["slow swings"] = (EventLabel.Oscillation, t => Math.Exp(-0.15 * t) * Math.Sin(Math.Tau * 0.35 * t)),
        ["swings that a step's mean cancels"] = (EventLabel.Oscillation, t => Math.Sin(Math.Tau * 2 * t)),
    };

    public static TheoryData<string, int> Cases => new MatrixTheoryData<string, int>(VoltageShapes.Keys, [25, 60, 240]);

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_voltage_shape_gets_its_label_at_any_size_and_phase(string shape, int rate)
    {
        (string label, Func<double, double> share) = VoltageShapes[shape];
        LineSample[] quiet = [.. Feed.Quiet(130, Site.Field with { FramesPerSecond = rate }, seed: rate)];
        foreach ((double size, double at) in new[] { (0.003, 100.0), (0.02, 100.2), (0.1, 100.44) })
        {
            Run.Of(quiet.Voltage(at, t => size * share(t)), rate).Gave((at, label));
        }
    }

    [Theory]
    [InlineData(0.4, 0.1)]
    [InlineData(1.2, 0.05)]
    [InlineData(4.5, 0)]
    [InlineData(13, 0.002)]
    public void An_oscillation_carries_its_variable_frequency_and_damping(double hz, double damping)
    {
        double decay = Math.Tau * hz * damping / Math.Sqrt(1 - (damping * damping));

        Oscillation found = Assert.Single(Run.Of(Feed.Quiet(130).From(100, (sample, t) =>
            sample with { CurrentA = sample.CurrentA + (40 * Math.Exp(-decay * t) * Math.Sin(Math.Tau * hz * t)) })).Events).Oscillation!;

        Assert.Equal("current", found.Variable);
        Assert.Equal(hz, found.FrequencyHz, 0.01);
        Assert.Equal(damping, found.DampingRatio, 0.01);
    }

    [Theory]
    [InlineData(-0.07, 0, EventLabel.Frequency)]
    [InlineData(0.07, -0.02, EventLabel.Frequency)]
    [InlineData(-0.03, -0.02, EventLabel.StepDown)]
    public void Fifty_millihertz_by_five_seconds_outranks_the_voltage(double hz, double voltage, string label)
    {
        GridEvent found = Assert.Single(Run.Of(Feed.Quiet(230).Voltage(200, _ => voltage)
            .From(200, (sample, t) => sample with { FrequencyHz = sample.FrequencyHz + (hz * Math.Min(1, t / 5)) })).Events);

        Assert.Equal(label, found.Label);
        Assert.InRange(Feed.SecondsOf(found.Time), 198.5, 201.5);
    }

    [Theory]
    [InlineData(30, 0)]
    [InlineData(0, 0.08)]
    public void Current_or_angle_alone_is_load(double amperes, double radians)
    {
        IEnumerable<LineSample> samples = Feed.Quiet(130).From(100, (sample, _) =>
            sample with { CurrentA = sample.CurrentA + amperes, AngleRad = sample.AngleRad + radians });

        Run.Of(samples).Gave((100, EventLabel.Load));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_flow_that_reverses_under_a_steady_voltage_gets_no_voltage_label(int seed)
    {
        IEnumerable<LineSample> samples = Feed.Quiet(500, seed: seed).From(100, (sample, t) =>
        {
            (double sine, double cosine) = Math.SinCos(sample.AngleRad);
            double active = sample.CurrentA * cosine * Math.Max(-1, 1 - (t / 150));
            double reactive = sample.CurrentA * sine * Math.Max(0.02, 1 - (t / 100));
            return sample with { CurrentA = double.Hypot(active, reactive), AngleRad = Math.Atan2(reactive, active) };
        });

        Assert.Empty(Run.Of(samples).Labels.Except([EventLabel.Load]));
    }

    [Fact]
    public void An_event_gives_its_onset_to_the_frame_and_its_change_in_volts()
    {
        GridEvent sag = Assert.Single(Run.Of(Feed.Quiet(130).Voltage(100.23, t => t < 0.1 ? -0.1 : 0)).Events);

        Assert.Equal(100.233, Feed.SecondsOf(sag.Time), 0.001);
        Assert.Equal(0.9, sag.VoltageV!.Extreme / sag.VoltageV.Before, 0.001);
        Assert.Equal(1, sag.VoltageV.After / sag.VoltageV.Before, 0.001);
        Assert.Contains(sag.VoltageV.Extreme, sag.Trace!.Waveform!.Voltage!.Value);
        Assert.Contains("the voltage's largest move was down", sag.Why!);
        Assert.Equal(Feature.All.Select(feature => feature.Name).Order(), sag.Features!.Keys.Order());
    }
}

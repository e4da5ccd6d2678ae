using System.Numerics;
using PmuEdge.Analytics.Labels;
using static PmuEdge.Analytics.Tests.Evidence.PhaseFeed;

namespace PmuEdge.Analytics.Tests.Evidence;

/// <summary>All ten types, through a PMU's filter, are tried by tests/trials/accuracy/faults.py.</summary>
public sealed class FaultTests
{
    private static readonly Complex Surge = Complex.FromPolarCoordinates(6, -1);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_fault_ahead_is_told_in_full_whichever_way_the_phases_turn(bool acb)
    {
        GridEvent found = Only(Feed.Quiet(90).InPhases(During(80, 80.1, 1, 0.71, 1, 1, Surge, 1), acb));

        Assert.Equal("Phase B fell to 71 % for 100 ms: a fault to ground, ahead on the line.", found.Summary);
        Assert.Equal((new Fault("BG", Side.Ahead, 0.1), 0.1), (found.Fault, found.DurationS));
        Assert.Equal((EventLabel.Sag, EventSeverity.Alarm, "instantaneous_sag"), (found.Label, found.Severity, found.Ieee1159));
        Assert.Equal(6, found.Phases!.B!.CurrentA!.Extreme / found.Phases.B.CurrentA.Before, 0.1);
        Assert.Equal(1, found.Phases.A!.VoltageV!.Extreme / found.Phases.A.VoltageV.Before, 0.005);
        Assert.Equal(found.Phases.B.VoltageV!.Extreme, found.Trace!.Phases!.B!.Value.Min(), 1.0);
        Assert.Null(found.Also);
    }

    [Fact]
    public void Currents_beside_a_positive_sequence_voltage_tell_the_type_too()
    {
        GridEvent found = Only(Feed.Quiet(90).InPhases(During(80, 80.1, 1, 1, 0.5, 1, 1, Surge)), Line(voltages: false));

        Assert.Equal(new Fault("CG", Side.Ahead, 0.1), found.Fault);
        Assert.Null(found.Phases!.C!.VoltageV);
    }

    [Fact]
    public void A_fault_that_trips_its_own_line_keeps_its_type_and_its_clearing_time()
    {
        Func<double, Complex[]?> fault = During(80, 80.1, 0.4, 1, 1, Surge, 1, 1), dead = During(80.1, 99, 0, 0, 0, 0, 0, 0);
        GridEvent found = Only(Feed.Quiet(90).InPhases(seconds => fault(seconds) ?? dead(seconds)));

        Assert.Equal((EventLabel.Interruption, "AG", null), (found.Label, found.Fault!.Type, found.DurationS));
        Assert.Equal(0.1, found.Fault.DurationS!.Value, 0.01);
        Assert.Equal("The line went dead after phase A had a fault to ground, ahead on the line.", found.Summary);
    }

    public static TheoryData<string> NoFaults => ["a motor starts", "a breaker recloses", "behind a delta winding", "it spreads", "a step"];

    [Theory]
    [MemberData(nameof(NoFaults))]
    public void Nothing_is_said_in_place_of_a_guess(string what)
    {
        // A dip on one phase, less its zero sequence.
        Complex beside = 1 + (Complex.FromPolarCoordinates(1, Math.Tau / 3) / 6), other = Complex.Conjugate(beside);
        GridEvent found = Only(Feed.Quiet(90).InPhases(seconds => (what, seconds - 80) switch
        {
            (_, < 0) => null,
            ("a motor starts", var t) => [.. Enumerable.Repeat<Complex>(1 - (0.15 * Math.Exp(-t / 0.4)), 3), 1, 1, 1],
            ("a step", _) => [0.96, 1, 1, 1, 1, 1],
            (_, > 0.3) => null,
            ("a breaker recloses", _) => [0.01, 0.01, 0.01, 0, 0, 0],
            ("behind a delta winding", _) => [2.0 / 3, beside, other, 1, 1, 1],
            (_, var t) => [0.5, t > 0.09 ? 0.5 : 1, 1, 1, 1, 1],
        }));

        Assert.NotNull(found.Phases);
        Assert.Null(found.Fault);
    }

    [Theory]
    [InlineData(0.4, 0.5, "instantaneous_sag")]
    [InlineData(0.8, 0.5, "momentary_sag")]
    [InlineData(3.5, 0.5, "temporary_sag")]
    [InlineData(0.4, 1.3, "instantaneous_swell")]
    [InlineData(2.0, 0.02, "momentary_interruption")]
    [InlineData(0.4, 0.95, null)]
    [InlineData(20, 0.5, "temporary_sag")]
    [InlineData(100, 0.85, "undervoltage")]
    public void A_line_with_no_phases_has_a_duration_and_a_class_but_no_fault(double seconds, double level, string? name)
    {
        Run run = Run.Of(Feed.Quiet(110 + seconds).Voltage(80, t => t < seconds - 1e-6 ? level - 1 : 0));
        GridEvent told = run.Messages.First(message => message.DurationS is not null);

        Assert.Equal(seconds, told.DurationS!.Value, seconds < 5 ? 0.034 : 0.6);
        Assert.Equal((name, null, null), (told.Ieee1159, told.Fault, told.Phases));
    }

    [Fact]
    public void A_high_voltage_that_ends_in_a_blackout_is_not_back_to_normal()
    {
        Run run = Run.Of(Feed.Quiet(700).Voltage(200, t => t < 400 ? t / 5000 : -0.999));
        GridEvent end = run.Messages.First(message => message is { Label: EventLabel.Ended, Origin.First.Label: EventLabel.VoltageHigh });

        Assert.EndsWith("and the line is dead.", end.Summary);
        Assert.Null(end.Ieee1159);
    }

    [Fact]
    public void A_fault_that_rings_and_moves_the_frequency_is_all_three()
    {
        IEnumerable<LineSample> samples = Feed.Quiet(90).Frequency(80, t => -0.04 * t).Swing(80, 1.1, t => 0.01 * Math.Exp(-0.2 * t));
        GridEvent found = Only(samples.InPhases(During(80, 80.1, 0.4, 1, 1, Surge, 1, 1)));

        Assert.Equal([EventLabel.Frequency, EventLabel.Oscillation, EventLabel.Sag], found.Also!.Append(found.Label).Order());
        Assert.Equal("AG", found.Fault!.Type);
        Assert.Equal(1.1, found.Oscillation!.FrequencyHz, 0.05);
        Assert.Equal(-0.04, found.RocofHzS!.Value, 0.01);
    }

    [Fact]
    public void The_leap_of_a_pmus_frequency_in_a_fault_is_no_rate_of_change()
    {
        GridEvent found = Only(Feed.Quiet(90).Frequency(80, t => t < 0.3 ? 2 : 0).InPhases(During(80.1, 80.2, 0.4, 1, 1, 1, 1, 1)));

        Assert.InRange(found.RocofHzS!.Value, -0.03, 0.03);
    }

    [Theory]
    [InlineData(0.3, 1)]
    [InlineData(Math.PI - 0.3, -1)]
    public void Power_has_its_sign_and_is_of_three_phases(double angleRad, int sign)
    {
        LineSample[] samples = [.. Feed.Quiet(90).Select(sample => sample with { AngleRad = angleRad })];
        double mva = 3e-6 * samples[80 * 30].VoltageV * samples[80 * 30].CurrentA;
        Run run = Run.Of(samples.From(80, (sample, _) => sample with { CurrentA = sample.CurrentA * 2 }));
        PowerChange power = Assert.Single(run.Events).Power!;

        Assert.Equal(sign * Math.Cos(0.3), power.Mw.Before / mva, 0.02);
        Assert.Equal(2 * Math.Sin(0.3), power.Mvar.After / mva, 0.02);
    }

    [Theory]
    [InlineData(0.01, "Info")]
    [InlineData(0.08, "Warning")]
    [InlineData(0.3, "Alarm")]
    public void Severity_goes_by_size_and_not_by_score(double depth, string severity) =>
        Assert.Equal(severity, $"{Assert.Single(Run.Of(Feed.Quiet(90).Voltage(80, t => t < 0.2 ? -depth : 0)).Events).Severity}");

    private static GridEvent Only(IEnumerable<LineSample> samples, LineInfo? line = null) =>
        Assert.Single(Run.Of(samples, line ?? Line()).Events);
}

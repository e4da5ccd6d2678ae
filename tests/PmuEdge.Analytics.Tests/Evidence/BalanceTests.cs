using System.Numerics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Simulation;
using static PmuEdge.Analytics.Tests.Evidence.PhaseFeed;

namespace PmuEdge.Analytics.Tests.Evidence;

public sealed class BalanceTests
{
    [Theory]
    [InlineData("VtFuse", "B", new double[] { 1, 0, 1, 1, 1, 1 })]
    [InlineData("VtFuse", "A", new double[] { 0.55, 1, 1, 1, 1, 1 })]
    [InlineData("VtFuse", "BC", new double[] { 1, 0, 0, 1, 1, 1 })]
    [InlineData("OpenConductor", "C", new double[] { 1, 1, 1.01, 1.1, 1.1, 0.02 })]
    [InlineData("OpenConductor", "A", new double[] { 0.5, 1, 1, 0, 0.9, 0.9 })]
    [InlineData("OpenConductor", "A", new double[] { 1, 1, 1, 0, 1.5, 1.5 })]
    [InlineData("", "B", new double[] { 1, 0.88, 1, 1, 0.8, 1 })]
    public void A_lost_phase_is_one_disturbance_that_ends_with_its_repair(string cause, string phase, double[] factors)
    {
        Run run = Run.Of(Feed.Quiet(700).InPhases(During(100, 400, [.. factors.Select(factor => (Complex)factor)])), Line());

        run.Gave((100, EventLabel.Unbalance));
        Assert.Equal((cause, phase), ($"{run.Events[0].Unbalance!.Cause}", run.Events[0].Unbalance!.Phase));
        Assert.Equal(cause == "" ? EventSeverity.Warning : EventSeverity.Alarm, run.Events[0].Severity);
        Assert.Equal(300, run.EndedOnce().DurationS!.Value, 1.0);
        Assert.Equal(2, run.Messages.Count);
    }

    [Fact]
    public void A_blown_fuse_stays_open_for_hours_and_is_never_a_low_voltage()
    {
        Site site = Site.Field with { FramesPerSecond = 10 };
        Run run = Run.Of(Feed.Quiet(5400, site).InPhases(During(100, 4500, 1, 1, 0, 1, 1, 1)), Line(10));

        Assert.Equal([EventLabel.Unbalance, EventLabel.Ended], run.Messages.Select(message => message.Label));
        Assert.Equal(4400, run.EndedOnce().DurationS!.Value, 1.0);
        Assert.Equal(
            "Phase C is down to 0 % while the currents are unchanged: a blown fuse of the voltage transformer.", run.Events[0].Summary);
        Assert.Equal((50, null), (run.Events[0].Unbalance!.VoltagePercent, run.Events[0].Power));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(100)]
    public void A_blown_fuse_does_not_hide_a_voltage_that_sinks(double blownAt)
    {
        IEnumerable<LineSample> sinking = Feed.Quiet(900).Voltage(400, t => -0.15 * Math.Min(1, t / 400));
        Run run = Run.Of(sinking.InPhases(During(blownAt, 999, 1, 0, 1, 1, 1, 1)), Line());

        Assert.InRange(run.SentAt(EventLabel.VoltageLow), 500, 700);
    }

    [Fact]
    public void With_no_currents_the_cause_is_not_guessed()
    {
        Run run = Run.Of(Feed.Quiet(120).InPhases(During(100, 400, 1, 0, 1, 1, 1, 1)), Line(currents: false));

        Assert.Equal(new Unbalance(50, null, "B", null), Assert.Single(run.Events).Unbalance);
    }

    [Theory]
    [InlineData("VtFuse", new double[] { 0, 1, 1, 1, 1, 1 })]
    [InlineData("OpenConductor", new double[] { 1, 1, 1, 0, 1, 1 })]
    public void One_that_is_there_from_the_start_is_found(string cause, double[] factors)
    {
        Run run = Run.Of(Feed.Quiet(200).InPhases(During(0, 999, [.. factors.Select(factor => (Complex)factor)])), Line());

        Assert.Equal((cause, "A"), ($"{Assert.Single(run.Events).Unbalance!.Cause}", run.Events[0].Unbalance!.Phase));
        Assert.InRange(run.SentAt(EventLabel.Unbalance), 2, 10);
    }

    [Fact]
    public void A_fault_to_ground_that_leaves_the_positive_sequence_alone_is_found()
    {
        Complex turn = Complex.FromPolarCoordinates(1, Math.Tau / 3);
        Run run = Run.Of(Feed.Quiet(200).InPhases(During(100, 150, 0, 1 - turn, 1 - (turn * turn), 1, 1, 1)), Line());

        run.Gave((100, EventLabel.Unbalance));
        Assert.Equal((UnbalanceCause.GroundFault, "A"), (run.Events[0].Unbalance!.Cause, run.Events[0].Unbalance!.Phase));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(0)]
    public void Watching_the_phases_allocates_nothing(double phaseB)
    {
        LineSample[] samples = [.. Feed.Quiet(400).InPhases(During(100, 999, 1, phaseB, 1, 1, 1, 1))];
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, _ => { });
        bank.Configure([Line()]);
        long before = 0;
        for (int i = 0; i < samples.Length; i++)
        {
            before = i == samples.Length / 2 ? GC.GetAllocatedBytesForCurrentThread() : before;
            bank.Add(0, samples[i]);
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(1 - phaseB, bank.Status()[0].OpenDisturbances);
    }

    public static TheoryData<string> Harmless =>
        ["standing", "one pole recloses", "switched off", "noise for a current", "one phase's load"];

    [Theory]
    [MemberData(nameof(Harmless))]
    public void What_is_no_lost_phase_is_no_unbalance(string what)
    {
        Random random = new(5);
        Run run = Run.Of(Feed.Quiet(what == "noise for a current" ? 3000 : 200).InPhases(seconds => (what, seconds) switch
        {
            ("standing", _) => [1, 0.93, 1.01, 1, 0.6, 1.2],
            ("one pole recloses", > 100 and < 101.2) => [0.2, 1, 1, 0, 1, 1],
            ("switched off", > 100 and < 150) => [.. Enumerable.Range(1, 6).Select(i => (Complex)(0.01 * i * random.NextDouble()))],
            ("noise for a current", _) => [1, 1, 1, .. Enumerable.Range(0, 3).Select(_ => (Complex)(0.001 * random.NextDouble()))],
            ("one phase's load", > 100) => [0.99, 1, 1, 6, 1, 1],
            _ => null,
        }), Line());

        Assert.DoesNotContain(run.Messages, message => message.Label == EventLabel.Unbalance);
    }
}

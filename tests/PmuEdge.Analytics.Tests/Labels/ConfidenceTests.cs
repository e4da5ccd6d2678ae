using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Tests.Labels;

public sealed class ConfidenceTests
{
    [Fact]
    public void It_falls_between_a_step_and_a_drop()
    {
        static GridEvent Recovering(double share) =>
            Assert.Single(Run.Of(Feed.Quiet(130).Voltage(100, t => -0.03 * (t < 2 ? 1 : 1 - share))).Events);

        (GridEvent step, GridEvent between, GridEvent drop) = (Recovering(0), Recovering(0.33), Recovering(0.8));

        Assert.Equal((EventLabel.StepDown, EventLabel.Drop), (step.Label, drop.Label));
        Assert.All([step, drop], plain => Assert.InRange(plain.Confidence, 0.93, 1));
        Assert.InRange(between.Confidence, 0.3, 0.75);
    }

    [Fact]
    public void It_falls_for_a_faint_event()
    {
        GridEvent plain = Assert.Single(Run.Of(Feed.Quiet(130).Voltage(100, _ => 0.03)).Events);
        Dictionary<string, double> faint = new(plain.Features!) { [Feature.VoltageSize] = 4, [Feature.VoltageOwnSize] = 4 };

        Verdict verdict = DecisionTree.Default.Classify(faint);

        Assert.Equal(plain.Label, verdict.Label);
        Assert.InRange(verdict.Confidence, 0.5, plain.Confidence - 0.1);
    }

    [Fact]
    public void A_limit_with_the_same_label_on_both_sides_costs_nothing()
    {
        TreeNode root = new(Feature: Feature.VoltageHeldShare, Limit: 0.3, AtMost: new("tap", 0.9), Over: new("tap", 0.9));

        Verdict verdict = DecisionTree.Create(root, "a test").Classify(new Dictionary<string, double> { [Feature.VoltageHeldShare] = 0.3 });

        Assert.Equal(0.9, verdict.Confidence, 1e-9);
    }
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;

namespace PmuEdge.Lab.Tests.Evaluate;

/// <summary>A short share of the runs in docs/accuracy.md, on sites that training never used.</summary>
public sealed class AccuracyTests
{
    [Theory]
    [InlineData(11, null)]
    [InlineData(12, 15.0)]
    public void Plain_events_are_found_on_time_and_rightly_named(int seed, double? spacing)
    {
        Campaign campaign = new(seed, Sites: 30) { SmallestSize = 25, SpacingSeconds = spacing };

        Evaluation evaluation = campaign.Run(new DetectorOptions(), DecisionTree.Default);

        double events = evaluation.Outcomes.Count;
        Assert.InRange(events, 850, 1100);
        Assert.InRange(evaluation.Outcomes.Count(outcome => outcome.IsOnTime) / events, 0.99, 1);
        Assert.InRange(evaluation.Outcomes.Count(outcome => outcome.IsRight) / events, 0.97, 1);
        Assert.InRange(evaluation.ExtraCount / events, 0, 0.01);
    }

    [Fact]
    public void Two_days_of_ambient_have_two_false_events_at_most()
    {
        Campaign campaign = new(Seed: 13, Sites: 16) { AmbientHours = 3 };

        Assert.InRange(campaign.Run(new DetectorOptions(), DecisionTree.Default).ExtraCount, 0, 2);
    }
}

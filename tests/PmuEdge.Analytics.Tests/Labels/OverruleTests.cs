using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Tests.Labels;

public sealed class OverruleTests
{
    [Theory]
    [InlineData("false_alarm")]
    [InlineData("False Alarm")]
    [InlineData("ended")]
    public void A_tree_that_dismisses_everything_cannot_dismiss_a_severe_event(string label)
    {
        IEnumerable<LineSample> samples = Feed.Quiet(260)
            .Voltage(100, t => t < 0.2 ? -0.01 : 0).Voltage(150, t => t < 0.2 ? -0.4 : 0).Frequency(200, t => -0.3 * Math.Min(1, t / 3));

        List<GridEvent> events = Dismissing(label, samples);

        Assert.Equal([label, EventLabel.Sag, EventLabel.Frequency], events.Take(3).Select(one => one.Label));
        Assert.Equal(EventSeverity.Alarm, events[1].Severity);
        Assert.All(events[1..3], one => Assert.Single(one.Why!, why => why.Contains("physically severe")));
    }

    [Fact]
    public void A_false_alarm_that_grows_severe_is_renamed_in_its_follow_up()
    {
        IEnumerable<LineSample> samples = Feed.Quiet(400).Swing(150, hz: 1, t => t < 40 ? 0.002 : 0.002 + ((t - 40) / 5000));

        List<GridEvent> messages = Dismissing(EventLabel.FalseAlarm, samples);

        Assert.Equal(EventLabel.FalseAlarm, messages[0].Label);
        Assert.Contains(messages, one => one is { Severity: > EventSeverity.Info, Label: EventLabel.Oscillation, FollowUp: not null });
        Assert.DoesNotContain(messages, one => one is { Severity: > EventSeverity.Info, Label: EventLabel.FalseAlarm });
    }

    private static List<GridEvent> Dismissing(string label, IEnumerable<LineSample> samples)
    {
        List<GridEvent> sent = [];
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Create(new TreeNode(label, 1), "a test"), sent.Add);
        bank.Configure([new LineInfo("STATION", "LINE", 30)]);
        foreach (LineSample sample in samples)
        {
            bank.Add(0, sample);
        }

        return sent;
    }
}

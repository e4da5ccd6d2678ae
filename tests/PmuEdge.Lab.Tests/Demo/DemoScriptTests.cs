using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Demo;

namespace PmuEdge.Lab.Tests.Demo;

public sealed class DemoScriptTests
{
    private static readonly DateTime Start = new(2026, 1, 1, 0, 0, 0, DateTimeKind.Utc);

    [Fact]
    public void A_demo_that_stays_gives_the_same_events_round_after_round()
    {
        const int Rounds = 6;
        foreach (Place place in DemoScript.Places)
        {
            List<GridEvent> found = [];
            DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, found.Add);
            bank.Configure([place.Line]);
            int frames = (int)(DemoScript.SecondsAt(Rounds * DemoScript.Disturbances.Count) * place.Site.FramesPerSecond);
            foreach (LineSample sample in DemoScript.Samples(place, Start).Take(frames))
            {
                bank.Add(0, sample);
            }

            GridEvent[] firsts = [.. found.Where(one => one.FollowUp is null)];
            IEnumerable<string> round = DemoScript.Disturbances
                .Where(disturbance => disturbance.Reaches.Any(reach => reach.Place == place))
                .SelectMany(disturbance => disturbance.Labels);
            Assert.Equal(Enumerable.Repeat(round, Rounds).SelectMany(labels => labels), firsts.Select(one => one.Label));
            Assert.Equal(firsts.Count(one => one.Open == true), found.Count(one => one.FollowUp == FollowUp.Recovered));
        }
    }

    [Fact]
    public void The_result_owns_up_to_what_was_misnamed_missed_or_never_expected()
    {
        ArrivedEvent[] received =
        [
            Report("north", 0, "spike"),
            Report("north", 0, "sag"),
            Report("river", 0, "drop"),
            Report("harbour", 1, "step_up"),
            Report("river", 1, "step_up"),
            new("north", Start.AddSeconds(DemoScript.SecondsAt(2)), """{"label": "ended", "follows": "a"}"""),
        ];

        DemoResult expected = new(Right: 2, Misnamed: 1, Missed: 12, FalseAlarms: 2, Bytes: 125) { Ended = 1 };
        Assert.Equal(expected, DemoResult.Of(received, Start));
    }

    private static ArrivedEvent Report(string gateway, int disturbance, string label) =>
        new(gateway, Start.AddSeconds(DemoScript.SecondsAt(disturbance) + 0.5), $$"""{"label": "{{label}}"}""");
}

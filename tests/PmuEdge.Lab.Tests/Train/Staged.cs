using System.Text;
using System.Text.Json.Nodes;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Messaging;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Tests.Train;

/// <summary>Events of one site as a gateway sends them, but with their true labels.</summary>
internal static class Staged
{
    public const string Motor = DisturbanceMaker.MotorStart;

    public static IReadOnlyList<GridEvent> Marked { get; } = Make(seed: 11, 20, [Motor, EventLabel.Sag, EventLabel.Load]);

    public static IReadOnlyList<GridEvent> Later { get; } = Make(seed: 12, 20, [.. EventLabel.All, Motor]);

    public static IEnumerable<GridEvent> Of(this IEnumerable<GridEvent> events, string label) => events.Where(one => one.Label == label);

    public static IEnumerable<GridEvent> As(this IEnumerable<GridEvent> events, string label) =>
        events.Select(one => one with { Label = label });

    public static string Line(GridEvent found) => Encoding.UTF8.GetString(EventCodec.Encode(found));

    /// <summary>As the first release sent it.</summary>
    public static string ReleasedLine(GridEvent found)
    {
        JsonObject json = JsonNode.Parse(Line(found))!.AsObject();
        Assert.All(Feature.Physical, feature => Assert.True(json["features"]!.AsObject().Remove(feature.Name)));
        json.Remove("severity");
        return json.ToJsonString();
    }

    private static GridEvent[] Make(int seed, int each, string[] labels)
    {
        Scenario scenario = new(new ScenarioOptions
        {
            Seed = seed,
            Labels = labels,
            Spacing = TimeSpan.FromSeconds(25),
            Duration = TimeSpan.FromSeconds(90 + (25 * each * labels.Length)),
        });
        return [.. Campaign.Run(scenario, new DetectorOptions { StormGuard = false }, DecisionTree.Default).Outcomes
            .Where(outcome => outcome.Event?.Features is not null)
            .Select(outcome => EventCodec.Address(outcome.Event!, "north") with { Label = outcome.Truth.Label })];
    }
}

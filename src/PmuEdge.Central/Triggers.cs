using PmuEdge.Analytics;

namespace PmuEdge.Central;

internal static class Triggers
{
    /// <summary>The triggers with a long memory. Their events have no features, and their scores are in units of their own.</summary>
    public static readonly string[] OfWatchers =
    [
        .. new[] { EventTrigger.Swing, EventTrigger.Damping, EventTrigger.Level, EventTrigger.Limit, EventTrigger.Balance }
            .Select(EnumWords.Of),
    ];
}

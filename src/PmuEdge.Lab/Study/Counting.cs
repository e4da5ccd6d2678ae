using PmuEdge.Analytics;

namespace PmuEdge.Lab.Study;

internal static class Counting
{
    /// <summary>
    /// The same detector, made to give each disturbance exactly one first event. With no follow-ups, one that is renamed is sent
    /// again; and in a storm most are not sent at all.
    /// </summary>
    public static DetectorOptions EachOnce(DetectorOptions options) => options with { FollowUps = true, StormGuard = false };
}

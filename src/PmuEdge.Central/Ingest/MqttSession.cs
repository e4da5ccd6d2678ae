using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>What the broker keeps for us between connections.</summary>
/// <param name="FormerFilters">Left from runs with another share group or prefix. They go on delivering until they are given up.</param>
internal sealed record MqttSession(string ClientId, string[] Filters, string[] FormerFilters)
{
    public static string[] FiltersFor(CentralOptions options) =>
        [.. ((TopicKind[])[TopicKind.Event, TopicKind.Status, TopicKind.Health]).Select(kind => FilterFor(options, kind))];

    /// <summary>
    /// Only events are shared out: a shared subscription gets no retained messages, and every server should know the fleet.
    /// </summary>
    private static string FilterFor(CentralOptions options, TopicKind kind)
    {
        string filter = options.Topics.Filter(kind);
        return kind == TopicKind.Event && options.ShareGroup is string group ? $"$share/{group}/{filter}" : filter;
    }
}

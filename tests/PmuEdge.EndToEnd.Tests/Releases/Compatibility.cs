using System.Text.Json.Nodes;

namespace PmuEdge.EndToEnd.Tests.Releases;

/// <summary>The one rule between releases: an object may gain fields. All else stays, even a list's length and order.</summary>
internal static class Compatibility
{
    private const int MaxShownLength = 200;

    /// <summary>A sentence for each place where the rule is broken.</summary>
    public static IEnumerable<string> Breaks(JsonNode? released, JsonNode? now, string path) => (released, now) switch
    {
        (JsonObject before, JsonObject after) => before.SelectMany(field => after.TryGetPropertyValue(field.Key, out JsonNode? value)
            ? Breaks(field.Value, value, $"{path} > {field.Key}")
            : [$"{path} > {field.Key} is gone"]),
        (JsonArray before, JsonArray after) when before.Count != after.Count => [$"{path} had {before.Count} items, and has {after.Count}"],
        (JsonArray before, JsonArray after) => before.SelectMany((item, index) => Breaks(item, after[index], $"{path}[{index}]")),
        _ => JsonNode.DeepEquals(released, now) ? [] : [$"{path} was {Shown(released)}, and is {Shown(now)}"],
    };

    private static string Shown(JsonNode? value)
    {
        string text = value?.ToJsonString() ?? "null";
        return text.Length <= MaxShownLength ? text : $"{text[..MaxShownLength]}…";
    }
}

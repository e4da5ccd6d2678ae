using System.Text.Json;
using System.Text.Json.Nodes;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

/// <summary>What looks like a step turns out to be a swing, doubles and ends.</summary>
internal static class Story
{
    public static JsonObject First(string gateway = "a", string id = "s") =>
        Event(gateway, id, 0, """{"label": "step_down", "open": true, "features": {"peak": 1}}""");

    public static JsonObject Revised(string gateway = "a", string id = "s") => Event(gateway, $"{id}-1", 20, $$"""
        {"follows": "{{id}}", "follow_up": "revised", "label": "oscillation", "open": true, "trigger": "swing", "score": 2, "threshold": 1}
        """);

    public static JsonObject Worse(string gateway = "a", string id = "s") => Event(gateway, $"{id}-2", 95, $$"""
        {"follows": "{{id}}", "follow_up": "worse", "label": "oscillation", "open": true, "trigger": "swing", "score": 4, "threshold": 1}
        """);

    /// <summary>It tells of a time before the last update's, as a gateway's can.</summary>
    public static JsonObject Ended(string gateway = "a", string id = "s") => Event(gateway, $"{id}-3", 90, $$$"""
        {"follows": "{{{id}}}", "follow_up": "recovered", "label": "ended", "duration_s": 90, "trigger": "swing", "score": 4,
         "threshold": 1, "voltage_v": {"before": 100, "extreme": 95, "after": 100},
         "oscillation": {"frequency_hz": 0.1, "amplitude_mw": 30, "source": "ahead"}}
        """);

    public static JsonObject[] Whole(string gateway = "a", string id = "s") =>
        [First(gateway, id), Revised(gateway, id), Worse(gateway, id), Ended(gateway, id)];

    /// <summary>A line for each disturbance: its gateway, id, label, state and number of messages.</summary>
    public static async Task<string[]> RowsAsync(this TestServer server, string query = "") =>
        [.. (await server.GetAsync($"api/disturbances?{query}")).GetProperty("disturbances").EnumerateArray().Select(Row)];

    private static string Row(JsonElement one) =>
        $"{one.Text("gateway")}/{one.Text("id")} {one.Text("label")} {one.Text("state")} {one.Number("messages")}";
}

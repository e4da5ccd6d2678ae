using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>An event that the demo's server has stored.</summary>
internal sealed record ArrivedEvent(string Gateway, DateTime Time, string Json)
{
    public JsonElement Fields { get; } = JsonElement.Parse(Json);

    public string Label => Fields.Text("label") ?? "";

    /// <summary>In a follow-up, the id of its disturbance's first event.</summary>
    public string? Follows => Fields.Text("follows");
}

using System.Text.Json;

namespace PmuEdge.Messaging;

/// <summary>Reads JSON of any shape: what is absent, or of another kind than was asked for, is null.</summary>
internal static class LooseJson
{
    public static JsonElement Field(this JsonElement parent, string name) =>
        parent.ValueKind == JsonValueKind.Object && parent.TryGetProperty(name, out JsonElement value) ? value : default;

    public static string? Text(this JsonElement parent, string name) =>
        parent.Field(name) is { ValueKind: JsonValueKind.String } value ? value.GetString() : null;

    public static IEnumerable<string> Texts(this JsonElement parent, string name) =>
        parent.Field(name) is { ValueKind: JsonValueKind.Array } items
            ? items.EnumerateArray().Where(item => item.ValueKind == JsonValueKind.String).Select(item => item.ToString())
            : [];

    public static double? Number(this JsonElement parent, string name)
    {
        if (parent.Field(name) is not { ValueKind: JsonValueKind.Number } value)
        {
            return null;
        }

        return value.TryGetDouble(out double number) && double.IsFinite(number) ? number : null;
    }
}

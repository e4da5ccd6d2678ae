using System.Globalization;
using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

/// <summary>Reads JSON of any shape: what is absent, or of another kind than was asked for, is null.</summary>
internal static class LooseJson
{
    public static JsonElement Field(this JsonElement parent, string name) =>
        parent.ValueKind == JsonValueKind.Object && parent.TryGetProperty(name, out JsonElement value) ? value : default;

    public static string? Text(this JsonElement parent, string name) =>
        parent.Field(name) is { ValueKind: JsonValueKind.String } value ? value.GetString() : null;

    public static IEnumerable<string> Texts(this JsonElement parent, string name) => parent.Field(name) is { ValueKind: JsonValueKind.Array } items
        ? items.EnumerateArray().Where(item => item.ValueKind == JsonValueKind.String).Select(item => item.ToString())
        : [];

    public static double? Number(this JsonElement parent, string name) =>
        parent.Field(name) is { ValueKind: JsonValueKind.Number } value && value.TryGetDouble(out double number) && double.IsFinite(number)
            ? number
            : null;
}

internal static class IsoTime
{
    /// <summary>To the millisecond; with no zone, UTC. The year must come first, which rules out dates that can be read in two ways.</summary>
    public static DateTime? Parse(string? text) =>
        text is [_, _, _, _, '-', _, _, '-', _, _, ..]
        && DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset time)
            ? UtcTimeConverter.ToMillisecond(time.UtcDateTime)
            : null;
}

/// <summary>Enum values as the snake_case words that messages, the database and the API use.</summary>
internal static class Words
{
    public static string Of<T>(T value)
        where T : struct, Enum => Table<T>.Names[value];

    public static T? Parse<T>(string? word)
        where T : struct, Enum => word is not null && Table<T>.Values.TryGetValue(word, out T value) ? value : null;

    private static class Table<T>
        where T : struct, Enum
    {
        public static readonly Dictionary<T, string> Names =
            Enum.GetValues<T>().ToDictionary(value => value, value => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString()));

        public static readonly Dictionary<string, T> Values = Names.ToDictionary(pair => pair.Value, pair => pair.Key);
    }
}

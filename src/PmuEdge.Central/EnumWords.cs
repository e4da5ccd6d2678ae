using System.Text.Json;

namespace PmuEdge.Central;

/// <summary>Enum values as the snake_case words that messages, the database and the API use.</summary>
internal static class EnumWords
{
    public static string Of<T>(T value)
        where T : struct, Enum => Lookup<T>.Names[value];

    public static T? Parse<T>(string? word)
        where T : struct, Enum => word is not null && Lookup<T>.Values.TryGetValue(word, out T value) ? value : null;

    private static class Lookup<T>
        where T : struct, Enum
    {
        public static readonly Dictionary<T, string> Names = Enum.GetValues<T>().ToDictionary(
            value => value,
            value => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString()));

        public static readonly Dictionary<string, T> Values = Names.ToDictionary(pair => pair.Value, pair => pair.Key);
    }
}

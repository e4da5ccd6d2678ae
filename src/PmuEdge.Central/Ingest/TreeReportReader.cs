using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>Reads what health and replies say of trees. What is not of the expected shape is passed over, as if it were absent.</summary>
internal static class TreeReportReader
{
    private const int MostKeys = 8;

    public static TreeReport? Read(JsonElement trees) => Serial(trees, "latest") is not long latest ? null : new TreeReport
    {
        Running = Words(trees, "running"),
        Serial = Serial(trees, "serial"),
        Latest = latest,
        Before = Words(trees, "before"),
        Keys = [.. trees.Texts("keys").Where(key => key.Length == 8 && key.All(char.IsAsciiHexDigit)).Take(MostKeys)],
        SetAside = Words(trees, "set_aside"),
        Refused = Words(trees, "refused"),
        RefusedSerial = Serial(trees, "refused_serial"),
        Reason = Words(trees, "reason"),
    };

    private static string? Words(JsonElement json, string name) => json.Text(name) is { } text ? Text.Clip(text, 400) : null;

    private static long? Serial(JsonElement json, string name) =>
        json.Number(name) is >= 0 and <= SignedTree.HighestSerial and double number && double.IsInteger(number) ? (long)number : null;
}

using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Storage;

/// <summary>How a message stands to a stored event with the same id.</summary>
internal enum Likeness
{
    Different,
    Copy,

    /// <summary>The same event, with detail that the stored one lacks.</summary>
    Fuller,
}

/// <summary>An event may come again with another number, under its gateway's new name, or with more or less of its detail.</summary>
internal static class EventCopies
{
    private static readonly string[] Envelope = ["gateway", "sequence", "outbox_id"], Detail = ["why", "features", "trace"];

    public static Likeness Compare(string stored, string arrived)
    {
        if (stored == arrived)
        {
            return Likeness.Copy;
        }

        (JsonElement old, JsonElement fresh) = (JsonElement.Parse(stored), JsonElement.Parse(arrived));
        return !Covers(old, fresh) || !Covers(fresh, old) ? Likeness.Different
            : DetailLength(fresh) > DetailLength(old) ? Likeness.Fuller
            : Likeness.Copy;
    }

    public static string? OutboxOf(string json) => JsonElement.Parse(json).Text("outbox_id");

    private static bool Covers(JsonElement one, JsonElement other) => other.EnumerateObject()
        .Where(field => !Envelope.Contains(field.Name) && !Detail.Contains(field.Name))
        .All(field => one.TryGetProperty(field.Name, out JsonElement own) && own.GetRawText() == field.Value.GetRawText());

    private static int DetailLength(JsonElement found) =>
        Detail.Sum(name => found.TryGetProperty(name, out JsonElement part) ? part.GetRawText().Length : 0);
}

using System.Text.Json;
using Microsoft.AspNetCore.Http;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>The body of a request to mark an event or a disturbance.</summary>
internal static class MarkRequest
{
    private const int MaxLabelLength = 40;
    private const int MaxNoteLength = 1000;

    public static void Describe(HttpContext context, string subject, Mark? mark) => context.Describe(
        mark is null ? $"Took the mark off {subject}" : $"Marked {subject} as {mark.Label}{(mark.Note is null ? "" : $": {mark.Note}")}");

    public static async Task<Mark> ReadAsync(HttpContext context, TimeProvider clock) => (await ReadAsync(context, clock, [])).Mark;

    /// <param name="others">Fields that the body may have besides.</param>
    public static async Task<(Mark Mark, JsonElement Body)> ReadAsync(HttpContext context, TimeProvider clock, params string[] others)
    {
        JsonElement body = await JsonBody.ReadAsync(context, """{"label": "sag"}""", [.. others, "label", "note"]);
        return (Of(context, body.Text("label"), body.Text("note"), clock), body);
    }

    public static Mark Of(HttpContext context, string? label, string? note, TimeProvider clock)
    {
        (label, note) = (label?.Trim(), note?.Trim());
        if (label is not { Length: > 0 and <= MaxLabelLength } || label.Any(char.IsControl))
        {
            throw new RequestException($"A label has 1 to {MaxLabelLength} characters, and no control characters.");
        }

        if (note?.Length > MaxNoteLength)
        {
            throw new RequestException($"A note has at most {MaxNoteLength} characters.");
        }

        return new Mark(label, note is "" ? null : note, context.User.Identity?.Name, clock.GetUtcNow().UtcDateTime);
    }
}

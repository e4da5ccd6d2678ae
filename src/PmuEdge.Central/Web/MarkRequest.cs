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
        if (!context.Request.HasJsonContentType())
        {
            throw new RequestException(
                "Send the mark with Content-Type: application/json.", StatusCodes.Status415UnsupportedMediaType);
        }

        string? label;
        string? note;
        JsonElement whole;
        try
        {
            using JsonDocument body = await JsonDocument.ParseAsync(context.Request.Body, default, context.RequestAborted);
            label = body.RootElement.Text("label")?.Trim();
            note = body.RootElement.Text("note")?.Trim();
            whole = body.RootElement.Clone();
            if (whole.EnumerateObject().Any(field => field.Name is not ("label" or "note") && !others.Contains(field.Name)))
            {
                throw new RequestException($"A mark has only the fields {string.Join(", ", [.. others, "label"])} and note.");
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new RequestException("The body must be JSON in UTF-8, such as {\"label\": \"sag\"}.");
        }

        if (label is not { Length: > 0 and <= MaxLabelLength } || label.Any(char.IsControl))
        {
            throw new RequestException($"A label has 1 to {MaxLabelLength} characters, and no control characters.");
        }

        if (note?.Length > MaxNoteLength)
        {
            throw new RequestException($"A note has at most {MaxNoteLength} characters.");
        }

        return (new Mark(label, note is "" ? null : note, context.User.Identity?.Name, clock.GetUtcNow().UtcDateTime), whole);
    }
}

using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>Events, their marks, and what is worked out from them. docs/api.md is the reference.</summary>
internal sealed class EventRoutes(Database database, TimeProvider clock)
{
    private const int MaxLabelLength = 40;
    private const int MaxNoteLength = 1000;

    private readonly EventStore _events = new(database);
    private readonly IncidentFinder _incidents = new(database);
    private readonly ThresholdStudy _thresholds = new(database);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/events", List);
        routes.MapGet("/api/events/{number}", Show);
        routes.MapGet("/api/events/{number}/original", Original);
        routes.MapGet("/api/events/{number}/incident", context =>
            context.Json(new IncidentAnswer(_incidents.Containing(Find(context))), ApiJson.Default.IncidentAnswer));
        routes.MapPut("/api/events/{number}/mark", PutMark);
        routes.MapDelete("/api/events/{number}/mark", context => SetMark(context, null));
        routes.MapGet("/api/incidents", context =>
            context.Json(_incidents.Page(new Query(context, "to").Time("to")), ApiJson.Default.IncidentPage));
        routes.MapGet("/api/labels", context => context.Json(new LabelsAnswer(_events.Labels()), ApiJson.Default.LabelsAnswer));
        routes.MapGet("/api/thresholds", Thresholds);
    }

    private Task List(HttpContext context)
    {
        Query query = new(context, [.. Query.FilterNames, "order", "limit", "cursor", "brief"]);
        int limit = query.Limit();
        bool brief = query.Flag("brief") ?? false;
        List<StoredEvent> found = _events.Page(query.Filter(), query.Order(), query.Cursor(), limit + 1);
        return context.Json(json =>
        {
            json.WriteStartObject();
            json.WriteStartArray("events");
            foreach (StoredEvent stored in found.Take(limit))
            {
                Write(json, stored, brief);
            }

            json.WriteEndArray();
            json.WriteString("next", found.Count > limit ? Query.Format(found[limit - 1].Cursor) : null);
            json.WriteEndObject();
        });
    }

    private Task Show(HttpContext context)
    {
        StoredEvent stored = Find(context);
        return context.Json(json => Write(json, stored, brief: false));
    }

    private Task Original(HttpContext context)
    {
        string json = Find(context).Json;
        context.Response.ContentType = Answers.JsonType;
        return context.Response.WriteAsync(json, context.RequestAborted);
    }

    private Task Thresholds(HttpContext context)
    {
        Query query = new(context, "gateway", "from", "to", "threshold");
        ThresholdsAnswer answer = new(_thresholds.Outcomes(query.Filter(), query.Number("threshold")));
        return context.Json(answer, ApiJson.Default.ThresholdsAnswer);
    }

    private async Task PutMark(HttpContext context)
    {
        if (!context.Request.HasJsonContentType())
        {
            throw new RequestException(
                "Send the mark with Content-Type: application/json.", StatusCodes.Status415UnsupportedMediaType);
        }

        string? label;
        string? note;
        try
        {
            using JsonDocument body = await JsonDocument.ParseAsync(context.Request.Body, default, context.RequestAborted);
            label = body.RootElement.Text("label")?.Trim();
            note = body.RootElement.Text("note")?.Trim();
            if (body.RootElement.EnumerateObject().Any(field => field.Name is not ("label" or "note")))
            {
                throw new RequestException("A mark has only the fields label and note.");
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

        Mark mark = new(label, note is "" ? null : note, context.User.Identity?.Name, clock.GetUtcNow().UtcDateTime);
        await SetMark(context, mark);
    }

    private Task SetMark(HttpContext context, Mark? mark)
    {
        _events.SetMark(Find(context).Number, mark);
        return Show(context);
    }

    private StoredEvent Find(HttpContext context)
    {
        string? text = context.GetRouteValue("number") as string;
        return long.TryParse(text, CultureInfo.InvariantCulture, out long number) && _events.Find(number) is StoredEvent stored
            ? stored
            : throw new RequestException($"There is no event number {text}. It may have expired.", StatusCodes.Status404NotFound);
    }

    /// <summary>The event's own fields, with what we know of it under "central".</summary>
    private static void Write(Utf8JsonWriter json, StoredEvent stored, bool brief)
    {
        using JsonDocument original = JsonDocument.Parse(stored.Json);
        json.WriteStartObject();
        foreach (JsonProperty field in original.RootElement.EnumerateObject())
        {
            if (!field.NameEquals("central") && !(brief && (field.NameEquals("trace") || field.NameEquals("features"))))
            {
                json.WritePropertyName(field.Name);
                json.WriteRawValue(JsonMarshal.GetRawUtf8Value(field.Value), skipInputValidation: true);
            }
        }

        json.WriteStartObject("central");
        json.WriteNumber("number", stored.Number);
        json.WriteString("time", UtcTimeConverter.Format(stored.Time));
        json.WriteString("received", UtcTimeConverter.Format(stored.Received));
        if (stored.Mark is Mark mark)
        {
            json.WriteStartObject("mark");
            json.WriteString("label", mark.Label);
            json.WriteString("verdict", mark.Verdict(stored.Label));
            json.WriteString("note", mark.Note);
            json.WriteString("by", mark.By);
            json.WriteString("time", UtcTimeConverter.Format(mark.Time));
            json.WriteEndObject();
        }
        else
        {
            json.WriteNull("mark");
        }

        json.WriteEndObject();
        json.WriteEndObject();
    }
}

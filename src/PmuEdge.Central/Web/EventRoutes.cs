using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Web;

/// <summary>Events, their marks, and what is worked out from them. docs/api.md is the reference.</summary>
internal sealed class EventRoutes(Database database, TimeProvider clock)
{
    private readonly EventStore _events = new(database);
    private readonly IncidentFinder _incidents = new(database);
    private readonly ThresholdStudy _thresholds = new(database);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/events", List);
        routes.MapGet("/api/events/{number}", Show);
        routes.MapGet("/api/events/{number}/original", Original);
        routes.MapGet("/api/events/{number}/incident", Incident);
        routes.MapPut("/api/events/{number}/mark", async context => await SetMark(context, await MarkRequest.ReadAsync(context, clock)));
        routes.MapDelete("/api/events/{number}/mark", context => SetMark(context, null));
        routes.MapGet("/api/thresholds", Thresholds);
    }

    private Task List(HttpContext context)
    {
        Query query = new(context, [.. Query.FilterNames, "order", "limit", "cursor", "brief"]);
        int limit = query.Limit();
        EventOrder order = query.Order();
        bool brief = query.Flag("brief") ?? false;
        List<StoredEvent> found = _events.Page(query.Filter(), new Paging(order, query.Cursor(), limit + 1));
        return context.Page(
            "events", found, limit, (json, stored) => json.WriteEvent(stored, brief), one => StoredEvent.CursorOf(one, order));
    }

    private Task Show(HttpContext context)
    {
        StoredEvent stored = Find(context);
        return context.Json(json => json.WriteEvent(stored, brief: false));
    }

    private Task Original(HttpContext context)
    {
        string json = Find(context).Json;
        context.Response.ContentType = Answers.JsonType;
        return context.Response.WriteAsync(json, context.RequestAborted);
    }

    private Task Incident(HttpContext context)
    {
        Incident? incident = _events.FindFirst(Find(context).Disturbance) is StoredEvent first ? _incidents.Containing(first) : null;
        return context.Json(new IncidentAnswer(incident), ApiJson.Default.IncidentAnswer);
    }

    private Task Thresholds(HttpContext context)
    {
        Query query = new(context, "gateway", "from", "to", "threshold");
        ThresholdsAnswer answer = new(_thresholds.Outcomes(query.Filter(), query.Number("threshold")));
        return context.Json(answer, ApiJson.Default.ThresholdsAnswer);
    }

    private Task SetMark(HttpContext context, Mark? mark)
    {
        long number = Find(context).Number;
        _events.SetMark(number, mark);
        MarkRequest.Describe(context, $"event {number}", mark);
        return Show(context);
    }

    private StoredEvent Find(HttpContext context) => context.Numbered(_events.Find);
}

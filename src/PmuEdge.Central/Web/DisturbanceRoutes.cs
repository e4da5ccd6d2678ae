using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Web;

/// <summary>Disturbances: each a first event with its follow-ups. docs/api.md is the reference.</summary>
internal sealed class DisturbanceRoutes(DisturbanceStore disturbances, TimeProvider clock)
{
    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/disturbances", List);
        routes.MapGet("/api/disturbances/{number}", Show);
        routes.MapPut("/api/disturbances/{number}/mark", async context =>
            await SetMark(context, await MarkRequest.ReadAsync(context, clock)));
        routes.MapDelete("/api/disturbances/{number}/mark", context => SetMark(context, null));
        routes.MapGet("/api/labels", context => context.Json(new LabelsAnswer(disturbances.Labels()), ApiJson.Default.LabelsAnswer));
    }

    private Task List(HttpContext context)
    {
        Query query = new(context, [.. Query.DisturbanceFilterNames, "order", "limit", "cursor"]);
        int limit = query.Limit();
        EventOrder order = query.Order();
        List<StoredDisturbance> found = disturbances.Page(query.Filter(), query.Flag("open"), new Paging(order, query.Cursor(), limit + 1));
        return context.Page(
            "disturbances", found, limit, (json, one) => json.WriteDisturbance(one), one => StoredDisturbance.CursorOf(one, order));
    }

    private Task Show(HttpContext context)
    {
        StoredDisturbance disturbance = context.Numbered(disturbances.Containing);
        List<StoredEvent> history = disturbances.History(disturbance);
        return context.Json(json => json.WriteDisturbance(disturbance, history));
    }

    private Task SetMark(HttpContext context, Mark? mark)
    {
        StoredDisturbance disturbance = context.Numbered(disturbances.Containing);
        disturbances.SetMark(disturbance, mark);
        MarkRequest.Describe(context, $"disturbance {disturbance.Number} of {disturbance.Gateway}", mark);
        return Show(context);
    }
}

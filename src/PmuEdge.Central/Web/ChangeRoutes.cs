using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Web;

internal sealed record ChangesAnswer(IReadOnlyList<LoggedChange> Changes, string? Next);

/// <summary>Who is asking, and the log of changes.</summary>
internal sealed class ChangeRoutes(ChangeLog changes)
{
    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/me", context => context.Json(context.Caller(), ApiJson.Default.Caller));
        routes.MapGet("/api/changes", List);
    }

    private Task List(HttpContext context)
    {
        Query query = new(context, "by", "limit", "cursor");
        int limit = query.Limit();
        List<LoggedChange> found = changes.Latest(query.Text("by"), query.Cursor()?.Number ?? long.MaxValue, limit + 1);
        string? next = found.Count > limit ? Query.Format(new EventCursor(0, found[limit - 1].Number)) : null;
        return context.Json(new ChangesAnswer([.. found.Take(limit)], next), ApiJson.Default.ChangesAnswer);
    }
}

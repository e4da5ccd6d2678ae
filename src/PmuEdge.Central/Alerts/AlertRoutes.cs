using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Web;

namespace PmuEdge.Central.Alerts;

internal sealed class AlertRoutes(AlertStore store)
{
    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/alerts", Show);
        routes.MapPost("/api/alerts/test", Test);
    }

    private Task Show(HttpContext context) => context.Json(
        new AlertsAnswer(store.Receivers(), store.Recent(new Query(context, "limit").Limit())), AlertJson.Default.AlertsAnswer);

    private Task Test(HttpContext context)
    {
        _ = new Query(context, "limit").Limit();
        if (store.Receivers().Count == 0)
        {
            throw new RequestException("Alerts are off. Start the server with --alerts and a rule.", StatusCodes.Status409Conflict);
        }

        store.Test(context.Caller().User ?? "the page");
        context.Describe("Sent a test alert");
        return Show(context);
    }
}

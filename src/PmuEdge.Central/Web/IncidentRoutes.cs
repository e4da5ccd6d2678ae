using System.Globalization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Analysis;
using PmuEdge.Messaging;
using static PmuEdge.Central.Web.Spreadsheet;

namespace PmuEdge.Central.Web;

/// <summary>Incidents, as a list and for a spreadsheet.</summary>
internal sealed class IncidentRoutes(IncidentFinder incidents)
{
    private const string Header =
        "incident,gateways,hint,rank,number,gateway,station,line,time,label,score,voltage_change_percent,frequency_change_hz\r\n";

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/incidents", context => context.Json(incidents.Page(Filter(context)), ApiJson.Default.IncidentPage));
        routes.MapGet("/api/export/incidents.csv", Download);
    }

    private static IncidentFilter Filter(HttpContext context)
    {
        Query query = new(context, "from", "to", "gateway", "label", "min_gateways");
        return new IncidentFilter(
            query.Time("from"), query.Time("to"), query.Text("gateway"), query.Text("label"), query.Number("min_gateways") ?? 0);
    }

    private static string Line(Incident incident, IncidentEvent one, int index) => string.Create(
        CultureInfo.InvariantCulture,
        $"{UtcTimeConverter.Format(incident.Time)},{incident.Gateways},{TextCell(index == 0 ? incident.Hint : null)},{index + 1},"
        + $"{one.Number},{TextCell(one.Gateway)},{TextCell(one.Station)},{TextCell(one.Line)},{UtcTimeConverter.Format(one.Time)},"
        + $"{TextCell(one.Label)},{one.Score},{one.VoltageChange * 100:0.####},{one.FrequencyChangeHz:0.######}\r\n");

    private async Task Download(HttpContext context)
    {
        IncidentFilter? filter = Filter(context);
        await ExportRoutes.Begin(context, "text/csv", "incidents.csv", Start + Header);
        while (filter is not null)
        {
            IncidentPage page = incidents.Page(filter);
            IEnumerable<string> lines = page.Incidents.SelectMany(incident => incident.Events.Select((one, i) => Line(incident, one, i)));
            await context.Response.WriteAsync(string.Concat(lines), context.RequestAborted);
            filter = page.Next is null ? null : filter with { To = page.Next };
        }
    }
}

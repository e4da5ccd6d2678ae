using System.Buffers;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>Downloads, streamed: the marked events for training, and disturbances for a spreadsheet.</summary>
internal sealed class ExportRoutes(EventStore events, DisturbanceStore disturbances)
{
    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/export/labels.jsonl", DownloadLabels);
        routes.MapGet("/api/export/events.csv", DownloadCsv);
    }

    private async Task DownloadLabels(HttpContext context)
    {
        EventFilter filter = new Query(context, Query.FilterNames).Filter();
        await Begin(context, "application/jsonl", "labels.jsonl", header: "");
        foreach (StoredEvent stored in events.ForTraining(filter))
        {
            WriteLabelled(context.Response.BodyWriter, stored);
            await context.Response.BodyWriter.FlushAsync(context.RequestAborted);
        }
    }

    private async Task DownloadCsv(HttpContext context)
    {
        Query query = new(context, Query.DisturbanceFilterNames);
        IEnumerable<StoredDisturbance> wanted = disturbances.All(query.Filter(), query.Flag("open"));
        await Begin(context, "text/csv", "events.csv", DisturbanceCsv.Header);
        foreach (StoredDisturbance disturbance in wanted)
        {
            await context.Response.WriteAsync(DisturbanceCsv.Line(disturbance, disturbances.History(disturbance)), context.RequestAborted);
        }
    }

    public static Task Begin(HttpContext context, string type, string name, string header)
    {
        context.Response.ContentType = $"{type}; charset=utf-8";
        context.Response.Headers.ContentDisposition = $"attachment; filename=\"{name}\"";
        return context.Response.WriteAsync(header, context.RequestAborted);
    }

    private static void WriteLabelled(IBufferWriter<byte> output, StoredEvent stored)
    {
        using JsonDocument original = JsonDocument.Parse(stored.Json);
        using (Utf8JsonWriter json = new(output, MessageJson.WriterOptions))
        {
            json.WriteStartObject();
            foreach (JsonProperty field in original.RootElement.EnumerateObject())
            {
                if (field.NameEquals("label"))
                {
                    json.WriteString("label", stored.Mark?.Label);
                }
                else
                {
                    field.WriteTo(json);
                }
            }

            json.WriteEndObject();
        }

        output.Write("\n"u8);
    }
}

using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Analytics;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Web;

/// <summary>Asking for an event's record, and its downloads. docs/api.md is the reference.</summary>
internal sealed class RecordRoutes(EventStore events, FetchStore records, RecordAdvice advice)
{
    private const string Route = "/api/events/{number}/record", Binary = "application/octet-stream";

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet(Route, Show);
        routes.MapPut(Route, Ask);
        routes.MapDelete(Route, context =>
        {
            records.Remove(context.Numbered(events.Find).Number);
            return Show(context);
        });
        routes.MapGet($"{Route}.cff", context => Download(context, "cff", Binary, file => file));
        routes.MapGet($"{Route}.cfg", context => Download(context, "cfg", "text/plain", file => RecordFormats.Part(file, "CFG")));
        routes.MapGet($"{Route}.dat", context => Download(context, "dat", Binary, file => RecordFormats.Part(file, "DAT")));
        routes.MapGet($"{Route}.csv", context => Download(context, "csv", "text/csv; charset=utf-8", RecordFormats.Csv));
        routes.MapGet($"{Route}.json", context => Download(context, "json", Answers.JsonType, RecordFormats.Json));
    }

    private Task Show(HttpContext context) => context.Json(advice.Of(context.Numbered(events.Find)), ApiJson.Default.RecordView);

    private Task Ask(HttpContext context)
    {
        StoredEvent stored = context.Numbered(events.Find);
        if (advice.Of(stored) is { State: FetchState.Unavailable } none)
        {
            throw new RequestException(none.Message, StatusCodes.Status409Conflict);
        }

        return records.Ask(stored.Number, context.User.Identity?.Name) ? Show(context) : throw new RequestException(
            $"{FetchStore.MostWantedOfGateway} records of this gateway are being asked for already. Wait for them, or cancel one.",
            StatusCodes.Status429TooManyRequests);
    }

    private async Task Download(HttpContext context, string extension, string type, Func<byte[], ReadOnlyMemory<byte>> convert)
    {
        long number = context.Numbered(events.Find).Number;
        if (records.Find(number) is not { State: FetchState.Ready } record
            || (records.Content(number) is var file && file.Length != record.TotalBytes))
        {
            throw new RequestException(
                $"This record is not on the server. Ask for it with PUT /api/events/{number}/record.", StatusCodes.Status404NotFound);
        }

        ReadOnlyMemory<byte> content;
        try
        {
            content = convert(file);
        }
        catch (InputException unreadable)
        {
            throw new RequestException(
                $"The record can be had only as the .cff that came. {unreadable.Message}", StatusCodes.Status422UnprocessableEntity);
        }

        // The name has passed RecordPiece.IsName, so it needs no escapes.
        context.Response.Headers.ContentDisposition = $"attachment; filename=\"{record.Name}.{extension}\"";
        (context.Response.ContentType, context.Response.ContentLength) = (type, content.Length);
        await context.Response.Body.WriteAsync(content, context.RequestAborted);
    }
}

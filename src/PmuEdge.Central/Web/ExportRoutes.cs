using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>Downloads, streamed: the marked events for training, and any events for a spreadsheet.</summary>
internal sealed partial class ExportRoutes(EventStore events)
{
    private static readonly (string Name, Func<StoredEvent, JsonElement, string> Cell)[] CsvColumns =
    [
        ("time", (stored, _) => UtcTimeConverter.Format(stored.Time)),
        Field("gateway"), Field("station"), Field("line"), Field("label"), Field("confidence"),
        Field("score"), Field("threshold"), Field("trigger"), Field("time_quality"),
        .. from variable in (string[])["voltage_v", "current_a", "frequency_hz"]
           from moment in (string[])["before", "extreme", "after"]
           select Field(variable, moment),
        ("verdict", (stored, _) => stored.Mark?.Verdict(stored.Label) ?? ""),
        ("operator_label", (stored, _) => TextCell(stored.Mark?.Label)),
        ("note", (stored, _) => TextCell(stored.Mark?.Note)),
        ("marked_by", (stored, _) => TextCell(stored.Mark?.By)),
        ("received", (stored, _) => UtcTimeConverter.Format(stored.Received)),
        Field("id"),
    ];

    private delegate void LineWriter(IBufferWriter<byte> output, StoredEvent stored, JsonElement original);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/export/labels.jsonl", context =>
            Download(context, "application/jsonl", "labels.jsonl", "", Filter(context) with { Marked = true }, WriteLabelled));

        // Without the byte-order mark, Excel reads the file in a legacy code page.
        string header = $"\uFEFF{string.Join(',', CsvColumns.Select(column => column.Name))}\r\n";
        routes.MapGet("/api/export/events.csv", context =>
            Download(context, "text/csv", "events.csv", header, Filter(context), WriteRow));
    }

    private static EventFilter Filter(HttpContext context) => new Query(context, Query.FilterNames).Filter();

    private async Task Download(HttpContext context, string type, string name, string header, EventFilter filter, LineWriter write)
    {
        context.Response.ContentType = $"{type}; charset=utf-8";
        context.Response.Headers.ContentDisposition = $"attachment; filename=\"{name}\"";
        await context.Response.WriteAsync(header, context.RequestAborted);
        foreach (StoredEvent stored in events.All(filter))
        {
            using JsonDocument original = JsonDocument.Parse(stored.Json);
            write(context.Response.BodyWriter, stored, original.RootElement);
            await context.Response.BodyWriter.FlushAsync(context.RequestAborted);
        }
    }

    private static void WriteLabelled(IBufferWriter<byte> output, StoredEvent stored, JsonElement original)
    {
        using (Utf8JsonWriter json = new(output, MessageJson.WriterOptions))
        {
            json.WriteStartObject();
            foreach (JsonProperty field in original.EnumerateObject())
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

    private static void WriteRow(IBufferWriter<byte> output, StoredEvent stored, JsonElement original) =>
        Encoding.UTF8.GetBytes($"{string.Join(',', CsvColumns.Select(column => column.Cell(stored, original)))}\r\n", output);

    private static (string, Func<StoredEvent, JsonElement, string>) Field(string name) => (name, (_, json) => Cell(json, name));

    private static (string, Func<StoredEvent, JsonElement, string>) Field(string parent, string name) =>
        ($"{parent}_{name}", (_, json) => Cell(json.Field(parent), name));

    private static string Cell(JsonElement parent, string name) =>
        parent.Number(name)?.ToString(CultureInfo.InvariantCulture) ?? TextCell(parent.Text(name));

    /// <summary>Quoted, on one line, and with an apostrophe wherever a spreadsheet could take what follows for a formula.</summary>
    private static string TextCell(string? text)
    {
        if (string.IsNullOrEmpty(text))
        {
            return "";
        }

        string oneLine = Text.Clip(text, int.MaxValue);
        string escaped = FormulaStart().Replace(oneLine, "'").Replace("\"", "\"\"", StringComparison.Ordinal);
        return $"\"{escaped}\"";
    }

    // Where the list separator is a semicolon, a spreadsheet starts a new cell at one even inside our quotes.
    [GeneratedRegex("""(?<=^|;)(?=[\s"]*[-=+@\uFF0D\uFF1D\uFF0B\uFF20])""")]
    private static partial Regex FormulaStart();
}

using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace PmuEdge.Central.Web;

internal static class JsonBody
{
    /// <summary>Room for the names of 10,000 gateways.</summary>
    public const int Large = 1 << 20;

    /// <summary>The request's JSON object. Like a query, it may have no field but those that are known.</summary>
    public static async Task<JsonElement> ReadAsync(HttpContext context, string example, string[] known, int? mostBytes = null)
    {
        if (!context.Request.HasJsonContentType())
        {
            throw new RequestException("Send the body with Content-Type: application/json.", StatusCodes.Status415UnsupportedMediaType);
        }

        if (mostBytes is not null)
        {
            context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = mostBytes;
        }

        try
        {
            using JsonDocument body = await JsonDocument.ParseAsync(context.Request.Body, default, context.RequestAborted);
            CheckText(body.RootElement);
            return body.RootElement.EnumerateObject().All(field => known.Contains(field.Name))
                ? body.RootElement.Clone()
                : throw new RequestException($"The body has only these fields: {string.Join(", ", known)}.");
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new RequestException($"The body must be JSON in UTF-8, such as {example}.");
        }
    }

    /// <summary>A field that must be a list of 1 to <paramref name="most"/> items, each of which can be read.</summary>
    public static JsonElement[] Items(this JsonElement body, string name, int most, string what, Func<JsonElement, bool> fits) =>
        body.TryGetProperty(name, out JsonElement list) && list.ValueKind == JsonValueKind.Array
        && list.GetArrayLength() is > 0 and int length && length <= most && list.EnumerateArray().All(fits)
            ? [.. list.EnumerateArray()]
            : throw new RequestException($"\"{name}\" must be a list of 1 to {most} {what}.");

    /// <summary>Parsing lets broken text through, but reading it does not.</summary>
    private static void CheckText(JsonElement value)
    {
        IEnumerable<JsonElement> parts = value.ValueKind switch
        {
            JsonValueKind.Object => value.EnumerateObject().Select(field => field.Value),
            JsonValueKind.Array => value.EnumerateArray(),
            _ => [],
        };
        _ = value.ValueKind == JsonValueKind.String ? value.GetString() : null;
        parts.ToList().ForEach(CheckText);
    }
}

using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.Http;
using PmuEdge.Analytics;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

internal sealed record ErrorAnswer(string Error);

internal sealed record GatewaysAnswer(IReadOnlyList<GatewayView> Gateways);

internal sealed record LabelsAnswer(IReadOnlyList<LabelCount> Labels);

internal sealed record IncidentAnswer(Incident? Incident);

internal sealed record ThresholdsAnswer(IReadOnlyList<ThresholdOutcome> Thresholds);

internal sealed record SetAsideAnswer(IReadOnlyDictionary<string, long> Counts, IReadOnlyList<SetAsideMessage> Messages);

/// <param name="Revision">Changes whenever anything stored does.</param>
/// <param name="Problem">Why messages are not being taken in; null when they are.</param>
internal sealed record Summary(
    string Version, DateTime Time, long Revision, string? Problem, int Gateways, int GatewaysInTrouble, long Events, long Marked,
    long SetAside);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    Converters = [typeof(SnakeCaseEnum<Severity>), typeof(SnakeCaseEnum<TimeQuality>), typeof(UtcTimeConverter)])]
[JsonSerializable(typeof(ErrorAnswer))]
[JsonSerializable(typeof(GatewaysAnswer))]
[JsonSerializable(typeof(IncidentAnswer))]
[JsonSerializable(typeof(IncidentPage))]
[JsonSerializable(typeof(LabelsAnswer))]
[JsonSerializable(typeof(SetAsideAnswer))]
[JsonSerializable(typeof(Summary))]
[JsonSerializable(typeof(ThresholdsAnswer))]
internal sealed partial class ApiJson : JsonSerializerContext;

/// <summary>A request that cannot be met as it stands. The message goes to the caller.</summary>
internal sealed class RequestException(string message, int status = StatusCodes.Status400BadRequest) : Exception(message)
{
    public int Status => status;
}

internal static class Answers
{
    public const string JsonType = "application/json; charset=utf-8";

    public static Task Json<T>(this HttpContext context, T value, JsonTypeInfo<T> type) =>
        context.Json(writer => JsonSerializer.Serialize(writer, value, type));

    /// <summary>Markup in a string is left as it is: the content type, with nosniff, keeps a browser from reading it as such.</summary>
    public static async Task Json(this HttpContext context, Action<Utf8JsonWriter> write)
    {
        context.Response.ContentType = JsonType;
        using (Utf8JsonWriter writer = new(context.Response.BodyWriter, MessageJson.WriterOptions))
        {
            write(writer);
        }

        await context.Response.BodyWriter.FlushAsync(context.RequestAborted);
    }

    public static Task Error(this HttpContext context, int status, string message)
    {
        context.Response.StatusCode = status;
        return context.Json(new ErrorAnswer(message), ApiJson.Default.ErrorAnswer);
    }
}

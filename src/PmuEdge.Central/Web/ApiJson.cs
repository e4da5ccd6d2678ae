using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Analytics;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

internal sealed record ErrorAnswer(string Error);

internal sealed record UnwatchedAnswer(IReadOnlyList<UnwatchedLine> Spans);

internal sealed record LossesAnswer(IReadOnlyList<LostEvents> Losses);

internal sealed record LabelsAnswer(IReadOnlyList<LabelCount> Labels);

internal sealed record IncidentAnswer(Incident? Incident);

internal sealed record ThresholdsAnswer(IReadOnlyList<ThresholdOutcome> Thresholds);

internal sealed record SetAsideAnswer(IReadOnlyDictionary<string, long> Counts, IReadOnlyList<SetAsideMessage> Messages);

/// <param name="Revision">Changes whenever anything stored does.</param>
/// <param name="Problem">Why messages are not being taken in; null when they are.</param>
/// <param name="Events">With each follow-up as one. <paramref name="Marked"/> and <paramref name="Open"/> count disturbances.</param>
internal sealed record Summary(
    string Version, DateTime Time, long Revision, string? Problem, int Gateways, int GatewaysInTrouble, long Events, long Marked,
    long SetAside, long Disturbances, long Open, string? AlertsProblem);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    Converters =
    [
        typeof(SnakeCaseEnum<Severity>), typeof(SnakeCaseEnum<TimeQuality>), typeof(SnakeCaseEnum<FetchState>), typeof(UtcTimeConverter),
        typeof(SnakeCaseEnum<UserRole>), typeof(SnakeCaseEnum<OfferState>),
    ])]
[JsonSerializable(typeof(Caller))]
[JsonSerializable(typeof(ChangesAnswer))]
[JsonSerializable(typeof(ErrorAnswer))]
[JsonSerializable(typeof(GatewaysAnswer))]
[JsonSerializable(typeof(GroupMarking))]
[JsonSerializable(typeof(GroupsAnswer))]
[JsonSerializable(typeof(IncidentAnswer))]
[JsonSerializable(typeof(IncidentPage))]
[JsonSerializable(typeof(LabelsAnswer))]
[JsonSerializable(typeof(LossesAnswer))]
[JsonSerializable(typeof(RecordView))]
[JsonSerializable(typeof(RosterAnswer))]
[JsonSerializable(typeof(SetAsideAnswer))]
[JsonSerializable(typeof(SettledAnswer))]
[JsonSerializable(typeof(StatesAnswer))]
[JsonSerializable(typeof(Summary))]
[JsonSerializable(typeof(ThresholdsAnswer))]
[JsonSerializable(typeof(TreeAnswer))]
[JsonSerializable(typeof(TreePreview))]
[JsonSerializable(typeof(TreesAnswer))]
[JsonSerializable(typeof(UnwatchedAnswer))]
[JsonSerializable(typeof(WatchPage))]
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

    /// <param name="found">One more than the limit, if there is a next page.</param>
    public static Task Page<T>(
        this HttpContext context, string name, List<T> found, int limit, Action<Utf8JsonWriter, T> write, Func<T, EventCursor> cursorOf) =>
        context.Json(json =>
        {
            json.WriteStartObject();
            json.WriteStartArray(name);
            foreach (T item in found.Take(limit))
            {
                write(json, item);
            }

            json.WriteEndArray();
            json.WriteString("next", found.Count > limit ? Query.Format(cursorOf(found[limit - 1])) : null);
            json.WriteEndObject();
        });

    /// <summary>What the event number in the route names.</summary>
    public static T Numbered<T>(this HttpContext context, Func<long, T?> find)
        where T : class
    {
        string? text = context.GetRouteValue("number") as string;
        return long.TryParse(text, CultureInfo.InvariantCulture, out long number) && find(number) is T found
            ? found
            : throw new RequestException($"There is no event number {text}. It may have expired.", StatusCodes.Status404NotFound);
    }

    public static Task Error(this HttpContext context, int status, string message)
    {
        context.Response.StatusCode = status;
        return context.Json(new ErrorAnswer(message), ApiJson.Default.ErrorAnswer);
    }
}

using System.Buffers;
using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Coverage;

namespace PmuEdge.Messaging;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    GenerationMode = JsonSourceGenerationMode.Metadata,
    Converters =
    [
        typeof(SnakeCaseEnum<EventTrigger>), typeof(SnakeCaseEnum<TimeQuality>), typeof(SnakeCaseEnum<GatewayState>),
        typeof(SnakeCaseEnum<VariableState>), typeof(SnakeCaseEnum<FollowUp>), typeof(SnakeCaseEnum<Side>),
        typeof(SnakeCaseEnum<BlindCause>), typeof(SnakeCaseEnum<EventSeverity>), typeof(SnakeCaseEnum<UnbalanceCause>),
        typeof(SnakeCaseEnum<RecordState>), typeof(UtcTimeConverter), typeof(MeasurementConverter),
    ])]
[JsonSerializable(typeof(GridEvent))]
[JsonSerializable(typeof(HealthMessage))]
[JsonSerializable(typeof(RecordPiece))]
[JsonSerializable(typeof(ReplyMessage))]
[JsonSerializable(typeof(RequestMessage))]
[JsonSerializable(typeof(StatusMessage))]
internal sealed partial class MessageJson : JsonSerializerContext
{
    /// <summary>
    /// Escapes only what JSON requires, so that names and reasons read plainly.
    /// Whoever puts them in HTML escapes them there.
    /// </summary>
    public static JsonWriterOptions WriterOptions => new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static byte[] ToUtf8<T>(T message, JsonTypeInfo<T> type)
    {
        ArrayBufferWriter<byte> buffer = new();
        using (Utf8JsonWriter writer = new(buffer, WriterOptions))
        {
            JsonSerializer.Serialize(writer, message, type);
        }

        return buffer.WrittenSpan.ToArray();
    }
}

/// <summary>The library's own converter costs the gateway 25 kB of code for each enum.</summary>
internal sealed class SnakeCaseEnum<T> : JsonConverter<T>
    where T : struct, Enum
{
    public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        (T)SnakeCase.Parse(typeToConvert, reader.GetString());

    public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
        writer.WriteStringValue(SnakeCase.Of(value));
}

internal static class SnakeCase
{
    public static string Of(Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());

    /// <exception cref="JsonException">The enum has no such word.</exception>
    public static object Parse(Type type, string? word) =>
        Array.Find(Enum.GetNames(type), name => JsonNamingPolicy.SnakeCaseLower.ConvertName(name) == word) is { } known
            ? Enum.Parse(type, known)
            : throw new JsonException();
}

/// <summary>Writes 2010-10-30T05:27:53.500Z: one width, so times sort as text. Reads any ISO 8601 time; one with no zone is UTC.</summary>
internal sealed class UtcTimeConverter : JsonConverter<DateTime>
{
    public static DateTime ToMillisecond(DateTime time)
    {
        long ticks = Math.Min(time.Ticks + (TimeSpan.TicksPerMillisecond / 2), DateTime.MaxValue.Ticks);
        return new DateTime(ticks - (ticks % TimeSpan.TicksPerMillisecond), DateTimeKind.Utc);
    }

    public static string Format(DateTime time) =>
        ToMillisecond(time).ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture);

    public override DateTime Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.GetDateTime() is var time && time.Kind == DateTimeKind.Local
            ? reader.GetDateTimeOffset().UtcDateTime
            : DateTime.SpecifyKind(time, DateTimeKind.Utc);

    public override void Write(Utf8JsonWriter writer, DateTime value, JsonSerializerOptions options) =>
        writer.WriteStringValue(Format(value.Kind == DateTimeKind.Local ? value.ToUniversalTime() : value));
}

/// <summary>
/// Nine digits, which is more than a PMU measures.
/// JSON has no NaN or infinity: the one is null, the other a huge number.
/// </summary>
internal sealed class MeasurementConverter : JsonConverter<double>
{
    private const double Huge = 1e300;

    public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.Null ? double.NaN : reader.GetDouble();

    public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options)
    {
        if (double.IsNaN(value))
        {
            writer.WriteNullValue();
            return;
        }

        Span<byte> text = stackalloc byte[32];
        Math.Clamp(value, -Huge, Huge).TryFormat(text, out int length, "G9", CultureInfo.InvariantCulture);
        writer.WriteRawValue(text[..length], skipInputValidation: true);
    }
}

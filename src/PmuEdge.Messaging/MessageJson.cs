using System.Text.Json;
using System.Text.Json.Serialization;
using PmuEdge.Analytics;

namespace PmuEdge.Messaging;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    Converters =
    [
        typeof(SnakeCaseEnum<EventTrigger>), typeof(SnakeCaseEnum<TimeQuality>), typeof(SnakeCaseEnum<GatewayState>),
        typeof(SnakeCaseEnum<VariableState>),
    ])]
[JsonSerializable(typeof(GridEvent))]
[JsonSerializable(typeof(HealthMessage))]
[JsonSerializable(typeof(StatusMessage))]
internal sealed partial class MessageJson : JsonSerializerContext;

internal sealed class SnakeCaseEnum<T>() : JsonStringEnumConverter<T>(JsonNamingPolicy.SnakeCaseLower, allowIntegerValues: false)
    where T : struct, Enum;

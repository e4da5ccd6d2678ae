using System.Text.Json.Serialization;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Coverage;
using PmuEdge.Gateway.Led;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Status;

/// <summary>What <c>pmuedge status</c> shows. In snake_case, it is the output of --json.</summary>
internal sealed record StatusReport
{
    public int Schema { get; init; } = 1;

    /// <summary>As in health, or "not_running".</summary>
    public required string State { get; init; }

    public required string Meaning { get; init; }

    /// <summary>Whether it is, or will by itself soon be, detecting and delivering.</summary>
    public required bool Healthy { get; init; }

    /// <summary>What the LED shows at this moment.</summary>
    public required string Led { get; init; }

    public required string Advice { get; init; }

    public IReadOnlyList<string> Problems { get; init; } = [];

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public string? Gateway { get; init; }

    public string? Source { get; init; }

    public string? Broker { get; init; }

    public bool? BrokerConnected { get; init; }

    public string? StateDir { get; init; }

    public long? EventsWaiting { get; init; }

    public string? LastEvent { get; init; }

    public IReadOnlyList<LineStatus> Lines { get; init; } = [];

    public HealthMessage? Health { get; init; }

    /// <param name="shown">The state on the LED, which for a moment after an event is not the lasting one.</param>
    public static StatusReport For(GatewayState state, GatewayState shown) => new()
    {
        State = SnakeCase.Of(state),
        Meaning = state.Meaning(),
        Healthy = state is GatewayState.Ok or GatewayState.Learning,
        Led = LedPattern.For(shown).Words,
        Advice = LedPattern.For(state).Advice,
    };

    public static StatusReport NotRunning(string stateDir) => new()
    {
        State = "not_running",
        Meaning = "not running",
        Healthy = false,
        Led = LedPattern.NotRunningWords,
        Advice = "Start it with systemctl start pmuedge, and see journalctl -u pmuedge. "
            + "If it runs with a --state-dir, give the same here.",
        StateDir = stateDir,
    };
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    GenerationMode = JsonSourceGenerationMode.Metadata,
    Converters =
    [
        typeof(SnakeCaseEnum<TimeQuality>), typeof(SnakeCaseEnum<GatewayState>), typeof(SnakeCaseEnum<VariableState>),
        typeof(SnakeCaseEnum<BlindCause>), typeof(UtcTimeConverter),
    ])]
[JsonSerializable(typeof(StatusReport))]
internal sealed partial class StatusJson : JsonSerializerContext;

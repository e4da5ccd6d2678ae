using PmuEdge.Gateway.Led;
using PmuEdge.Gateway.Service;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway;

/// <summary>A running gateway inside another program: all that the lab's demo may know of this one.</summary>
/// <param name="onError">Takes the errors of its log.</param>
internal sealed class EmbeddedGateway(GatewaySettings settings, Action<string> onError) : IAsyncDisposable
{
    private readonly GatewayHost _host = GatewayHost.Start(settings, new Log((level, text) =>
    {
        if (level == LogLevel.Error)
        {
            onError(text);
        }
    }));

    /// <inheritdoc cref="GatewayHost.State"/>
    public GatewayState State => _host.State;

    /// <inheritdoc cref="GatewayHost.Condition"/>
    public GatewayState Condition => _host.Condition;

    public HealthMessage Health => _host.Report().Health!;

    public IReadOnlyList<string> Problems => _host.Report().Problems;

    public static string LedWords(GatewayState state) => LedPattern.For(state).Words;

    public ValueTask DisposeAsync() => _host.DisposeAsync();
}

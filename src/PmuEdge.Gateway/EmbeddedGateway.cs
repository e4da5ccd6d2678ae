using PmuEdge.Gateway.Led;
using PmuEdge.Gateway.Service;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway;

/// <summary>A running gateway inside another program: all that the lab's demo may know of this one.</summary>
internal sealed class EmbeddedGateway : IAsyncDisposable
{
    private readonly Outbox _outbox;
    private readonly GatewayHost _host;

    /// <param name="onError">Takes the errors of its log.</param>
    public EmbeddedGateway(GatewaySettings settings, Action<string> onError)
    {
        Log log = new((level, text) =>
        {
            if (level == LogLevel.Error)
            {
                onError(text);
            }
        });
        _outbox = StateFolder.OpenOutbox(settings, log);
        _host = GatewayHost.Start(settings, _outbox, log);
    }

    /// <inheritdoc cref="GatewayHost.State"/>
    public GatewayState State => _host.State;

    /// <inheritdoc cref="GatewayHost.Condition"/>
    public GatewayState Condition => _host.Condition;

    public HealthMessage Health => _host.Report().Health!;

    public IReadOnlyList<string> Problems => _host.Report().Problems;

    public static string LedWords(GatewayState state) => LedPattern.For(state).Words;

    public async ValueTask DisposeAsync()
    {
        await _host.DisposeAsync();
        _outbox.Dispose();
    }
}

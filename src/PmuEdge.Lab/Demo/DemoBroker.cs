using System.Net;
using MQTTnet.Protocol;
using MQTTnet.Server;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>An MQTT broker on a free port of the loopback address, which can shut one client out.</summary>
internal sealed class DemoBroker : IDisposable
{
    private readonly MqttServerOptions _options = new MqttServerOptionsBuilder()
        .WithDefaultEndpoint().WithDefaultEndpointPort(0)
        .WithDefaultEndpointBoundIPAddress(IPAddress.Loopback).WithDefaultEndpointBoundIPV6Address(IPAddress.None)
        .WithPersistentSessions().WithMaxPendingMessagesPerClient(10_000).Build();

    private readonly MqttServer _server;
    private volatile string? _shutOut;

    public DemoBroker()
    {
        _server = new MqttServerFactory().CreateMqttServer(_options);
        _server.ValidatingConnectionAsync += client =>
        {
            client.AssignedClientIdentifier = client.ClientId is null or "" ? $"guest-{Guid.NewGuid():N}" : null;
            client.ReasonCode = client.ClientId == _shutOut
                ? MqttConnectReasonCode.ServerUnavailable
                : MqttConnectReasonCode.Success;
            return Task.CompletedTask;
        };
    }

    /// <summary>The port is known once the broker has started.</summary>
    public BrokerOptions Access =>
        new() { Address = new BrokerAddress("127.0.0.1", _options.DefaultEndpointOptions.Port, Tls: false) };

    public Task StartAsync() => _server.StartAsync();

    public Task ShutOutAsync(string clientId)
    {
        _shutOut = clientId;
        return _server.DisconnectClientAsync(clientId, MqttDisconnectReasonCode.AdministrativeAction);
    }

    public void LetIn() => _shutOut = null;

    public void Dispose() => _server.Dispose();
}

using System.Net;
using System.Net.Sockets;
using MQTTnet;
using MQTTnet.Adapter;
using MQTTnet.Channel;
using MQTTnet.Diagnostics.Logger;
using MQTTnet.Formatter;
using MQTTnet.Implementations;

namespace PmuEdge.Messaging;

/// <summary>
/// Connects MQTTnet's clients within a deadline, and turns each way of failing into its own
/// <see cref="BrokerException"/>.
/// </summary>
internal static class BrokerConnector
{
    /// <summary>Makes clients that know TCP alone, which keeps the WebSocket and HTTP code out of a trimmed program.</summary>
    public static MqttClientFactory Factory { get; } = new(new MqttNetNullLogger(), new TcpAdapters(null));

    /// <summary>As <see cref="Factory"/>, for a client that is sent nothing large, and passes over what is.</summary>
    public static MqttClientFactory SmallPacketFactory(int maxPayloadBytes, Action? skipped) =>
        new(new MqttNetNullLogger(), new TcpAdapters(maxPayloadBytes + RequestMessage.MaxBytes, skipped));

    /// <summary>Connects a client made by <see cref="Factory"/>. After a failure or a timeout, make a new one.</summary>
    /// <param name="configure">Adds to the options: a session, a will.</param>
    /// <exception cref="BrokerException">The connection failed.</exception>
    public static async Task<MqttClientConnectResult> ConnectAsync(
        IMqttClient client,
        BrokerOptions options,
        string clientId,
        Action<MqttClientOptionsBuilder>? configure,
        CancellationToken token)
    {
        using BrokerCredentials credentials = BrokerCredentials.Load(options);
        MqttClientConnectResult result = await ConnectAsync(options, credentials, clientId, (builder, deadline) =>
        {
            configure?.Invoke(builder);
            return client.ConnectAsync(builder.Build(), deadline);
        }, token);
        return result.ResultCode == MqttClientConnectResultCode.Success
            ? result
            : throw Refusal(options, credentials, (int)result.ResultCode, result.ReasonString);
    }

    /// <summary>Opens the socket and TLS, then lets <paramref name="handshake"/> exchange CONNECT and CONNACK over them.</summary>
    public static async Task<T> ConnectAsync<T>(
        BrokerOptions options, BrokerCredentials credentials, string clientId,
        Func<MqttClientOptionsBuilder, CancellationToken, Task<T>> handshake, CancellationToken token)
    {
        using CancellationTokenSource deadline = CancellationTokenSource.CreateLinkedTokenSource(token);
        deadline.CancelAfter(options.Timeout);
        Stream? stream = null;
        try
        {
            stream = await OpenSocketAsync(options.Address, deadline.Token);
            stream = options.Address.Tls ? await BrokerTls.SecureAsync(stream, options, credentials, deadline.Token) : stream;
            return await handshake(Builder(options, credentials, clientId, stream), deadline.Token);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            stream?.Dispose();
            token.ThrowIfCancellationRequested();
            if (error is BrokerException)
            {
                throw;
            }

            BrokerException failure = deadline.IsCancellationRequested
                ? NoAnswer(options, connected: stream is not null)
                : Closed(options, credentials, error);
            failure.HungUpOnConnect = !deadline.IsCancellationRequested;
            throw failure;
        }
    }

    /// <param name="code">The reason code of an MQTT 5 CONNACK.</param>
    public static BrokerException Refusal(BrokerOptions options, BrokerCredentials credentials, int code, string? reason)
    {
        string said = string.IsNullOrEmpty(reason) ? "" : $" (\"{Text.Clip(reason, 120)}\")";

        // Windows's echo adds a space, which nobody sees. It is not trimmed, since a password may have one.
        string hint = credentials.Password == credentials.Password?.Trim() ? "" : ", which begins or ends with a space";
        string version = options.Mqtt311 ? "3.1.1" : "5";
        return (MqttClientConnectResultCode)code switch
        {
            MqttClientConnectResultCode.BadUserNameOrPassword or MqttClientConnectResultCode.NotAuthorized => new(
                BrokerFailure.BadCredentials,
                credentials.Username is null
                    ? $"{options.Address} does not authorize this client{said}; set the user name and password that it expects"
                    : $"{options.Address} refused the password of user \"{credentials.Username}\"{said}; "
                        + $"correct the user name or password{hint}"),
            MqttClientConnectResultCode.UnsupportedProtocolVersion => new(
                BrokerFailure.ProtocolVersion,
                $"{options.Address} does not speak MQTT {version}{said}; change the MQTT version setting"),
            MqttClientConnectResultCode.ClientIdentifierNotValid when options.Mqtt311 => new(
                BrokerFailure.ConnectionRefused,
                $"{options.Address} rejected the client id{said}, which under MQTT 3.1.1 may also mean the keep-alive; "
                    + "set another client_id, or lower keep_alive_seconds"),
            var other => new(
                BrokerFailure.ConnectionRefused,
                $"{options.Address} refused the connection: {other}{said}; see the broker's log"),
        };
    }

    private static async Task<Stream> OpenSocketAsync(BrokerAddress address, CancellationToken token)
    {
        Socket socket = new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            // The resolver cannot always be cancelled, so the deadline is kept from outside it.
            IPAddress[] addresses = IPAddress.TryParse(address.Host, out IPAddress? literal)
                ? [literal]
                : await Dns.GetHostAddressesAsync(address.Host, token).WaitAsync(token);
            await socket.ConnectAsync(addresses, address.Port, token);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch (Exception error)
        {
            socket.Dispose();
            if (error is not SocketException { SocketErrorCode: var code })
            {
                throw;
            }

            if (code is SocketError.HostNotFound or SocketError.TryAgain or SocketError.NoData)
            {
                throw new BrokerException(
                    BrokerFailure.UnknownHost,
                    $"the host name in {address} is not known; check its spelling and the network's DNS",
                    error);
            }

            string message = code == SocketError.ConnectionRefused
                ? $"nothing listens at {address}; check that the broker is running, and the port"
                : $"{address} cannot be reached ({error.Message}); check the cable, routes and firewall";
            throw new BrokerException(BrokerFailure.Unreachable, message, error);
        }
    }

    private static MqttClientOptionsBuilder Builder(
        BrokerOptions options, BrokerCredentials credentials, string clientId, Stream stream)
    {
        MqttClientOptionsBuilder builder = new MqttClientOptionsBuilder()
            .WithTcpServer(options.Address.Host, options.Address.Port)
            .WithStreamProvider(new OpenStream(stream))
            .WithClientId(clientId)
            .WithProtocolVersion(options.Mqtt311 ? MqttProtocolVersion.V311 : MqttProtocolVersion.V500)
            .WithKeepAlivePeriod(options.KeepAlive)
            .WithTimeout(options.Timeout)
            .WithoutPacketFragmentation();
        return credentials.Username is null ? builder : builder.WithCredentials(credentials.Username, credentials.Password);
    }

    private static BrokerException NoAnswer(BrokerOptions options, bool connected)
    {
        double seconds = options.Timeout.TotalSeconds;
        string message = connected
            ? $"{options.Address} took the connection but gave no answer in {seconds} s; is that port an MQTT broker's?"
            : $"{options.Address} gave no answer in {seconds} s; check the address, the network and any firewall";
        return new BrokerException(BrokerFailure.NoAnswer, message);
    }

    private static BrokerException Closed(BrokerOptions options, BrokerCredentials credentials, Exception error)
    {
        if (options.Address.Tls)
        {
            return BrokerTls.ClientRefused(options, credentials, error);
        }

        string message = $"{options.Address} closed the connection without an MQTT answer; if that port is for TLS, use mqtts://"
            + (options.Mqtt311 ? "" : ", and if the broker is an old one, set the MQTT version to 3.1.1");
        return new BrokerException(BrokerFailure.Closed, message, error);
    }

    private sealed class OpenStream(Stream stream) : IMqttClientStreamProvider
    {
        public Task<Stream> ConnectAsync(EndPoint brokerEndPoint, CancellationToken cancellationToken) => Task.FromResult(stream);
    }

    private sealed class TcpAdapters(int? maxBodyBytes, Action? skipped = null) : IMqttClientAdapterFactory
    {
        public IMqttChannelAdapter CreateClientAdapter(
            MqttClientOptions options, MqttPacketInspector packetInspector, IMqttNetLogger logger)
        {
            MqttBufferWriter writer = new(options.WriterBufferSize, options.WriterBufferSizeMax);
            MqttPacketFormatterAdapter formatter = new(options.ProtocolVersion, writer);
            MqttTcpChannel channel = new(options);
            return new MqttChannelAdapter(maxBodyBytes is int max ? new BoundedChannel(channel, max, skipped) : channel, formatter, logger)
            {
                AllowPacketFragmentation = options.AllowPacketFragmentation,
            };
        }
    }
}

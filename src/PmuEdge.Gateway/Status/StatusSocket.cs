using System.Net.Sockets;
using System.Text.Json;
using PmuEdge.Messaging;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Gateway.Status;

/// <summary>
/// How <c>pmuedge status</c> asks the running gateway: an abstract Unix socket named for the state folder. It is no port and no file, so it
/// wears no card, works on a read-only disk, and cannot outlive the process. It takes no input, and tells no secret.
/// </summary>
internal sealed class StatusSocket : IDisposable
{
    private const int MaxReportBytes = 1 << 20;
    private const int TimeoutMs = 5000;

    private readonly Socket _listener = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);

    private StatusSocket()
    {
    }

    /// <summary>Null, with a warning, if the socket cannot be had.</summary>
    public static StatusSocket? Serve(string folder, Func<StatusReport> report, Log log)
    {
        if (!OperatingSystem.IsLinux())
        {
            return null;
        }

        StatusSocket? server = null;
        try
        {
            server = new StatusSocket();
            server._listener.Bind(Address(folder));
            server._listener.Listen(8);
            _ = server.AnswerAsync(report);
            return server;
        }
        catch (SocketException error)
        {
            server?.Dispose();
            log.Warning($"pmuedge status will not find this gateway: {error.Message}");
            return null;
        }
    }

    /// <summary>Null if no gateway runs on the folder.</summary>
    /// <exception cref="IOException">One does, but gave no report.</exception>
    public static StatusReport? Ask(string folder)
    {
        if (!OperatingSystem.IsLinux())
        {
            throw new IOException("pmuedge status needs Linux");
        }

        using Socket socket = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified)
        {
            ReceiveTimeout = TimeoutMs,
            SendTimeout = TimeoutMs,
        };
        try
        {
            socket.Connect(Address(folder));
            using NetworkStream stream = new(socket);
            byte[] json = new byte[MaxReportBytes];
            int length = stream.ReadAtLeast(json, json.Length, throwOnEndOfStream: false);
            return JsonSerializer.Deserialize(json.AsSpan(0, length), StatusJson.Default.StatusReport);
        }
        catch (SocketException error) when (error.SocketErrorCode == SocketError.ConnectionRefused)
        {
            return null;
        }
        catch (Exception error) when (error is SocketException or IOException or JsonException)
        {
            throw new IOException($"the gateway on {folder} does not answer; restart it with systemctl restart pmuedge", error);
        }
    }

    public void Dispose() => _listener.Dispose();

    private static UnixDomainSocketEndPoint Address(string folder) =>
        new($"\0pmuedge-status-{Text.Hash(RealPath.Of(folder)):x16}");

    private async Task AnswerAsync(Func<StatusReport> report)
    {
        while (!_listener.SafeHandle.IsClosed)
        {
            try
            {
                using Socket asker = await _listener.AcceptAsync();
                using CancellationTokenSource deadline = new(TimeoutMs);
                using NetworkStream stream = new(asker);
                await stream.WriteAsync(MessageJson.ToUtf8(report(), StatusJson.Default.StatusReport), deadline.Token);
            }
            catch (Exception error)
                when (error is SocketException or IOException or OperationCanceledException or ObjectDisposedException)
            {
                // A failure that lasts, such as a lack of descriptors, must not spin.
                await Task.Delay(100);
            }
        }
    }
}

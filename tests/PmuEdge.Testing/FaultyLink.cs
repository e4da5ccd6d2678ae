using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Testing;

/// <summary>A TCP relay on loopback that can swallow bytes in silence, as a failed radio link or a forgetful firewall does.</summary>
internal sealed class FaultyLink : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly CancellationTokenSource _stop = new();
    private long _bytesUp;
    private long _bytesDown;
    private long _bytesSwallowed;

    public FaultyLink(int targetPort)
    {
        _listener.Start();
        _ = Task.Run(async () =>
        {
            while (true)
            {
                _ = RelayAsync(await _listener.AcceptSocketAsync(_stop.Token), targetPort);
            }
        });
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    /// <summary>Loses what the client sends. A connection that has lost anything stays open, and deaf that way for good.</summary>
    public bool SwallowUp { get; set; }

    /// <summary>As <see cref="SwallowUp"/>, for what the server sends.</summary>
    public bool SwallowDown { get; set; }

    public long BytesUp => Interlocked.Read(ref _bytesUp);

    public long BytesDown => Interlocked.Read(ref _bytesDown);

    public long BytesSwallowed => Interlocked.Read(ref _bytesSwallowed);

    public void Dispose()
    {
        _stop.Cancel();
        _listener.Dispose();
    }

    private async Task RelayAsync(Socket accepted, int targetPort)
    {
        using Socket client = accepted;
        using Socket server = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        client.NoDelay = true;
        await server.ConnectAsync(IPAddress.Loopback, targetPort, _stop.Token);
        await Task.WhenAny(PumpAsync(client, server, up: true), PumpAsync(server, client, up: false));
    }

    private async Task PumpAsync(Socket from, Socket to, bool up)
    {
        byte[] block = new byte[16_384];
        bool deaf = false;
        for (int count; (count = await from.ReceiveAsync(block, _stop.Token)) > 0;)
        {
            deaf |= up ? SwallowUp : SwallowDown;
            Interlocked.Add(ref deaf ? ref _bytesSwallowed : ref up ? ref _bytesUp : ref _bytesDown, count);
            if (!deaf)
            {
                await to.SendAsync(block.AsMemory(0, count), _stop.Token);
            }
        }
    }
}

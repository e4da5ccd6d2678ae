using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Testing;

/// <summary>A TCP relay on loopback that can swallow bytes in silence, as a failed radio link or a forgetful firewall does.</summary>
internal sealed class FaultyLink : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly CancellationTokenSource stop = new();
    private long bytesUp;
    private long bytesDown;
    private long bytesSwallowed;

    public FaultyLink(int targetPort)
    {
        listener.Start();
        _ = Task.Run(async () =>
        {
            while (true)
            {
                _ = RelayAsync(await listener.AcceptSocketAsync(stop.Token), targetPort);
            }
        });
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    /// <summary>Loses what the client sends. A connection that has lost anything stays open, and deaf that way for good.</summary>
    public bool SwallowUp { get; set; }

    /// <summary>As <see cref="SwallowUp"/>, for what the server sends.</summary>
    public bool SwallowDown { get; set; }

    public long BytesUp => Interlocked.Read(ref bytesUp);

    public long BytesDown => Interlocked.Read(ref bytesDown);

    public long BytesSwallowed => Interlocked.Read(ref bytesSwallowed);

    public void Dispose()
    {
        stop.Cancel();
        listener.Dispose();
    }

    private async Task RelayAsync(Socket accepted, int targetPort)
    {
        using Socket client = accepted;
        using Socket server = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        client.NoDelay = true;
        await server.ConnectAsync(IPAddress.Loopback, targetPort, stop.Token);
        await Task.WhenAny(PumpAsync(client, server, up: true), PumpAsync(server, client, up: false));
    }

    private async Task PumpAsync(Socket from, Socket to, bool up)
    {
        byte[] block = new byte[16_384];
        bool deaf = false;
        for (int count; (count = await from.ReceiveAsync(block, stop.Token)) > 0;)
        {
            deaf |= up ? SwallowUp : SwallowDown;
            Interlocked.Add(ref deaf ? ref bytesSwallowed : ref up ? ref bytesUp : ref bytesDown, count);
            if (!deaf)
            {
                await to.SendAsync(block.AsMemory(0, count), stop.Token);
            }
        }
    }
}

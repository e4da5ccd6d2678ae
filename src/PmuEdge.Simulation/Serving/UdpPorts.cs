using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Simulation.Serving;

internal sealed record DatagramPeer(Socket Socket, IPEndPoint Remote) : Peer($"{Remote} by UDP")
{
    public override void Send(ReadOnlySpan<byte> frame)
    {
        try
        {
            Socket.SendTo(frame, Remote);
        }
        catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
        {
            // A datagram may be lost.
        }
    }
}

/// <summary>Takes commands by UDP, and answers to the port that they came from.</summary>
internal sealed class UdpCommandPort : IServerPort
{
    private readonly Socket _socket;
    private volatile bool _closed;

    public UdpCommandPort(IPEndPoint local, PortEvents events)
    {
        _socket = ServerUrl.Bind(local, ProtocolType.Udp);
        SourceUrl = $"udp://{ServerUrl.Reach(_socket)}";
        IServerPort.Background("pmu commands", () => Serve(local, events));
    }

    public string SourceUrl { get; }

    public void Dispose()
    {
        _closed = true;
        _socket.Dispose();
    }

    private void Serve(EndPoint sender, PortEvents events)
    {
        byte[] buffer = new byte[1024];
        while (!_closed)
        {
            try
            {
                int count = _socket.ReceiveFrom(buffer, ref sender);
                DatagramPeer client = new(_socket, (IPEndPoint)sender);
                new CommandReader(events, client, client).Feed(buffer.AsSpan(0, count));
            }
            catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
            {
                // On Windows, the echo of a datagram that found no listener; or the end.
            }
        }
    }
}

/// <summary>Sends unasked, to one host or to a multicast group.</summary>
internal sealed class UdpSendPort : IServerPort
{
    private readonly Socket _socket;

    /// <param name="from">The local address to send from, which also picks a group's interface.</param>
    public UdpSendPort(IPEndPoint remote, IPAddress from)
    {
        _socket = ServerUrl.Bind(new IPEndPoint(from, 0), ProtocolType.Udp);
        UnsolicitedPeer = new DatagramPeer(_socket, remote);
        SourceUrl = $"udp-listen://{remote}?from={from}";
        if (remote.Address.GetAddressBytes() is [>= 224 and < 240, _, _, _])
        {
            _socket.SetSocketOption(SocketOptionLevel.IP, SocketOptionName.MulticastInterface, from.GetAddressBytes());
            SourceUrl += $"&interface={from}";
        }
    }

    public string SourceUrl { get; }

    public Peer? UnsolicitedPeer { get; }

    public void Dispose() => _socket.Dispose();
}

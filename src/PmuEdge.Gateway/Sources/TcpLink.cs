using System.Net.Sockets;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>It reads only when asked to, so TCP's own flow control slows a sender that is faster than the detector.</summary>
internal sealed class TcpLink(SourceOptions source, Socket socket) : ILink
{
    private readonly Socket _socket = socket;
    private readonly byte[] _buffer = new byte[16 * 1024];

    public TimeSpan CommandGap => TimeSpan.FromMilliseconds(5);

    public ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel)
    {
        sideChannel = false;

        // A reset shows as an error, not as something to read.
        if (!_socket.Poll(wait, SelectMode.SelectRead) && !_socket.Poll(0, SelectMode.SelectError))
        {
            return default;
        }

        int count = _socket.Receive(_buffer.AsSpan(), SocketFlags.None, out SocketError error);
        return count > 0 || error == SocketError.WouldBlock ? _buffer.AsSpan(0, count) : throw Lost(error);
    }

    /// <summary>A failure is left for <see cref="Read"/> to find, after the bytes that the PMU sent before it closed.</summary>
    public void Send(byte[] frame) => _socket.Send(frame.AsSpan(), SocketFlags.None, out _);

    public void Dispose() => _socket.Dispose();

    private LinkException Lost(SocketError error) => error is SocketError.Success or SocketError.ConnectionReset or SocketError.Shutdown
        ? new LinkException($"{source.Device} closed the connection.", closedByPeer: true)
        : new LinkException($"The connection to {source.Device} failed: {new SocketException((int)error).Message}.");
}

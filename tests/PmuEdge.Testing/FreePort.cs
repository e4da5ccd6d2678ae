using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Testing;

/// <summary>
/// Loopback ports that are free now.
/// They lie below the kernel's own range, so no outgoing connection takes one meanwhile.
/// </summary>
internal static class FreePort
{
    private const int Lowest = 12_000;
    private const int Count = 20_000;

    private static int _last = Random.Shared.Next(Count);

    public static int Tcp() => Find(SocketType.Stream, ProtocolType.Tcp);

    public static int Udp() => Find(SocketType.Dgram, ProtocolType.Udp);

    private static int Find(SocketType type, ProtocolType protocol)
    {
        for (int attempt = 0; ; attempt++)
        {
            int port = Lowest + (Interlocked.Increment(ref _last) % Count);
            try
            {
                using Socket socket = new(AddressFamily.InterNetwork, type, protocol);
                socket.Bind(new IPEndPoint(IPAddress.Loopback, port));
                return port;
            }
            catch (SocketException) when (attempt < 1000)
            {
            }
        }
    }
}

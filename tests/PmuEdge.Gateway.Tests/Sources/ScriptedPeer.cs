using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>Something on a loopback TCP port that is no proper PMU.</summary>
internal sealed class ScriptedPeer : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);

    /// <param name="serve">Has each connection in turn.</param>
    public ScriptedPeer(Action<NetworkStream> serve)
    {
        _listener.Start();
        Url = $"tcp://{_listener.LocalEndpoint}";
        new Thread(() => Accept(serve)) { IsBackground = true }.Start();
    }

    public string Url { get; }

    /// <summary>Says this to whoever connects, and then nothing.</summary>
    public static ScriptedPeer Saying(byte[] bytes) => new(stream =>
    {
        stream.Write(bytes);
        stream.CopyTo(Stream.Null);
    });

    public void Dispose() => _listener.Dispose();

    private void Accept(Action<NetworkStream> serve)
    {
        try
        {
            while (true)
            {
                using NetworkStream stream = new(_listener.AcceptSocket(), ownsSocket: true);
                try
                {
                    serve(stream);
                }
                catch (IOException)
                {
                    // The client has left.
                }
            }
        }
        catch (Exception end) when (end is SocketException or InvalidOperationException)
        {
            // It has been disposed of.
        }
    }
}

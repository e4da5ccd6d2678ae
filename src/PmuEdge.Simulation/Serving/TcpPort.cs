using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Simulation.Serving;

/// <summary>Takes commands by TCP, and sends data the same way or to a UDP port of the client.</summary>
internal sealed class TcpPort : IServerPort
{
    private static readonly TimeSpan LongestStall = TimeSpan.FromMinutes(1);

    private readonly Socket _listener;
    private readonly Socket? _datagrams;
    private readonly int _dataPort;
    private readonly PortEvents _events;
    private readonly List<Client> _clients = [];
    private bool _closed;

    public TcpPort(IPEndPoint local, int? dataPort, PortEvents events)
    {
        _dataPort = dataPort ?? 0;
        _events = events;
        _listener = ServerUrl.Bind(local, ProtocolType.Tcp);
        _listener.Listen();
        _datagrams = dataPort is null ? null : ServerUrl.Bind(new IPEndPoint(local.Address, 0), ProtocolType.Udp);
        IPEndPoint address = ServerUrl.Reach(_listener);
        SourceUrl = dataPort is null ? $"tcp://{address}" : $"tcp+udp://{address}?listen={dataPort}";
        IServerPort.Background("pmu listener", Accept);
    }

    public string SourceUrl { get; }

    public void Dispose()
    {
        lock (_clients)
        {
            _closed = true;
            _listener.Dispose();
            _datagrams?.Dispose();
            _clients.ForEach(client => client.HangUp());
        }
    }

    private void Accept()
    {
        while (!Volatile.Read(ref _closed))
        {
            try
            {
                Admit(_listener.Accept());
            }
            catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
            {
                // A client that left at once, or the end.
                Thread.Sleep(10);
            }
        }
    }

    private void Admit(Socket socket)
    {
        lock (_clients)
        {
            if (_closed || _clients.Count == IServerPort.MaxClients)
            {
                socket.Dispose();
                return;
            }

            socket.NoDelay = true;
            socket.SendTimeout = (int)LongestStall.TotalMilliseconds;
            Client client = new(socket, (IPEndPoint)socket.RemoteEndPoint!);
            _clients.Add(client);
            IServerPort.Background("pmu client", () => Serve(client));
        }
    }

    private void Serve(Client client)
    {
        Peer receiver = _datagrams is null
            ? client
            : new DatagramPeer(_datagrams, new IPEndPoint(client.Remote.Address, _dataPort));
        CommandReader commands = new(_events, client, receiver);
        byte[] buffer = new byte[1024];
        bool open = true;
        while (open)
        {
            int count = client.Socket.Receive(buffer, SocketFlags.None, out _);
            open = count > 0 && commands.Feed(buffer.AsSpan(0, count));
        }

        _events.Gone(client);
        lock (_clients)
        {
            _clients.Remove(client);
            client.HangUp();
            client.Socket.Dispose();
        }
    }

    private sealed record Client(Socket Socket, IPEndPoint Remote) : Peer(Remote.ToString())
    {
        public override void Send(ReadOnlySpan<byte> frame)
        {
            try
            {
                lock (Socket)
                {
                    Socket.Send(frame);
                }
            }
            catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
            {
                HangUp();
            }
        }

        /// <summary>What has been sent still arrives, and the client's thread ends.</summary>
        public void HangUp()
        {
            try
            {
                Socket.Shutdown(SocketShutdown.Both);
            }
            catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
            {
                // It has gone already.
            }
        }
    }
}

using System.Collections.Specialized;
using System.Net;
using System.Net.Sockets;
using System.Web;
using PmuEdge.Analytics;

namespace PmuEdge.Simulation.Serving;

/// <summary>Opens the place that a simulated PMU's URL names.</summary>
internal static class ServerUrl
{
    public const string Forms = "tcp://127.0.0.1:4712, udp://127.0.0.1:4713, tcp+udp://127.0.0.1:4712?to=4713, "
        + "udp-send://127.0.0.1:4713?from=127.0.0.1 or serial:///dev/ttyUSB0?baud=115200";

    public static IServerPort Open(string url, PortEvents events)
    {
        if (!Uri.TryCreate(url, UriKind.Absolute, out Uri? uri))
        {
            throw Wrong();
        }

        NameValueCollection query = HttpUtility.ParseQueryString(uri.Query);
        string? option = uri.Scheme switch { "tcp+udp" => "to", "udp-send" => "from", "serial" => "baud", _ => null };
        string? value = query.AllKeys.All(name => name is not null && name == option) ? query[option] : throw Wrong();
        return uri.Scheme switch
        {
            "tcp" => new TcpPort(Place(4712), null, events),
            "tcp+udp" => new TcpPort(Place(4712), Number(4713, ushort.MaxValue), events),
            "udp" => new UdpCommandPort(Place(4713), events),
            "udp-send" => new UdpSendPort(Place(4713), value is null ? LocalAddressFor(Place(4713)) : Address(value)),
            "serial" when (uri.Host + uri.LocalPath).Trim('/').Length > 0 =>
                new SerialLinePort(Device(), Number(115_200, 4_000_000), events),
            _ => throw Wrong(),
        };

        InputException Wrong() => new($"Cannot serve on \"{url}\". Use one of these forms, with an IP address: {Forms}.");

        IPEndPoint Place(int usualPort) => new(Address(uri.Host), uri.Port < 0 ? usualPort : uri.Port);

        string Device() => uri.Host.Length > 0 ? uri.Host.ToUpperInvariant() : uri.LocalPath;

        int Number(int usual, int most)
        {
            if (value is null)
            {
                return usual;
            }

            return int.TryParse(value, out int number) && number > 0 && number <= most ? number : throw Wrong();
        }

        IPAddress Address(string text)
        {
            if (text == "localhost")
            {
                return IPAddress.Loopback;
            }

            return IPAddress.TryParse(text, out IPAddress? address) ? address : throw Wrong();
        }
    }

    public static Socket Bind(IPEndPoint local, ProtocolType protocol)
    {
        Socket socket = new(local.AddressFamily, protocol == ProtocolType.Tcp ? SocketType.Stream : SocketType.Dgram, protocol);
        try
        {
            socket.Bind(local);
            return socket;
        }
        catch (SocketException failure)
        {
            socket.Dispose();
            const string Cure = "Choose a free port on an address of this machine.";
            throw new InputException($"Cannot serve on {local}: {failure.Message}. {Cure}", failure);
        }
    }

    /// <summary>Where a client on this machine finds the socket.</summary>
    public static IPEndPoint Reach(Socket socket)
    {
        IPEndPoint local = (IPEndPoint)socket.LocalEndPoint!;
        if (local.Address.Equals(IPAddress.Any))
        {
            return new IPEndPoint(IPAddress.Loopback, local.Port);
        }

        return local.Address.Equals(IPAddress.IPv6Any) ? new IPEndPoint(IPAddress.IPv6Loopback, local.Port) : local;
    }

    /// <summary>Connecting a UDP socket sends nothing; it only looks up the route.</summary>
    private static IPAddress LocalAddressFor(IPEndPoint remote)
    {
        try
        {
            using Socket socket = new(remote.AddressFamily, SocketType.Dgram, ProtocolType.Udp);
            socket.Connect(remote);
            return ((IPEndPoint)socket.LocalEndPoint!).Address;
        }
        catch (SocketException failure)
        {
            const string Cure = "Add ?from= with an address of this machine.";
            throw new InputException($"Cannot send to {remote}: {failure.Message}. {Cure}", failure);
        }
    }
}

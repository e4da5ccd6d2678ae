using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>Opens the socket on which a source's datagrams arrive.</summary>
internal static class UdpSocket
{
    // The kernel grants no more than net.core.rmem_max.
    private const int WantedBuffer = 4 * 1024 * 1024;

    public static Socket Open(SourceOptions source, AddressFamily family)
    {
        Socket? socket = null;
        try
        {
            socket = new Socket(family, SocketType.Dgram, ProtocolType.Udp) { ReceiveBufferSize = WantedBuffer, Blocking = false };
            IPAddress any = family == AddressFamily.InterNetwork ? IPAddress.Any : IPAddress.IPv6Any;
            if (source.IsMulticast)
            {
                // Others may listen to the same group. Binding to the group keeps out those that share its port, where that is allowed.
                socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.ReuseAddress, true);
                bool bindGroup = !OperatingSystem.IsWindows() && family == AddressFamily.InterNetwork;
                socket.Bind(new IPEndPoint(bindGroup ? source.ListenAddress! : any, source.ListenPort));
                Join(socket, source.ListenAddress!, source.Interface);
            }
            else
            {
                socket.Bind(new IPEndPoint(source.ListenAddress ?? any, source.ListenPort));
            }

            (Socket opened, socket) = (socket, null);
            return opened;
        }
        catch (SocketException failure)
        {
            throw Network.CannotListen(source, "UDP", failure);
        }
        catch (NetworkInformationException failure)
        {
            throw new LinkException($"Cannot list the interfaces on which to join {source.ListenAddress}: {failure.Message}. "
                + "A sandbox must allow AF_NETLINK.");
        }
        finally
        {
            socket?.Dispose();
        }
    }

    /// <summary>With no interface named, on all of them: a substation's LAN is seldom the one with the default route.</summary>
    private static void Join(Socket socket, IPAddress group, string? wanted)
    {
        bool v4 = group.AddressFamily == AddressFamily.InterNetwork;
        int joined = 0;
        foreach (NetworkInterface candidate in NetworkInterface.GetAllNetworkInterfaces())
        {
            IPInterfaceProperties properties = candidate.GetIPProperties();
            bool isWanted = wanted is null || candidate.Name == wanted
                || properties.UnicastAddresses.Any(own => own.Address.ToString() == wanted);
            if (!isWanted || !candidate.Supports(v4 ? NetworkInterfaceComponent.IPv4 : NetworkInterfaceComponent.IPv6))
            {
                continue;
            }

            try
            {
                object membership = v4
                    ? new MulticastOption(group, properties.GetIPv4Properties().Index)
                    : new IPv6MulticastOption(group, properties.GetIPv6Properties().Index);
                socket.SetSocketOption(v4 ? SocketOptionLevel.IP : SocketOptionLevel.IPv6, SocketOptionName.AddMembership, membership);
                joined++;
            }
            catch (SocketException)
            {
                // One interface without multicast must not spoil the others.
            }
        }

        if (joined == 0)
        {
            throw new LinkException(
                $"Cannot join the group {group} on {wanted ?? "any interface"}. Check that the interface exists and has an address.");
        }
    }
}

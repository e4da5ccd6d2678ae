using System.Net;
using System.Net.Sockets;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>Name look-ups and connections that have a deadline and keep the reader's clock ticking while they wait.</summary>
internal static class Network
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    public static IPAddress[] Resolve(string host, SourceClock clock)
    {
        if (IPAddress.TryParse(host, out IPAddress? address))
        {
            return [address];
        }

        // Long enough for the resolver to give up on one server and ask the next.
        Task<IPAddress[]> lookUp = Dns.GetHostAddressesAsync(host);
        clock.Until(slice => Task.WaitAny([lookUp], slice) == 0, 3 * Patience);
        return lookUp.IsCompletedSuccessfully && lookUp.Result.Length > 0
            ? [.. lookUp.Result.OrderBy(found => found.AddressFamily != AddressFamily.InterNetwork)]
            : throw new LinkException($"Cannot find the host {host}. Check the name, or give the PMU's IP address instead.");
    }

    /// <returns>A socket that never blocks.</returns>
    public static Socket Connect(SourceOptions source, SourceClock clock)
    {
        SocketError? firstError = null;
        foreach (IPAddress address in Resolve(source.Device, clock))
        {
            Socket? socket = null;
            try
            {
                socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp) { Blocking = false, NoDelay = true };
                Complete(socket, new IPEndPoint(address, source.Port), clock);
                (Socket connected, socket) = (socket, null);
                return connected;
            }
            catch (SocketException failure)
            {
                firstError ??= failure.SocketErrorCode;
            }
            finally
            {
                socket?.Dispose();
            }
        }

        throw new LinkException($"Cannot connect to {source.Device} port {source.Port}: " + firstError switch
        {
            SocketError.ConnectionRefused =>
                "the connection was refused. Check the port, and that the PMU's C37.118 server is switched on.",
            SocketError.TimedOut =>
                "there was no answer. Check the address, the cable and any firewall, and that the PMU admits this gateway's address.",
            SocketError.HostUnreachable or SocketError.NetworkUnreachable or SocketError.NetworkDown =>
                "there is no route to it. Check the cable, the PMU's address and this gateway's.",
            _ => new SocketException((int)firstError!).Message + ".",
        });
    }

    public static LinkException CannotListen(SourceOptions source, string protocol, SocketException failure) =>
        new($"Cannot listen on {protocol} port {source.ListenPort}: " + failure.SocketErrorCode switch
        {
            SocketError.AddressAlreadyInUse => "another program has it. If that is the pmuedge service, stop it first.",
            SocketError.AccessDenied => "ports below 1024 need privileges. Have the PMU send to a higher one.",
            SocketError.AddressNotAvailable =>
                $"{source.ListenAddress} is not an address of this gateway. The PMU's address does not belong there.",
            _ => failure.Message + ".",
        });

    private static void Complete(Socket socket, IPEndPoint remote, SourceClock clock)
    {
        try
        {
            socket.Connect(remote);
        }
        catch (SocketException pending) when (pending.SocketErrorCode is SocketError.WouldBlock or SocketError.InProgress)
        {
            bool failed = false;
            bool IsSettled(TimeSpan wait)
            {
                failed = socket.Poll(0, SelectMode.SelectError);
                return failed || socket.Poll(wait, SelectMode.SelectWrite);
            }

            if (!clock.Until(IsSettled, Patience))
            {
                throw new SocketException((int)SocketError.TimedOut);
            }

            int error = (int)socket.GetSocketOption(SocketOptionLevel.Socket, SocketOptionName.Error)!;
            if (error != 0 || failed)
            {
                throw new SocketException(error != 0 ? error : (int)SocketError.ConnectionRefused);
            }
        }

        // Retrying a closed port of this host for long enough ends in a socket that is connected to itself.
        if (remote.Equals(socket.LocalEndPoint))
        {
            throw new SocketException((int)SocketError.ConnectionRefused);
        }
    }
}

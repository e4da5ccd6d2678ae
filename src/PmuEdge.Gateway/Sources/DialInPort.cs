using System.Net;
using System.Net.Sockets;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>The port that a PMU dials in to. It stays open between links, so that no call is refused, and admits that PMU alone.</summary>
internal sealed class DialInPort(SourceOptions source)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private Socket? _listener;
    private IPAddress? _stranger;

    /// <returns>A socket that never blocks.</returns>
    public Socket Answer(SourceClock clock)
    {
        IPAddress[] admitted = Network.Resolve(source.Device, clock);
        Socket? caller = null;
        try
        {
            Socket listener = _listener ??= Listen((source.ListenAddress ?? admitted[0]).AddressFamily);
            clock.Until(wait => listener.Poll(wait, SelectMode.SelectRead) && (caller = Take(listener, admitted)) is not null, Patience);
        }
        catch (SocketException failure)
        {
            throw Network.CannotListen(source, "TCP", failure);
        }

        string stranger = _stranger is null ? ""
            : $" Calls from {_stranger} are being refused; if that is the PMU, put its address in the source's URL.";
        return caller ?? throw new LinkException(
            $"{source.Device} does not call. Check that it dials TCP port {source.ListenPort} of this gateway, and any firewall.{stranger}")
        { Fault = SourceFault.NoAnswer };
    }

    public void Close() => _listener?.Dispose();

    private Socket Listen(AddressFamily family)
    {
        Socket listener = new(family, SocketType.Stream, ProtocolType.Tcp) { Blocking = false };
        try
        {
            IPAddress any = family == AddressFamily.InterNetwork ? IPAddress.Any : IPAddress.IPv6Any;
            listener.Bind(new IPEndPoint(source.ListenAddress ?? any, source.ListenPort));
            listener.Listen(backlog: 8);
            return listener;
        }
        catch
        {
            listener.Dispose();
            throw;
        }
    }

    private Socket? Take(Socket listener, IPAddress[] admitted)
    {
        Socket caller;
        try
        {
            caller = listener.Accept();
        }
        catch (SocketException gone) when (gone.SocketErrorCode is SocketError.WouldBlock or SocketError.ConnectionAborted)
        {
            return null;
        }

        IPAddress from = ((IPEndPoint)caller.RemoteEndPoint!).Address;
        if (admitted.Contains(from))
        {
            (caller.Blocking, caller.NoDelay, _stranger) = (false, true, null);
            return caller;
        }

        _stranger = from;
        caller.Dispose();
        return null;
    }
}

using System.Globalization;
using System.Net.Sockets;
using System.Text;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Service;

/// <summary>The notifications of sd_notify(3). A message that cannot be sent is dropped.</summary>
internal sealed class Systemd : IDisposable
{
    private readonly Socket _socket = new(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified) { Blocking = false };
    private readonly UnixDomainSocketEndPoint _manager;
    private string? _lastStatus;

    private Systemd(string address)
    {
        _manager = new UnixDomainSocketEndPoint(address[0] == '@' ? '\0' + address[1..] : address);
        string? watchdog = Environment.GetEnvironmentVariable("WATCHDOG_USEC");
        bool watched = long.TryParse(watchdog, CultureInfo.InvariantCulture, out long microseconds);
        WatchdogInterval = watched && microseconds > 0 ? TimeSpan.FromMicroseconds(microseconds / 4) : null;
    }

    /// <summary>How often to call <see cref="Alive"/>; null if nobody is watching.</summary>
    public TimeSpan? WatchdogInterval { get; }

    /// <summary>Null unless this process runs as a service.</summary>
    public static Systemd? Find()
    {
        string? address = Environment.GetEnvironmentVariable("NOTIFY_SOCKET");
        return address is ['/' or '@', _, ..] and { Length: < 108 } ? new Systemd(address) : null;
    }

    public void Ready() => Send("READY=1");

    public void Alive() => Send("WATCHDOG=1");

    public void Stopping() => Send("STOPPING=1");

    /// <summary>The line that systemctl status shows.</summary>
    public void Status(string text)
    {
        if (text != _lastStatus)
        {
            _lastStatus = text;
            Send($"STATUS={Text.Clip(text, 500)}");
        }
    }

    public void Dispose() => _socket.Dispose();

    private void Send(string message)
    {
        try
        {
            _socket.SendTo(Encoding.UTF8.GetBytes(message), _manager);
        }
        catch (SocketException)
        {
        }
    }
}

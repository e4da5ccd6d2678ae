using System.Net;
using System.Net.Sockets;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>UDP cannot be slowed, so a thread of its own receives while the detector works.</summary>
internal sealed class UdpLink : ILink
{
    private readonly Socket _socket;
    private readonly IPEndPoint _device;
    private readonly UdpReceiver _receiver;
    private readonly Thread _thread;

    public UdpLink(SourceOptions source, SourceClock clock, LinkNotes notes, UdpBuffers buffers)
    {
        IPAddress[] addresses = Network.Resolve(source.Device, clock);
        AddressFamily family = (source.ListenAddress ?? addresses[0]).AddressFamily;
        addresses = [.. addresses.Where(address => address.AddressFamily == family)];
        if (addresses.Length == 0)
        {
            throw new LinkException(
                $"{source.Device} and {source.ListenAddress} are not of the same version of IP. Correct the source's URL.");
        }

        _device = new IPEndPoint(addresses[0], source.Port);
        _socket = UdpSocket.Open(source, family);
        _receiver = new UdpReceiver(_socket, addresses, notes, buffers);
        _thread = new Thread(Receive, maxStackSize: 256 * 1024) { IsBackground = true, Name = "udp" };
        _thread.Start();
    }

    public TimeSpan CommandGap => TimeSpan.FromMilliseconds(5);

    public ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel)
    {
        sideChannel = false;
        return _receiver.Read(wait);
    }

    public void Send(byte[] frame)
    {
        try
        {
            _socket.SendTo(frame, _device);
        }
        catch (SocketException failure)
        {
            throw new LinkException($"Cannot send to {_device}: {failure.Message}. Check the cable, the PMU's address and this gateway's.");
        }
    }

    public void Dispose()
    {
        _receiver.End("The link has been closed.");
        _thread.Join(2 * SourceClock.Interval);
        _socket.Dispose();
    }

    private void Receive()
    {
        while (_receiver.Receive())
        {
        }
    }
}

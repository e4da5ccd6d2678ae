using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// Takes datagrams from the PMU's address alone. UDP cannot be slowed, so a thread of its own empties the socket into one buffer while
/// the detector works through another.
/// </summary>
internal sealed class UdpLink : ILink
{
    /// <summary>For each of the two buffers. Only the pages that a backlog reaches take memory.</summary>
    public const int BacklogBytes = 1024 * 1024;

    private const int MaxDatagram = 65_536;

    private readonly Socket _socket;
    private readonly LinkNotes _notes;
    private readonly byte[][] _senders;
    private readonly IPEndPoint _device;
    private readonly Thread _receiver;
    private readonly object _gate = new();
    private readonly UdpBuffers _buffers;
    private int _filled;
    private string? _failure;
    private bool _countsDrops = OperatingSystem.IsLinux();
    private volatile bool _closing;

    public UdpLink(SourceOptions source, Pulse pulse, LinkNotes notes, UdpBuffers buffers)
    {
        IPAddress[] addresses = Network.Resolve(source.Device, pulse);
        AddressFamily family = (source.ListenAddress ?? addresses[0]).AddressFamily;
        addresses = [.. addresses.Where(address => address.AddressFamily == family)];
        if (addresses.Length == 0)
        {
            throw new LinkException($"{source.Device} and {source.ListenAddress} are not of the same version of IP. Correct the source's URL.");
        }

        (_notes, _buffers) = (notes, buffers);
        _senders = [.. addresses.Select(address => address.GetAddressBytes())];
        _device = new IPEndPoint(addresses[0], source.Port);
        _socket = UdpSocket.Open(source, family);
        _receiver = new Thread(Receive, maxStackSize: 256 * 1024) { IsBackground = true, Name = "udp" };
        _receiver.Start();
    }

    public TimeSpan CommandGap => TimeSpan.FromMilliseconds(5);

    public ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel)
    {
        sideChannel = false;
        lock (_gate)
        {
            if (_filled == 0 && _failure is null)
            {
                Monitor.Wait(_gate, wait);
            }

            (_buffers.Reading, _buffers.Filling) = (_buffers.Filling, _buffers.Reading);
            (int count, _filled) = (_filled, 0);
            return count > 0 || _failure is null ? _buffers.Reading.AsSpan(0, count) : throw new LinkException(_failure);
        }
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
        _closing = true;
        _receiver.Join(2 * Pulse.Interval);
        _socket.Dispose();
    }

    private void Receive()
    {
        SocketAddress sender = new(_socket.AddressFamily);
        long kernelDrops = 0;
        try
        {
            while (!_closing)
            {
                // The kernel is asked for its losses after each burst, since that is when it has any.
                for (int count = 0; !_closing && count < 1000 && _socket.Poll(count == 0 ? Pulse.Interval : TimeSpan.Zero, SelectMode.SelectRead); count++)
                {
                    Take(sender);
                }

                long drops = KernelDrops();
                lock (_gate)
                {
                    _notes.DroppedDatagrams += drops - kernelDrops;
                }

                kernelDrops = drops;
            }
        }
        catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
        {
            lock (_gate)
            {
                _failure = $"Receiving by UDP failed: {failure.Message}.";
                Monitor.Pulse(_gate);
            }
        }
    }

    private void Take(SocketAddress sender)
    {
        int count;
        try
        {
            count = _socket.ReceiveFrom(_buffers.Datagram, SocketFlags.None, sender);
        }
        catch (SocketException failure) when (failure.SocketErrorCode is SocketError.WouldBlock or SocketError.ConnectionReset)
        {
            // A bad checksum, or on Windows the echo of a command that found no listener.
            return;
        }

        lock (_gate)
        {
            if (!IsDevice(sender))
            {
                _notes.ForeignDatagrams++;
                _notes.ForeignSender = _notes.ForeignSender is { } known && AddressIn(known).SequenceEqual(AddressIn(sender)) ? known : Copy(sender);
            }
            else if (_filled + count > BacklogBytes)
            {
                _notes.DroppedDatagrams++;
            }
            else if (!_closing)
            {
                _buffers.Datagram.AsSpan(0, count).CopyTo(_buffers.Filling.AsSpan(_filled));
                _filled += count;
                Monitor.Pulse(_gate);
            }
        }
    }

    /// <summary>By address only, since devices send from any port.</summary>
    private bool IsDevice(SocketAddress sender)
    {
        foreach (byte[] address in _senders)
        {
            if (AddressIn(sender).SequenceEqual(address))
            {
                return true;
            }
        }

        return false;
    }

    // The places of sin_addr and sin6_addr, which are the same on every system.
    private static ReadOnlySpan<byte> AddressIn(SocketAddress socketAddress) =>
        socketAddress.Family == AddressFamily.InterNetwork ? socketAddress.Buffer.Span.Slice(4, 4) : socketAddress.Buffer.Span.Slice(8, 16);

    public static IPAddress AddressOf(SocketAddress socketAddress) => new(AddressIn(socketAddress));

    private static SocketAddress Copy(SocketAddress original)
    {
        SocketAddress copy = new(original.Family, original.Size);
        original.Buffer[..original.Size].CopyTo(copy.Buffer);
        return copy;
    }

    /// <summary>SK_MEMINFO_DROPS, from Linux's SO_MEMINFO.</summary>
    private long KernelDrops()
    {
        Span<byte> info = stackalloc byte[9 * sizeof(uint)];
        try
        {
            _countsDrops = _countsDrops && _socket.GetRawSocketOption(1, 55, info) == info.Length;
        }
        catch (SocketException)
        {
            _countsDrops = false;
        }

        return _countsDrops ? BitConverter.ToUInt32(info[(8 * sizeof(uint))..]) : 0;
    }

    /// <summary>They are large, so one set serves every link that a reader opens.</summary>
    internal sealed class UdpBuffers
    {
        public byte[] Datagram { get; } = GC.AllocateUninitializedArray<byte>(MaxDatagram);

        public byte[] Filling { get; set; } = GC.AllocateUninitializedArray<byte>(BacklogBytes);

        public byte[] Reading { get; set; } = GC.AllocateUninitializedArray<byte>(BacklogBytes);
    }
}

using System.Net;
using System.Net.Sockets;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// Takes datagrams from the PMU's address alone. One thread empties the socket into a buffer while another works through
/// the last.
/// </summary>
internal sealed class UdpReceiver(Socket socket, IPAddress[] senders, LinkNotes notes, UdpBuffers buffers)
{
    private const int LongestBurst = 1000;

    private readonly byte[][] _senders = [.. senders.Select(address => address.GetAddressBytes())];
    private readonly SocketAddress _sender = new(socket.AddressFamily);
    private readonly object _gate = new();
    private int _filled;
    private long _kernelDrops;
    private bool _countsDrops = OperatingSystem.IsLinux();
    private volatile string? _end;

    public static IPAddress AddressOf(SocketAddress socketAddress) => new(AddressIn(socketAddress));

    /// <summary>All that has come since the last call, which is valid until the next.</summary>
    public ReadOnlySpan<byte> Read(TimeSpan wait)
    {
        lock (_gate)
        {
            if (_filled == 0 && _end is null)
            {
                Monitor.Wait(_gate, wait);
            }

            (buffers.Reading, buffers.Filling) = (buffers.Filling, buffers.Reading);
            (int count, _filled) = (_filled, 0);
            return count > 0 || _end is null ? buffers.Reading.AsSpan(0, count) : throw new LinkException(_end);
        }
    }

    /// <summary>Waits a moment for datagrams, and takes those that are there.</summary>
    /// <returns>False once it has ended.</returns>
    public bool Receive()
    {
        try
        {
            TimeSpan wait = SourceClock.Interval;
            for (int count = 0; count < LongestBurst && _end is null && socket.Poll(wait, SelectMode.SelectRead); count++)
            {
                Take();
                wait = TimeSpan.Zero;
            }

            // The kernel is asked for its losses after each burst, since that is when it has any.
            long drops = KernelDrops();
            lock (_gate)
            {
                notes.DroppedDatagrams += drops - _kernelDrops;
                _kernelDrops = drops;
                return _end is null;
            }
        }
        catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
        {
            End($"Receiving by UDP failed: {failure.Message}.");
            return false;
        }
    }

    /// <summary>Nothing more is put in the buffers, which the next link will use.</summary>
    public void End(string reason)
    {
        lock (_gate)
        {
            _end ??= reason;
            Monitor.Pulse(_gate);
        }
    }

    private void Take()
    {
        int count;
        try
        {
            count = socket.ReceiveFrom(buffers.Datagram, SocketFlags.None, _sender);
        }
        catch (SocketException failure) when (failure.SocketErrorCode is SocketError.WouldBlock or SocketError.ConnectionReset)
        {
            // A bad checksum, or on Windows the echo of a command that found no listener.
            return;
        }

        lock (_gate)
        {
            if (!IsDevice(_sender))
            {
                notes.ForeignDatagrams++;
                if (notes.ForeignSender is not { } known || !AddressIn(known).SequenceEqual(AddressIn(_sender)))
                {
                    notes.ForeignSender = Copy(_sender);
                }
            }
            else if (_filled + count > UdpBuffers.BacklogBytes)
            {
                notes.DroppedDatagrams++;
            }
            else if (_end is null)
            {
                buffers.Datagram.AsSpan(0, count).CopyTo(buffers.Filling.AsSpan(_filled));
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
    private static ReadOnlySpan<byte> AddressIn(SocketAddress socketAddress) => socketAddress.Family == AddressFamily.InterNetwork
        ? socketAddress.Buffer.Span.Slice(4, 4)
        : socketAddress.Buffer.Span.Slice(8, 16);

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
            _countsDrops = _countsDrops && socket.GetRawSocketOption(1, 55, info) == info.Length;
        }
        catch (SocketException)
        {
            _countsDrops = false;
        }

        return _countsDrops ? BitConverter.ToUInt32(info[(8 * sizeof(uint))..]) : 0;
    }
}

/// <summary>They are large, so one set serves every link that a reader opens. Only the pages that a backlog reaches take memory.</summary>
internal sealed class UdpBuffers
{
    public const int BacklogBytes = 1024 * 1024;

    private const int MaxDatagram = 65_536;

    public byte[] Datagram { get; } = GC.AllocateUninitializedArray<byte>(MaxDatagram);

    public byte[] Filling { get; set; } = GC.AllocateUninitializedArray<byte>(BacklogBytes);

    public byte[] Reading { get; set; } = GC.AllocateUninitializedArray<byte>(BacklogBytes);
}

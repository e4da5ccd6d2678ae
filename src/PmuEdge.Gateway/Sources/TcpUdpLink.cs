using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>Commands by TCP, data by UDP. Some PMUs close the TCP connection between commands, which is no loss of the stream.</summary>
internal sealed class TcpUdpLink(SourceOptions source, SourceClock clock, UdpLink data) : ILink
{
    private static readonly TimeSpan SideChannelWait = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan CrossingTime = TimeSpan.FromSeconds(1);

    private TcpLink? _commands;
    private (byte[] Frame, TimeSpan At)? _mayBeLost;
    private bool _hangsUp;
    private TimeSpan _lastData = -TimeSpan.FromDays(1);

    // Each command may cost a connection.
    public TimeSpan CommandGap => TimeSpan.FromMilliseconds(100);

    public ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel)
    {
        try
        {
            if (_commands is not null && _commands.Read(TimeSpan.Zero, out _) is { IsEmpty: false } reply)
            {
                sideChannel = true;
                return reply;
            }
        }
        catch (LinkException)
        {
            Disconnect();
            _hangsUp = true;

            // The last command may have crossed the PMU's hanging up. Each is safe to repeat.
            if (_mayBeLost is (byte[] frame, TimeSpan at) && clock.Now - at < CrossingTime)
            {
                Send(frame);
            }
        }

        ReadOnlySpan<byte> bytes = data.Read(_commands is not null && wait > SideChannelWait ? SideChannelWait : wait, out sideChannel);
        _lastData = bytes.IsEmpty ? _lastData : clock.Now;
        return bytes;
    }

    public void Send(byte[] frame)
    {
        if (_hangsUp)
        {
            Disconnect();
        }

        _mayBeLost = _commands is null ? null : (frame, clock.Now);
        try
        {
            (_commands ??= new TcpLink(source, Network.Connect(source, clock))).Send(frame);
        }
        catch (LinkException) when (clock.Now - _lastData < source.Timeout)
        {
            // While data flows, a command that cannot be sent is no reason to give it up.
        }
    }

    public void Dispose()
    {
        Disconnect();
        data.Dispose();
    }

    private void Disconnect()
    {
        _commands?.Dispose();
        _commands = null;
    }
}

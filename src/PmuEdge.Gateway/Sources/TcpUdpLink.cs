namespace PmuEdge.Gateway.Sources;

/// <summary>Commands by TCP, data by UDP. Some PMUs close the TCP connection between commands, which is no loss of the stream.</summary>
internal sealed class TcpUdpLink(SourceOptions source, Pulse pulse, UdpLink data) : ILink
{
    private static readonly TimeSpan SideChannelWait = TimeSpan.FromMilliseconds(50);

    private TcpLink? _commands;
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
            _commands?.Dispose();
            _commands = null;
        }

        ReadOnlySpan<byte> bytes = data.Read(_commands is not null && wait > SideChannelWait ? SideChannelWait : wait, out sideChannel);
        _lastData = bytes.IsEmpty ? _lastData : Pulse.Now;
        return bytes;
    }

    public void Send(byte[] frame)
    {
        try
        {
            (_commands ??= new TcpLink(source, pulse)).Send(frame);
        }
        catch (LinkException) when (Pulse.Now - _lastData < source.Timeout)
        {
            // While data flows, a command that cannot be sent is no reason to give it up.
        }
    }

    public void Dispose()
    {
        _commands?.Dispose();
        data.Dispose();
    }
}

using PmuEdge.Gateway.Sources;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>A link in memory, whose reads move virtual time on to the next bytes.</summary>
/// <param name="latency">How long the PMU's bytes, and its hanging up, take to arrive.</param>
internal sealed class VirtualLink(VirtualTime time, TimeSpan latency, Action<byte[]> onCommand) : ILink
{
    private readonly List<byte> _arrived = [];
    private bool _ended;

    public TimeSpan CommandGap => TimeSpan.FromMilliseconds(5);

    /// <summary>False once either end has closed it.</summary>
    public bool IsOpen { get; private set; } = true;

    /// <summary>Sends from the PMU's end.</summary>
    public void Write(byte[] bytes)
    {
        if (IsOpen)
        {
            time.After(latency, () => _arrived.AddRange(bytes));
        }
    }

    /// <summary>Closes the PMU's end. What it has written still arrives.</summary>
    public void HangUp()
    {
        IsOpen = false;
        time.After(latency, () => _ended = true);
    }

    public ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel)
    {
        sideChannel = false;
        time.Advance(wait, until: () => _arrived.Count > 0 || _ended);
        byte[] bytes = [.. _arrived];
        _arrived.Clear();
        return bytes.Length == 0 && _ended ? throw new LinkException("The PMU closed the connection.", closedByPeer: true) : bytes;
    }

    public void Send(byte[] frame)
    {
        if (IsOpen)
        {
            onCommand(frame);
        }
    }

    public void Dispose() => IsOpen = false;
}

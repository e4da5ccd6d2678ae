namespace PmuEdge.Gateway.Sources;

/// <summary>An open way to a PMU. Its failures are <see cref="LinkException"/>s, after which it is disposed of and opened anew.</summary>
internal interface ILink : IDisposable
{
    /// <summary>The least time between commands that are sent in a long series.</summary>
    TimeSpan CommandGap { get; }

    /// <summary>Waits for bytes, no longer than asked. They are valid until the next call; none means that the time is up.</summary>
    /// <param name="sideChannel">The bytes belong to the command connection of a link whose data comes by UDP.</param>
    ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel);

    void Send(byte[] frame);
}

/// <param name="message">The cause and the cure, for a technician.</param>
/// <param name="closedByPeer">The PMU took the connection and then closed it.</param>
internal sealed class LinkException(string message, bool closedByPeer = false) : Exception(message)
{
    public bool ClosedByPeer { get; } = closedByPeer;

    public SourceFault Fault { get; init; } = SourceFault.Link;
}

/// <summary>What links have noticed in passing. It outlives them.</summary>
internal sealed class LinkNotes
{
    /// <summary>Datagrams for which there was no room.</summary>
    public long DroppedDatagrams { get; set; }

    /// <summary>Datagrams from any sender but the PMU.</summary>
    public long ForeignDatagrams { get; set; }

    public System.Net.SocketAddress? ForeignSender { get; set; }
}

using System.Diagnostics;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// The one place that opens links. A new source type is an <see cref="ILink"/> in this folder, a case in <see cref="Open"/>,
/// and a <see cref="Transport"/> with its scheme in <see cref="SourceUrl"/>.
/// </summary>
internal sealed class LinkOpener(SourceOptions source, LinkNotes notes)
{
    private UdpBuffers? _udpBuffers;

    /// <exception cref="LinkException">It cannot be opened now.</exception>
    public ILink Open(SourceClock clock) => source.Transport switch
    {
        Transport.Tcp => new TcpLink(source, clock),
        Transport.Serial => new SerialLink(source, clock.Time),
        Transport.Udp or Transport.UdpListen => OpenUdp(clock),
        Transport.TcpUdp => new TcpUdpLink(source, clock, OpenUdp(clock)),
        _ => throw new UnreachableException($"No link is known for the transport {source.Transport}."),
    };

    private UdpLink OpenUdp(SourceClock clock) => new(source, clock, notes, _udpBuffers ??= new UdpBuffers());
}

using System.Diagnostics;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Sources;

/// <summary>
/// The one place that opens links. A new source type is an <see cref="ILink"/> in this folder, a case in <see cref="Open"/>,
/// and a <see cref="Transport"/> with its scheme in <see cref="SourceUrl"/>.
/// </summary>
internal sealed class LinkOpener(SourceOptions source, LinkNotes notes)
{
    private readonly DialInPort _dialIn = new(source);
    private UdpBuffers? _udpBuffers;

    /// <exception cref="LinkException">It cannot be opened now.</exception>
    public ILink Open(SourceClock clock) => source.Transport switch
    {
        Transport.Tcp => new TcpLink(source, Network.Connect(source, clock)),
        Transport.TcpListen => new TcpLink(source, _dialIn.Answer(clock)),
        Transport.Serial => new SerialLink(source, clock.Time),
        Transport.Udp or Transport.UdpListen => OpenUdp(clock),
        Transport.TcpUdp => new TcpUdpLink(source, clock, OpenUdp(clock)),
        _ => throw new UnreachableException($"No link is known for the transport {source.Transport}."),
    };

    /// <summary>Gives up what is held from one link to the next.</summary>
    public void Close() => _dialIn.Close();

    private UdpLink OpenUdp(SourceClock clock) => new(source, clock, notes, _udpBuffers ??= new UdpBuffers());
}

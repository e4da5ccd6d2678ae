using System.IO.Ports;
using System.Net;
using PmuEdge.Analytics;
using PmuEdge.Lines;

namespace PmuEdge.Settings;

internal enum Transport
{
    Tcp,
    Serial,

    /// <summary>Commands, configuration and data all by UDP.</summary>
    Udp,

    /// <summary>Commands by TCP, data by UDP, and the configuration by either.</summary>
    TcpUdp,

    /// <summary>The PMU sends unasked, to this host or to a multicast group.</summary>
    UdpListen,

    /// <summary>The PMU makes the TCP connection.</summary>
    TcpListen,
}

/// <summary>Where a PMU's stream comes from, and how to ask for it. docs/sources.md describes the URL.</summary>
internal sealed record SourceOptions
{
    /// <summary>As it was given.</summary>
    public required string Url { get; init; }

    public required Transport Transport { get; init; }

    /// <summary>The PMU's name or address, or the serial device.</summary>
    public required string Device { get; init; }

    /// <summary>The PMU's port for commands.</summary>
    public int Port { get; init; }

    /// <summary>Where datagrams arrive: a local address or a multicast group. Null is every address.</summary>
    public IPAddress? ListenAddress { get; init; }

    /// <summary>0 lets the system choose.</summary>
    public int ListenPort { get; init; }

    /// <summary>The local address or the name of the interface on which to join a multicast group.</summary>
    public string? Interface { get; init; }

    public int Baud { get; init; } = 115_200;

    public Parity Parity { get; init; }

    public StopBits StopBits { get; init; } = StopBits.One;

    /// <summary>Raises RTS and DTR, which some PMUs wait for and some converters live on.</summary>
    public bool ModemLines { get; init; } = true;

    /// <summary>The stream's ID code. Null has the reader find it.</summary>
    public int? IdCode { get; init; }

    /// <summary>False only listens.</summary>
    public bool SendsCommands { get; init; } = true;

    /// <summary>The version that commands carry. Null tries 1, then 2.</summary>
    public int? CommandVersion { get; init; }

    /// <summary>Ask for CFG-3 before CFG-2.</summary>
    public bool PrefersConfig3 { get; init; }

    /// <summary>A file of configuration frames, used until the PMU sends its own.</summary>
    public string? ConfigFile { get; init; }

    /// <summary>How long without data before the link counts as lost.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(5);

    public StreamOptions Stream { get; init; } = new();

    public bool IsMulticast => IsGroup(ListenAddress);

    /// <summary>A byte's start, data, parity and stop bits on a serial line.</summary>
    public int BitsPerByte => 9 + (Parity == Parity.None ? 0 : 1) + (StopBits == StopBits.Two ? 2 : 1);

    /// <exception cref="InputException">The URL is not one of the forms, or an option in it is wrong.</exception>
    public static SourceOptions Parse(string url, int? idCode = null) => SourceUrl.Parse(url.Trim()) with { IdCode = idCode };

    public static bool IsGroup(IPAddress? address) =>
        address?.GetAddressBytes() is [>= 224 and < 240, _, _, _] or [0xFF, _, _, _, _, ..];

    public SourceOptions WithBaud(int baud)
    {
        string[] parts = Url.Split('?', 2);
        IEnumerable<string> others = parts.Skip(1).SelectMany(query => query.Split('&', StringSplitOptions.RemoveEmptyEntries))
            .Where(option => !option.StartsWith("baud=", StringComparison.OrdinalIgnoreCase));
        return this with { Baud = baud, Url = $"{parts[0]}?{string.Join('&', others.Prepend($"baud={baud}"))}" };
    }

    public override string ToString() => Url;
}

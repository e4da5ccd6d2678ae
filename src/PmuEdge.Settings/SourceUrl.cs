using System.Globalization;
using System.IO.Ports;
using System.Net;
using PmuEdge.Analytics;
using PmuEdge.Lines;

namespace PmuEdge.Settings;

/// <summary>Reads a source's URL. An option that does not apply to the transport is refused, not ignored.</summary>
internal sealed class SourceUrl
{
    private const int TcpPort = 4712;
    private const int UdpPort = 4713;

    private const string Forms = "Use tcp://HOST:4712, serial:///dev/ttyUSB0?baud=115200, udp://HOST:4713, "
        + "tcp+udp://HOST:4712?listen=4713, udp-listen://:4713?from=HOST or tcp-listen://:4712?from=HOST";

    private readonly string _url;
    private readonly Dictionary<string, string> _options = [];
    private readonly List<string> _known = [];

    private SourceUrl(string url) => _url = url;

    public static SourceOptions Parse(string url) => new SourceUrl(url).Read();

    private InputException Wrong(string cause) => new($"The source \"{_url}\" {cause}.");

    private SourceOptions Read()
    {
        if (_url.Split("://", 2) is not [string scheme, string rest])
        {
            throw Wrong($"is not a URL. {Forms}");
        }

        string[] parts = rest.Split('?', 2);
        foreach (string option in parts.Skip(1).SelectMany(query => query.Split('&', StringSplitOptions.RemoveEmptyEntries)))
        {
            if (option.Split('=', 2) is not [string name, { Length: > 0 } value]
                || !_options.TryAdd(name.ToLowerInvariant(), Uri.UnescapeDataString(value)))
            {
                throw Wrong($"must give \"{option}\" once, as name=value");
            }
        }

        SourceOptions source = WithCommonOptions(scheme.ToLowerInvariant() switch
        {
            "tcp" => Remote(Transport.Tcp, parts[0], TcpPort),
            "udp" => Listening(Remote(Transport.Udp, parts[0], UdpPort), Text("listen"), 0),
            "tcp+udp" => Listening(Remote(Transport.TcpUdp, parts[0], TcpPort), Text("listen"), UdpPort),
            "udp-listen" => Listening(Unsolicited(Transport.UdpListen), parts[0], UdpPort),
            "tcp-listen" => Listening(Unsolicited(Transport.TcpListen), parts[0], TcpPort),
            "serial" => Serial(Uri.UnescapeDataString(parts[0])),
            _ => throw Wrong($"has an unknown scheme. {Forms}"),
        });
        return _options.Keys.Except(_known).FirstOrDefault() is string unknown
            ? throw Wrong($"has no option \"{unknown}\". Its options are {string.Join(", ", _known)}")
            : source;
    }

    private SourceOptions Remote(Transport transport, string authority, int defaultPort)
    {
        (string host, int port) = HostAndPort(authority, defaultPort);
        return new SourceOptions { Url = _url, Transport = transport, Device = Host(host), Port = port };
    }

    private SourceOptions Unsolicited(Transport transport)
    {
        string from = Text("from")
            ?? throw Wrong("needs the PMU's address, as in ?from=192.0.2.10, since no other sender is heard");
        return new SourceOptions { Url = _url, Transport = transport, Device = Host(from.Trim('[', ']')) };
    }

    private SourceOptions Listening(SourceOptions source, string? where, int defaultPort)
    {
        bool portAlone = where is { Length: > 0 } && where.All(char.IsAsciiDigit);
        (string host, int port) = HostAndPort(portAlone ? $":{where}" : where ?? "", defaultPort);
        IPAddress? address = null;
        if (host.Length > 0 && !IPAddress.TryParse(host, out address))
        {
            throw Wrong($"must listen on a local IP address, a multicast group or a port alone, not on \"{host}\"");
        }

        source = source with { ListenAddress = IsAny(address) ? null : address, ListenPort = port };
        return source.IsMulticast ? source with { Interface = Text("interface") } : source;
    }

    private static bool IsAny(IPAddress? address) => IPAddress.Any.Equals(address) || IPAddress.IPv6Any.Equals(address);

    private SourceOptions Serial(string device) => new()
    {
        Url = _url,
        Transport = Transport.Serial,
        Device = SerialDevice(device),
        Baud = (int)(Number("baud", 300, 4_000_000) ?? 115_200),
        Parity = Choice("parity", ("none", Parity.None), ("even", Parity.Even), ("odd", Parity.Odd)),
        StopBits = Choice("stop_bits", ("1", StopBits.One), ("2", StopBits.Two)),
        ModemLines = Choice("modem_lines", ("on", true), ("off", false)),
    };

    private string SerialDevice(string path)
    {
        string name = path.TrimStart('/');
        if (name.StartsWith("COM", StringComparison.OrdinalIgnoreCase) && !name.Contains('/'))
        {
            return name;
        }

        return path is ['/', _, ..] && !path.Contains('\0')
            ? path
            : throw Wrong("needs the device's whole path, after three slashes, as in serial:///dev/ttyUSB0");
    }

    private SourceOptions WithCommonOptions(SourceOptions source)
    {
        bool commands = source.Transport != Transport.UdpListen
            && (source.Transport is Transport.Udp or Transport.TcpUdp || Choice("commands", ("on", true), ("off", false)));
        return source with
        {
            SendsCommands = commands,
            CommandVersion = commands ? Choice<int?>("version", ("auto", null), ("1", 1), ("2", 2)) : null,
            PrefersConfig3 = commands && Choice("cfg", ("2", false), ("3", true)),
            ConfigFile = Text("cfg_file"),
            Timeout = TimeSpan.FromSeconds(Number("timeout", 0.5, 3600) ?? source.Timeout.TotalSeconds),
            Stream = new StreamOptions
            {
                Accept = Choice("accept", ("usable", StatPolicy.Usable), ("good", StatPolicy.Good), ("all", StatPolicy.All)),
                FrequencyIsDeviation = Choice("freq", ("absolute", false), ("deviation", true)),
                TimeOffset = TimeSpan.FromSeconds(Number("time_offset", -2e9, 2e9) ?? 0),
            },
        };
    }

    private (string Host, int Port) HostAndPort(string authority, int defaultPort)
    {
        authority = authority.TrimEnd('/');
        int colon = authority.LastIndexOf(':');
        if (colon < 0 || authority.EndsWith(']'))
        {
            return (authority.Trim('[', ']'), defaultPort);
        }

        string host = authority[..colon];
        if (host.Contains(':') && !host.StartsWith('['))
        {
            throw Wrong("must put an IPv6 address in brackets, as in [2001:db8::10]:4712");
        }

        string digits = authority[(colon + 1)..];
        if (!ushort.TryParse(digits, NumberStyles.None, null, out ushort port) || port == 0)
        {
            throw Wrong($"needs a port from 1 to 65535, not \"{digits}\"");
        }

        return (host.Trim('[', ']'), port);
    }

    private string Host(string host)
    {
        // Digits and dots alone must be a whole IPv4 address: the system would take 10.1.2 for 10.1.0.2, and 010 for 8.
        bool numeric = host.All(letter => char.IsAsciiDigit(letter) || letter == '.');
        bool isAddress = IPAddress.TryParse(host, out IPAddress? address);
        bool isName = host.Length <= 253 && Uri.CheckHostName(host) == UriHostNameType.Dns;
        bool valid = numeric ? address?.ToString() == host : isAddress || isName;
        if (!valid)
        {
            throw Wrong(host.Length == 0
                ? "needs the PMU's name or address"
                : $"has \"{host}\" where the PMU's name or address belongs");
        }

        if (SourceOptions.IsGroup(address) || IsAny(address))
        {
            throw Wrong($"has {host} where the PMU's own address belongs. "
                + $"To receive what it sends unasked, use udp-listen://{host}:{UdpPort}?from=PMU");
        }

        return host;
    }

    private string? Text(string name)
    {
        _known.Add(name);
        return _options.GetValueOrDefault(name);
    }

    private double? Number(string name, double least, double most) => Text(name) switch
    {
        null => null,
        var text when SettingsReader.IsNumberIn(text, least, most, out double value) => value,
        var text => throw Wrong($"needs {name} to be a number from {least} to {most}, not \"{text}\""),
    };

    /// <summary>The first choice is the default.</summary>
    private T Choice<T>(string name, params (string Word, T Value)[] choices)
    {
        string text = Text(name) ?? choices[0].Word;
        int index = Array.FindIndex(choices, choice => choice.Word.Equals(text, StringComparison.OrdinalIgnoreCase));
        return index >= 0 ? choices[index].Value
            : throw Wrong($"needs {name} to be {string.Join(" or ", choices.Select(choice => choice.Word))}, not \"{text}\"");
    }
}

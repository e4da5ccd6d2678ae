using PmuEdge.Analytics;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class SourceUrlTests
{
    [Theory]
    [InlineData("tcp://pmu.example.org", "Tcp pmu.example.org 4712  0")]
    [InlineData(" TCP://[2001:db8::10]:5000/ ", "Tcp 2001:db8::10 5000  0")]
    [InlineData("udp://192.0.2.10?listen=4712", "Udp 192.0.2.10 4713  4712")]
    [InlineData("tcp+udp://192.0.2.10", "TcpUdp 192.0.2.10 4712  4713")]
    [InlineData("udp-listen://239.1.2.3?from=192.0.2.10", "UdpListen 192.0.2.10 0 239.1.2.3 4713")]
    [InlineData("udp-listen://0.0.0.0:9?from=192.0.2.10", "UdpListen 192.0.2.10 0  9")]
    [InlineData("serial:///dev/serial/by-path/pci-0000:00:14.0-port%200", "Serial /dev/serial/by-path/pci-0000:00:14.0-port 0 0  0")]
    [InlineData("serial://COM3?baud=9600", "Serial COM3 0  0")]
    public void Each_form_is_read_with_its_defaults(string url, string expected)
    {
        SourceOptions source = SourceOptions.Parse(url);

        Assert.Equal(expected, $"{source.Transport} {source.Device} {source.Port} {source.ListenAddress} {source.ListenPort}");
    }

    [Theory]
    [InlineData("192.0.2.10:4712", "is not a URL")]
    [InlineData("http://192.0.2.10", "unknown scheme")]
    [InlineData("tcp://", "needs the PMU's name")]
    [InlineData("tcp://192.0.2", "where the PMU's name or address belongs")]
    [InlineData("tcp://192.0.2.10:70000", "port from 1 to 65535")]
    [InlineData("tcp://2001:db8::10", "brackets")]
    [InlineData("tcp://192.0.2.10?baud=9600", "no option \"baud\"")]
    [InlineData("tcp://192.0.2.10?timeout=1&timeout=2", "once")]
    [InlineData("tcp://192.0.2.10?timeout=NaN", "a number from")]
    [InlineData("udp://239.1.2.3:4713", "udp-listen://239.1.2.3")]
    [InlineData("udp-listen://:4713", "needs the PMU's address")]
    [InlineData("serial://dev/ttyUSB0", "three slashes")]
    [InlineData("serial:///dev/ttyUSB0?parity=mark", "none or even or odd")]
    public void A_mistake_is_refused_with_its_cure(string url, string words) =>
        Assert.Contains(words, Assert.Throws<InputException>(() => SourceOptions.Parse(url)).Message);
}

using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class TransportTests
{
    private const int Count = 200;

    [Theory]
    [InlineData("tcp://127.0.0.1:0")]
    [InlineData("udp://127.0.0.1:0")]
    [InlineData("tcp+udp://127.0.0.1:0?to={0}")]
    public void A_commanded_pmu_is_stopped_asked_and_started_and_every_sample_arrives(string url)
    {
        using RunningPmu pmu = new(string.Format(null, url, FreePort.Udp()));
        using RunningReader reader = new(pmu.Url, idCode: 1);

        AssertRamp(reader.WaitForSamples(Count));
        Assert.Equal([Command.Stop, Command.SendConfig2], pmu.Requests.Take(2).Select(request => request.Command));
        Assert.Equal(Command.Start, pmu.Requests.Last().Command);
    }

    [Fact]
    public void A_serial_pmu_is_read_and_is_stopped_when_the_reader_leaves()
    {
        using PtyPair cable = new();
        using RunningPmu pmu = new($"serial://{cable.PmuEnd}");
        using (RunningReader reader = new($"serial://{cable.GatewayEnd}?baud=115200"))
        {
            AssertRamp(reader.WaitForSamples(Count));
        }

        Wait.Until(() => !pmu.Server.IsStreaming, "the stop command");
    }

    [Theory]
    [InlineData("127.0.0.1")]
    [InlineData("239.255.37.118")]
    public void A_pmu_that_sends_unasked_is_decoded_once_its_configuration_comes_round(string address)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux() || address == "127.0.0.1", "Only Linux is known to carry multicast on loopback");
        ServerOptions options = RunningPmu.Brisk with { ConfigInterval = TimeSpan.FromSeconds(8) };
        using RunningPmu pmu = new($"udp-send://{address}:{FreePort.Udp()}?from=127.0.0.1", options);
        Wait.Until(() => pmu.Server.FramesSent > 5, "the first configuration to pass unheard");
        using RunningReader reader = new(pmu.Url);

        LineSample[] samples = reader.WaitForSamples(Count);
        AssertRamp(samples, first: (int)samples[0].VoltageV - 100_000);
    }

    [Fact]
    public void A_multicast_stream_that_is_commanded_is_never_stopped()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Only Linux is known to carry multicast on loopback");
        int port = FreePort.Udp();
        using RunningPmu commands = new($"tcp+udp://127.0.0.1:0?to={FreePort.Udp()}");
        using RunningPmu group = new($"udp-send://239.255.37.119:{port}?from=127.0.0.1");
        using (RunningReader reader = new($"{commands.Url.Split('?')[0]}?listen=239.255.37.119:{port}&interface=127.0.0.1", idCode: 1))
        {
            reader.WaitForMore();
            Wait.Until(() => commands.Server.IsStreaming, "the start command");
        }

        Assert.DoesNotContain(Command.Stop, commands.Requests.Select(request => request.Command));
    }

    [Fact]
    public void Datagrams_from_any_other_sender_are_counted_named_and_ignored()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It needs a second loopback address");
        int port = FreePort.Udp();
        ServerOptions often = RunningPmu.Brisk with { ConfigInterval = TimeSpan.FromSeconds(1) };
        Action<PmuServer> lowerVoltages = RunningPmu.Script(Frames.Plain, (_, number) => Frames.Plain.Data(-1 - (number % 1000)));
        using RunningPmu stranger = new($"udp-send://127.0.0.1:{port}?from=127.0.0.2", often, lowerVoltages);
        using RunningReader reader = new($"udp-listen://127.0.0.1:{port}?from=127.0.0.1&timeout=0.5");
        reader.WaitForDiagnosis("from 127.0.0.2 are being ignored");

        using RunningPmu pmu = new($"udp-send://127.0.0.1:{port}?from=127.0.0.1", often);

        Assert.All(reader.WaitForSamples(Count), sample => Assert.True(sample.VoltageV >= 100_000));
        Assert.True(reader.Status.ForeignDatagrams > 0);
    }

    [Fact]
    public void A_stream_far_faster_than_real_time_loses_nothing_over_tcp()
    {
        using RunningPmu pmu = new(options: new ServerOptions { Speed = double.PositiveInfinity });
        using RunningReader reader = new(pmu.Url);

        Assert.Equal(Frames.Ramp(0, 50_000), reader.WaitForSamples(50_000).Take(50_000));
    }

    private static void AssertRamp(LineSample[] samples, int first = 0) => Assert.Equal(Frames.Ramp(first, Count), samples.Take(Count));
}

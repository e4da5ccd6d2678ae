using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;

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
        using RunningPmu pmu = new($"udp-send://{address}:{FreePort.Udp()}?from=127.0.0.1", RunningPmu.Brisk with { ConfigInterval = TimeSpan.FromSeconds(8) });
        Wait.Until(() => pmu.Server.FramesSent > 5, "the first configuration to pass unheard");
        using RunningReader reader = new(pmu.Url);

        LineSample[] samples = reader.WaitForSamples(Count);
        AssertRamp(samples, first: (int)samples[0].VoltageV - 100_000);
    }

    private static void AssertRamp(LineSample[] samples, int first = 0)
    {
        Assert.Equal(RunningPmu.Ramp(Count, first), samples.Take(Count));
    }
}

using PmuEdge.Gateway.Sources;
using PmuEdge.Settings;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class OutageTests
{
    [Fact]
    public void A_pmu_that_is_off_and_then_restarts_is_waited_for()
    {
        string url = $"tcp://127.0.0.1:{FreePort.Tcp()}";
        using RunningReader reader = new(url);
        Assert.Contains("refused", reader.WaitFor(SourceFault.Link));

        for (int start = 1; start <= 2; start++)
        {
            using RunningPmu pmu = new(url);
            reader.Until(() => reader.Status.Connections == start, $"connection {start}");
        }
    }

    [Fact]
    public void A_serial_adapter_may_be_unplugged_and_plugged_in_again()
    {
        using PtyPair cable = new();
        using RunningReader reader = new($"serial://{cable.GatewayEnd}", idCode: 1);
        using (RunningPmu pmu = new($"serial://{cable.PmuEnd}"))
        {
            reader.WaitForMore();
            cable.Unplug();
            reader.WaitForDiagnosis("no such device");
        }

        cable.Plug();
        using RunningPmu again = new($"serial://{cable.PmuEnd}");

        reader.Until(() => reader.Status.Connections == 2, "data through the new device");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_serial_port_closes_though_a_command_is_stuck_in_it(bool unplugged)
    {
        using PtyPair cable = new();
        SerialLink link = new(SourceOptions.Parse($"serial://{cable.GatewayEnd}"), SystemTime.Instance);
        if (unplugged)
        {
            cable.Unplug();
        }

        // Nothing reads the other end, so a line that is still there fills up.
        for (int tries = 0; tries < 2; tries++)
        {
            Assert.Throws<LinkException>(() => link.Send(new byte[1 << 20]));
        }

        await Task.Run(link.Dispose, TestContext.Current.CancellationToken).WaitAsync(Wait.Patience, TestContext.Current.CancellationToken);
    }

    [Fact]
    public void A_serial_port_has_one_reader_even_for_root()
    {
        using PtyPair cable = new();
        using RunningPmu pmu = new($"serial://{cable.PmuEnd}");
        using RunningReader service = new($"serial://{cable.GatewayEnd}?timeout=60");
        service.WaitForMore();

        using RunningReader intruder = new($"serial://{cable.GatewayEnd}");

        Assert.Contains("another program has it", intruder.WaitFor(SourceFault.Link));
    }

    [Theory]
    [InlineData(-10, 30)]
    [InlineData(short.MinValue, 60)]
    public void A_slow_stream_stretches_the_timeout_up_to_a_limit(int rate, double seconds)
    {
        FrameReceiver receiver = new(SourceOptions.Parse("tcp://127.0.0.1"), new Lines.StreamSampler(new SampleList(), []));

        receiver.Take((Frames.Plain with { DataRate = rate }).Bytes(), sideChannel: false);

        Assert.Equal(seconds, receiver.Timeout.TotalSeconds, 1e-6);
    }
}

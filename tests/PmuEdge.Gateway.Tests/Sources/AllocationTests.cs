using System.Net;
using System.Net.Sockets;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Sources;
using PmuEdge.Settings;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class AllocationTests
{
    private const int FirstStep = 300;
    private const int LastStep = 1300;

    [Theory]
    [InlineData("tcp")]
    [InlineData("udp")]
    [InlineData("serial")]
    public void A_quiet_stream_goes_from_the_link_to_its_scores_without_allocating(string transport)
    {
        using PtyPair? cable = transport == "serial" ? new() : null;
        Scenario scenario = new(new ScenarioOptions { Duration = TimeSpan.FromHours(2) });
        using RunningPmu pmu = new(
            cable is null ? $"{transport}://127.0.0.1:0" : $"serial://{cable.PmuEnd}", new ServerOptions { Speed = 300 },
            server => server.Play(scenario.Line, scenario.Samples()));
        using CancellationTokenSource stop = new(Wait.Patience);
        (int steps, long before, long after) = (0, 0, -1);
        DetectorBank bank = new(new DetectorOptions(), DecisionTree.Default, found => Assert.Fail(found.Label));
        bank.Scored = (_, _) =>
        {
            before = ++steps == FirstStep ? GC.GetAllocatedBytesForCurrentThread() : before;
            if (steps == LastStep)
            {
                after = GC.GetAllocatedBytesForCurrentThread();
                stop.Cancel();
            }
        };
        string url = cable is null ? pmu.Url : $"serial://{cable.GatewayEnd}";
        PmuReader reader = new(SourceOptions.Parse($"{url}?timeout=60", 1), [], bank, _ => { })
        {
            Urgent = () => bank.Recording,
        };

        reader.Run(stop.Token);

        Assert.Equal(before, after);
    }

    [Fact]
    public void The_thread_that_receives_datagrams_allocates_nothing_and_counts_what_it_has_no_room_for()
    {
        SourceOptions source = SourceOptions.Parse($"udp-listen://127.0.0.1:{FreePort.Udp()}?from=127.0.0.1");
        using Socket socket = UdpSocket.Open(source, AddressFamily.InterNetwork);
        using UdpClient pmu = new(AddressFamily.InterNetwork);
        pmu.Connect((IPEndPoint)socket.LocalEndPoint!);
        (LinkNotes notes, byte[] datagram, long allocated) = (new(), new byte[1024], 0);
        UdpReceiver receiver = new(socket, [IPAddress.Loopback], notes, new UdpBuffers());

        for (int sent = 0; sent < 1100; sent++)
        {
            pmu.Send(datagram);
            long before = GC.GetAllocatedBytesForCurrentThread();
            receiver.Receive();
            allocated += sent < 10 ? 0 : GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal((0, UdpBuffers.BacklogBytes, 1100 - 1024), (allocated, receiver.Read(TimeSpan.Zero).Length, notes.DroppedDatagrams));
    }
}

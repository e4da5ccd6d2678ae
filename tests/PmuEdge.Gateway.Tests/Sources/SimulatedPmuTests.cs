using System.Net;
using System.Net.Sockets;
using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>What other clients than the gateway may ask of the simulator.</summary>
public sealed class SimulatedPmuTests
{
    [Fact]
    public void It_answers_each_request_in_kind_and_ignores_noise_and_other_id_codes()
    {
        using RunningPmu pmu = new();
        using Socket client = Connect(pmu);
        Command[] commands = [Command.SendHeader, Command.SendConfig1, Command.SendConfig2, Command.SendConfig3, Command.Start];
        byte[] noise = [0xAA, 0x41, 0xFF];
        byte[] forAnother = FrameEncoder.Encode(Command.SendConfig2, 2);

        client.Send(Frames.Join([noise, forAnother, .. commands.Select(command => FrameEncoder.Encode(command, 1))]));

        Assert.Equal([FrameType.Header, FrameType.Config1, FrameType.Config2, FrameType.Config3, FrameType.Data], Receive(client, 5));
    }

    [Fact]
    public void A_client_beyond_the_limit_is_hung_up_on_and_the_gateway_names_that_cause_and_waits_its_turn()
    {
        using RunningPmu pmu = new();
        List<Socket> others = [.. Enumerable.Range(0, IServerPort.MaxClients).Select(_ => Connect(pmu))];
        using RunningReader reader = new(pmu.Url, idCode: 1);

        Assert.Contains("all the clients that it allows", reader.WaitFor(Gateway.Sources.SourceFault.HungUp));
        others.ForEach(other => other.Dispose());

        reader.WaitForMore();
    }

    [Theory]
    [InlineData("http://127.0.0.1:0")]
    [InlineData("tcp://127.0.0.1:0?baud=9600")]
    [InlineData("tcp+udp://127.0.0.1:0?to=70000")]
    [InlineData("serial://")]
    public void A_wrong_url_is_refused_with_the_forms(string url) =>
        Assert.Contains(ServerUrl.Forms, Assert.Throws<InputException>(() => new PmuServer(url)).Message);

    private static Socket Connect(RunningPmu pmu)
    {
        Socket socket = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.ReceiveTimeout = (int)Wait.Patience.TotalMilliseconds;
        socket.Connect(IPAddress.Loopback, new Uri(pmu.Url).Port);
        return socket;
    }

    private static IEnumerable<FrameType> Receive(Socket client, int count)
    {
        (FrameList frames, byte[] buffer) = ([], new byte[4096]);
        FrameScanner scanner = new(frames);
        while (frames.Count < count && client.Receive(buffer) is int got and > 0)
        {
            scanner.Feed(buffer.AsSpan(0, got));
        }

        return frames.Take(count).Select(frame => new Frame(frame).Type);
    }
}

using PmuEdge.Gateway.Sources;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Settings;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>The habits of real devices, at the start of a link.</summary>
public sealed class HandshakeTests
{
    [Theory]
    [InlineData("version 2 only")]
    [InlineData("CFG-3 only")]
    public void A_pmu_that_takes_only_one_form_of_request_is_found_out(string habit)
    {
        using RunningPmu pmu = Pmu(request => habit == "CFG-3 only" ? request.Command != Command.SendConfig2 : request.Version == 2);
        using RunningReader reader = new(pmu.Url, idCode: 1);

        Assert.Equal(Frames.Ramp(0), reader.WaitForSamples(1)[0]);
    }

    [Fact]
    public void A_pmu_that_gives_its_configuration_unasked_but_starts_only_on_version_2_is_found_out()
    {
        using ScriptedPeer pmu = new(stream =>
        {
            stream.Write(Frames.Plain.Bytes());
            for (byte[] command = new byte[18]; ; stream.Write(new Frame(command) is { Command: Command.Start, Version: 2 } ? Frames.Plain.Run(0, 5) : []))
            {
                stream.ReadExactly(command);
            }
        });
        using RunningReader reader = new(pmu.Url + "?timeout=0.5", idCode: 1);

        Assert.Equal(Frames.Ramp(0), reader.WaitForSamples(1)[0]);
    }

    [Fact]
    public void A_server_that_sends_everything_unasked_is_sent_no_commands()
    {
        SourceOptions source = SourceOptions.Parse("tcp://127.0.0.1");
        SampleList samples = [];
        PlayedLink link = new(Frames.Join(Frames.Plain.Bytes(), Frames.Plain.Run(0, 100)));
        PmuSession session = new(source, link, new SourceClock(() => { }, default), new FrameReceiver(source, new StreamSampler(samples, [])), new IdSearch(), _ => { })
        {
            Unanswered = () => Assert.Fail("It was taken for a PMU that does not answer"),
        };

        Assert.Throws<LinkException>(session.Run);

        Assert.Equal(Frames.Ramp(0, 100), samples);
    }

    [Fact]
    public void A_pmu_that_ignores_stop_is_not_waited_for()
    {
        using RunningPmu pmu = new($"tcp+udp://127.0.0.1:0?to={FreePort.Udp()}", Habit(request => request.Command != Command.Stop));
        using (RunningReader first = new(pmu.Url, idCode: 1))
        {
            first.WaitForMore();
        }

        using RunningReader second = new(pmu.Url, idCode: 1);

        Assert.NotEmpty(second.WaitForSamples(1));
    }

    [Fact]
    public void A_pmu_that_hangs_up_after_starting_and_answers_by_udp_keeps_its_stream()
    {
        Reaction React(Request request) => Reaction.Obey | Reaction.ReplyWithData | (request.Command == Command.SendConfig2 ? default : Reaction.HangUp);
        using RunningPmu pmu = new($"tcp+udp://127.0.0.1:0?to={FreePort.Udp()}", RunningPmu.Brisk with { Habit = React });
        using RunningReader reader = new(pmu.Url + "&timeout=60", idCode: 1);

        Assert.Equal(Frames.Ramp(0, 300), reader.WaitForSamples(300).Take(300));
        Assert.Single(pmu.Requests, request => request.Command == Command.Start);
    }

    [Fact]
    public void Commands_carry_the_streams_id_code_and_not_that_of_a_pmu_in_it()
    {
        StreamConfig config = Frames.Rich(DataFormat.Float);
        using RunningPmu pmu =
            new(options: RunningPmu.Brisk with { Wire = new WireFormat { IdCode = 60 } }, feed: RunningPmu.Script(config, (_, i) => config.Data(i)));
        using RunningReader reader = new(pmu.Url, idCode: 60);

        reader.WaitForMore();

        Assert.All(pmu.Requests, request => Assert.Equal((60, 1), (request.IdCode, request.Version)));
    }

    private static ServerOptions Habit(Func<Request, bool> obeys) =>
        RunningPmu.Brisk with { Habit = request => obeys(request) ? Reaction.Obey : Reaction.Ignore };

    private static RunningPmu Pmu(Func<Request, bool> obeys) => new(options: Habit(obeys));

    /// <summary>Its bytes are there from the first moment, which a socket on a busy machine cannot promise.</summary>
    private sealed class PlayedLink(byte[] bytes) : ILink
    {
        private bool _played;

        public TimeSpan CommandGap => TimeSpan.Zero;

        public ReadOnlySpan<byte> Read(TimeSpan wait, out bool sideChannel)
        {
            (bool again, _played, sideChannel) = (_played, true, false);
            return again ? throw new LinkException("The end.", closedByPeer: true) : bytes;
        }

        public void Send(byte[] frame) => Assert.Fail($"It was sent {new Frame(frame).Command}");

        public void Dispose()
        {
        }
    }
}

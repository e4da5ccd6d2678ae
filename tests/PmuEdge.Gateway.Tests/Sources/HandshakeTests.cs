using PmuEdge.Gateway.Sources;
using PmuEdge.Protocol;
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
        VirtualPmu pmu = Obeying(request => habit == "CFG-3 only" ? request.Command != Command.SendConfig2 : request.Version == 2);

        Assert.Equal(Frames.Ramp(0), new VirtualReader(pmu, idCode: 1).RunForSamples(1)[0]);
    }

    [Fact]
    public void A_pmu_that_gives_its_configuration_unasked_but_starts_only_on_version_2_is_found_out()
    {
        VirtualPmu pmu = Obeying(request => request is { Command: Command.Start, Version: 2 });
        pmu.Connected = () => pmu.Write(Frames.Plain.Bytes());

        Assert.Equal(Frames.Ramp(0), new VirtualReader(pmu, "tcp://127.0.0.1?timeout=0.5", idCode: 1).RunForSamples(1)[0]);
    }

    [Fact]
    public void A_server_that_sends_everything_unasked_is_sent_no_commands()
    {
        VirtualPmu pmu = new();
        pmu.Connected = () => pmu.Write(Frames.Plain.Bytes(), Frames.Plain.Run(0, 100));
        pmu.Time.AtSecond(3, pmu.HangUp);
        VirtualReader reader = new(pmu);

        Assert.Contains("closed the connection", reader.RunToFault(SourceFault.Link));

        Assert.Equal(Frames.Ramp(0, 100), reader.Samples);
        Assert.Empty(pmu.Commands);
        Assert.DoesNotContain(reader.Log, line => line.Text.Contains("does not answer", StringComparison.Ordinal));
    }

    [Fact]
    public void A_pmu_that_ignores_stop_is_waited_for_one_second()
    {
        VirtualPmu pmu = Obeying(request => request.Command != Command.Stop);
        pmu.Connected = () => pmu.IsStreaming = true;

        Assert.NotEmpty(new VirtualReader(pmu, "tcp+udp://127.0.0.1", idCode: 1).RunForSamples(1));
        Assert.Equal(
            [(0, Command.Stop), (1000, Command.SendConfig2)], pmu.Commands.Take(2).Select(sent => (sent.AtMs, sent.Request.Command)));
    }

    [Fact]
    public void A_pmu_that_hangs_up_after_starting_and_answers_by_udp_keeps_its_stream()
    {
        Reaction React(Request request) =>
            Reaction.Obey | Reaction.ReplyWithData | (request.Command == Command.SendConfig2 ? default : Reaction.HangUp);
        using RunningPmu pmu = new($"tcp+udp://127.0.0.1:0?to={FreePort.Udp()}", RunningPmu.Brisk with { Habit = React });
        using RunningReader reader = new(pmu.Url + "&timeout=60", idCode: 1);

        Assert.Equal(Frames.Ramp(0, 300), reader.WaitForSamples(300).Take(300));
        Assert.Single(pmu.Requests, request => request.Command == Command.Start);
    }

    [Fact]
    public void Commands_carry_the_streams_id_code_and_not_that_of_a_pmu_in_it()
    {
        VirtualPmu pmu = new() { Config = Frames.Rich(DataFormat.Float) };

        new VirtualReader(pmu, idCode: 60).RunForSamples(10);

        Assert.All(pmu.Requests, request => Assert.Equal((60, 1), (request.IdCode, request.Version)));
    }

    private static VirtualPmu Obeying(Func<Request, bool> obeys) =>
        new() { Habit = request => obeys(request) ? Reaction.Obey : Reaction.Ignore };
}

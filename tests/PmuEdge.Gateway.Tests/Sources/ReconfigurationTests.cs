using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

public sealed class ReconfigurationTests
{
    private const int Change = 100;

    private static readonly StreamConfig Swapped = Frames.With("I1", "V1");

    [Theory]
    [InlineData("I1,IA,V1", 0, false, 10)]
    [InlineData("I1,V1", 0x0400, false, 10)]
    [InlineData("I1,V1", 0x0400, false, 200)]
    [InlineData("I1,IA,V1", 0, true, 10)]
    public void A_change_in_mid_stream_is_fetched_and_no_frame_is_misread(string names, int stat, bool answersOnlyWhenStopped, double speed)
    {
        StreamConfig changed = Frames.With(names.Split(','));
        VirtualPmu pmu = new(speed) { Latency = TimeSpan.FromMilliseconds(5) };
        if (answersOnlyWhenStopped)
        {
            pmu.Habit = request => request is { Streaming: true, Command: not Command.Stop } ? Reaction.Ignore : Reaction.Obey;
        }

        pmu.Data = number =>
        {
            pmu.Config = number < Change ? Frames.Plain : changed;
            return pmu.Config.Data(number, number is >= Change and < Change + 3000 ? stat : 0);
        };
        VirtualReader reader = new(pmu, idCode: 1);

        AssertNoneMisread(reader.RunForSamples(3 * Change));
        Assert.Single(reader.Log, line => line.Text.Contains("new configuration", StringComparison.Ordinal));
    }

    [Fact]
    public void A_change_is_fetched_over_a_socket_on_which_the_answer_races_the_data()
    {
        using RunningPmu pmu = new(options: new ServerOptions { Speed = 200 }, feed: RunningPmu.Script(Frames.Plain, (server, number) =>
        {
            server.Configure(number < Change ? Frames.Plain : Swapped);
            return number < Change ? Frames.Plain.Data(number) : Swapped.Data(number, number < Change + 3000 ? 0x0400 : 0);
        }));
        using RunningReader reader = new(pmu.Url, idCode: 1);

        AssertNoneMisread(reader.WaitForSamples(3 * Change));
        Assert.Single(reader.Log, line => line.Contains("new configuration", StringComparison.Ordinal));
    }

    [Fact]
    public void A_rate_that_changes_with_no_flag_has_the_configuration_asked_for_again()
    {
        VirtualPmu pmu = new() { Data = number => Frames.Plain.Data(number < 500 ? number : 500 + (5 * (number - 500))) };

        new VirtualReader(pmu, idCode: 1).RunToSecond(30);

        long[] askedMs = [.. pmu.Commands.Where(one => one.Request.Command is Command.SendConfig2 or Command.SendConfig3)
            .Select(one => one.AtMs)];
        Assert.DoesNotContain(askedMs, ms => ms is > 1000 and < 10_000);
        Assert.Contains(askedMs, ms => ms is > 10_000 and < 20_000);
    }

    [Fact]
    public void A_change_while_the_link_was_down_is_known_before_any_frame_is_read()
    {
        VirtualPmu pmu = new();
        pmu.Connected = () =>
        {
            // It sends as soon as it is connected to, and the second time its data is ahead of its configuration.
            pmu.Write(pmu.OpeningsMs.Count == 1
                ? [Frames.Plain.Bytes(), Frames.Plain.Run(0, Change)]
                : [Swapped.Run(Change, Change), Swapped.Bytes(), Swapped.Run(2 * Change, Change)]);
            pmu.HangUp();
        };

        AssertNoneMisread(new VirtualReader(pmu, idCode: 1).RunForSamples(2 * Change));
    }

    [Fact]
    public void A_pmu_that_never_gives_its_configuration_is_read_with_a_stored_one()
    {
        using TempFolder folder = new();
        File.WriteAllBytes(folder.File("pmu.cfg"), Frames.Plain.Bytes());
        VirtualPmu pmu = new() { Habit = request => request.Command == Command.Start ? Reaction.Obey : Reaction.Ignore };
        VirtualReader reader = new(pmu, $"udp://127.0.0.1?version=1&cfg_file={Uri.EscapeDataString(folder.File("pmu.cfg"))}");

        Assert.Equal(Frames.Ramp(0, 20), reader.RunForSamples(20).Take(20));
    }

    private static void AssertNoneMisread(IEnumerable<LineSample> samples) =>
        Assert.All(samples, sample => Assert.Equal(Frames.Ramp((int)((sample.TimeNs - Frames.StartNs) / Frames.FrameNs)), sample));
}

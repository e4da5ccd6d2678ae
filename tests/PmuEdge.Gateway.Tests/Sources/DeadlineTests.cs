using PmuEdge.Gateway.Sources;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Sources;

/// <summary>How long each wait on an open link lasts.</summary>
public sealed class DeadlineTests
{
    [Fact]
    public void A_pmu_that_does_not_answer_is_asked_in_every_form_then_started_and_then_given_up()
    {
        VirtualPmu pmu = new() { IsMute = true };
        VirtualReader reader = new(pmu, idCode: 1);

        reader.RunToSecond(13);

        (long, Command, int)[] expected =
        [
            (100, Command.Stop, 1), (200, Command.SendConfig2, 1), (1700, Command.SendConfig3, 2),
            (3200, Command.Stop, 2), (3300, Command.SendConfig2, 2), (4800, Command.SendConfig3, 2),
            (6300, Command.Start, 1),
        ];
        Assert.Equal(expected, pmu.Commands.Take(7).Select(sent => (sent.AtMs, sent.Request.Command, sent.Request.Version)));
        Assert.Equal([0, 12_800], pmu.OpeningsMs);
        Assert.Equal(SourceFault.NoAnswer, reader.Diagnosis?.Fault);
    }

    [Fact]
    public void Id_codes_are_swept_for_2_s_within_the_handshake_and_for_20_s_after_it()
    {
        VirtualPmu pmu = new() { IsMute = true };

        new VirtualReader(pmu, "udp://127.0.0.1?version=1").RunToSecond(28);

        long[] swept = [.. pmu.Commands.Where(sent => sent.Request.IdCode != 1).Select(sent => sent.AtMs)];
        long start = pmu.Commands.Single(sent => sent.Request.Command == Command.Start).AtMs;
        (long[] first, long[] second) = ([.. swept.Where(at => at < start)], [.. swept.Where(at => at > start)]);

        // Each code has one command gap of 5 ms, the last included.
        Assert.Equal((2000, 20_000), (first[^1] + 5 - first[0], second[^1] + 5 - second[0]));
    }

    [Theory]
    [InlineData(29, (int)Command.Start, 29_100)]
    [InlineData(31, (int)Command.SendConfig3, 30_100)]
    public void A_configuration_that_keeps_growing_is_waited_for_up_to_30_s(int seconds, int next, long atMs)
    {
        VirtualPmu pmu = new() { Habit = _ => Reaction.Ignore };
        byte[] config = Frames.Rich(DataFormat.Float).Bytes();
        for (int i = 0; i < config.Length; i++)
        {
            byte[] one = [config[i]];
            TimeSpan sinceRequest = TimeSpan.FromSeconds(seconds) * (i + 1) / config.Length;
            pmu.Time.After(TimeSpan.FromMilliseconds(100) + sinceRequest, () => pmu.Write(one));
        }

        new VirtualReader(pmu, "serial:///dev/ttyS0", idCode: 60).RunUntil(() => pmu.Commands.Count >= 3);

        Assert.Equal(
            [(0, Command.Stop), (100, Command.SendConfig2), (atMs, (Command)next)],
            pmu.Commands.Take(3).Select(sent => (sent.AtMs, sent.Request.Command)));
    }

    [Theory]
    [InlineData("", 5000)]
    [InlineData("?timeout=1", 1000)]
    [InlineData("?timeout=60", 60_000)]
    public void A_connection_that_goes_silent_is_given_up_after_the_timeout_and_made_anew(string options, long timeoutMs)
    {
        VirtualPmu pmu = new();
        VirtualReader reader = new(pmu, "tcp://127.0.0.1" + options, idCode: 1);
        Diagnosis? meanwhile = null;
        pmu.Time.AtSecond(10, () => pmu.IsMute = true);
        pmu.Time.AtSecond(100, () => (meanwhile, pmu.IsMute) = (reader.Diagnosis, false));

        reader.RunUntil(() => reader.Status.Connections == 2 && reader.Diagnosis is null);

        const long LastFrameMs = 9980;
        Assert.Equal(LastFrameMs + timeoutMs, pmu.OpeningsMs[1]);
        Assert.Equal(SourceFault.NoAnswer, meanwhile?.Fault);

        // One tick notes the last sample, and another the silence.
        Assert.InRange(Assert.Single(reader.SilencesMs) - LastFrameMs, timeoutMs + 1, timeoutMs + 500);
    }

    [Fact]
    public void A_gap_just_short_of_the_timeout_is_no_silence()
    {
        VirtualPmu pmu = new();
        VirtualReader reader = new(pmu, idCode: 1);
        pmu.Time.AtSecond(10, () => pmu.IsMute = true);
        pmu.Time.After(TimeSpan.FromMilliseconds(14_500), () => pmu.IsMute = false);

        reader.RunToSecond(30);

        Assert.Empty(reader.SilencesMs);
        Assert.Single(pmu.OpeningsMs);
        Assert.Null(reader.Diagnosis);
    }

    [Fact]
    public void A_pmu_that_is_not_asked_is_followed_to_another_id_code_after_130_s_on_the_same_link()
    {
        VirtualPmu pmu = new();
        pmu.Connected = () => pmu.IsStreaming = true;
        pmu.Time.AtSecond(1, () => pmu.Write(pmu.Config.Bytes()));
        pmu.Time.Every(TimeSpan.FromMinutes(1), () => pmu.Write(pmu.Config.Bytes()));
        pmu.Time.AtSecond(10, () => pmu.Config = pmu.Config with { IdCode = 2 });
        VirtualReader reader = new(pmu, "udp-listen://127.0.0.1?from=127.0.0.1");

        reader.RunUntil(() => reader.Status.IdCode == 2 && reader.Diagnosis is null);

        // The last frame under the old code came at 9.98 s, and this is the first that is more than 130 s later.
        Assert.Contains((140_000, "The stream's ID code has changed from 1 to 2."), reader.Log);
        Assert.Single(pmu.OpeningsMs);
        Assert.Empty(pmu.Commands);
    }
}

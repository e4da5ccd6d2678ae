using PmuEdge.Gateway.Tests.Sources;
using PmuEdge.Protocol;
using PmuEdge.Simulation.Serving;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Gateway.Tests.Probe;

public sealed class ProbeTests
{
    [Fact]
    public void It_lists_the_stream_and_suggests_settings_that_work_as_they_stand()
    {
        StreamConfig config = Frames.Rich(DataFormat.Float).Changed(pmu => pmu with
        {
            Station = pmu.IdCode == 61 ? "NORTH \"A\" \\" : pmu.Station,
            Analogs = [new("MW"), new("MVAR", Unit: 0x01FF_FFFE)],
        });
        PmuValues[] values = Frames.RichValues(config);
        using RunningPmu pmu = new(
            options: RunningPmu.Brisk with { Wire = new WireFormat { IdCode = 60 } },
            feed: RunningPmu.Script(config, (_, number) => config.Data(values, Frames.Ramp(number).TimeNs, timeFlags: 0x5F)));
        using TempFolder folder = new();

        using ChildProcess probe = Probe("--source", pmu.Url, "--id-code", "60", "--save-cfg", folder.File("pmu.cfg"));

        Assert.True(probe.ExitCode == 0, probe.ToString());
        string[] facts =
        [
            "ID code 60", "50 frames/s", "\"SOUTH\": ID code 62, 60 Hz", "132000.0 V at -143.2 degrees",
            "MVAR", "56, without its stated scale of -2", "0x3C13", "49.980 Hz", "Clock:   FAILED", "to be deleted",
        ];
        Assert.All(facts, fact => Assert.Contains(fact, probe.Output));
        Assert.Equal(config.Bytes(), File.ReadAllBytes(folder.File("pmu.cfg")));

        string settings = Settings(probe);
        File.WriteAllText(folder.File("pmuedge.toml"), settings);
        using ChildProcess again = Probe("--config", folder.File("pmuedge.toml"));
        Assert.True(again.ExitCode == 0, again.ToString());
        Assert.Equal(settings, Settings(again));
        Assert.Contains("station = \"SOUTH\"", settings);
    }

    [Fact]
    public void It_finds_the_right_id_code_when_given_a_wrong_one()
    {
        using RunningPmu pmu = new(options: RunningPmu.Brisk with { Wire = new WireFormat { IdCode = 17 } });

        using ChildProcess probe = Probe("--source", pmu.Url, "--id-code", "5", "--wait", "1");

        AssertFails(probe, "ID code is 17, not 5", "id_code = 17");
    }

    [Fact]
    public void It_names_a_line_that_gives_no_sample_beside_one_that_does()
    {
        StreamConfig config = QuietStream.Stations(50, "A", "B");
        byte[] Flagged(int number) => config.Data(number).Patched(Frame.HeaderSize + config.Pmus[0].BlockSize, 0x80, 0);
        using RunningPmu pmu = new(feed: RunningPmu.Script(config, (_, number) => Flagged(number)));
        using TempFolder folder = new();
        File.WriteAllText(folder.File("pmuedge.toml"), $"source.all_lines = true\nsource.url = '{pmu.Url}'");

        using ChildProcess probe = Probe("--config", folder.File("pmuedge.toml"));

        AssertFails(probe, "Line B/V1/I1: The PMU flags its data");
    }

    [Fact]
    public void It_names_another_protocol()
    {
        using ScriptedPeer peer = ScriptedPeer.Saying("HTTP/1.1 400 Bad Request\r\n\r\n"u8.ToArray());

        using ChildProcess probe = Probe("--source", peer.Url, "--wait", "3");

        AssertFails(probe, "is not C37.118", "HTTP/1.1 400");
    }

    [Fact]
    public void It_says_at_once_that_a_port_is_closed_or_that_there_is_no_source()
    {
        using ChildProcess closed = Probe("--source", $"tcp://127.0.0.1:{FreePort.Tcp()}", "--wait", "3600");
        using ChildProcess none = Probe("--config", OperatingSystem.IsWindows() ? "NUL" : "/dev/null");

        AssertFails(closed, "the connection was refused");
        Assert.Equal(2, none.ExitCode);
        Assert.Contains("--source", none.Errors);
    }

    internal static ChildProcess Probe(params string[] arguments) => ChildProcess.Run(Programs.Gateway, ["probe", .. arguments]);

    internal static void AssertFails(ChildProcess probe, params string[] words)
    {
        Assert.True(probe.ExitCode == 1, probe.ToString());
        Assert.All(words, word => Assert.True(probe.Output.Contains(word, StringComparison.Ordinal), probe.ToString()));
    }

    private static string Settings(ChildProcess probe) =>
        string.Join('\n', probe.OutputLines.SkipWhile(line => line != "[source]").Where(line => line[0] == '[' || line.Contains(" = ")));
}

public sealed class SerialProbeTests
{
    [Fact]
    public void It_finds_the_right_baud_rate()
    {
        using PtyPair cable = new();
        string stty = Needs.Program("stty", "coreutils");

        // A pseudo-terminal carries bytes at any rate, so the PMU looks at the setting and makes nothing of commands at the wrong one.
        Reaction React(Request request)
        {
            using ChildProcess speed = ChildProcess.Run(stty, "-F", cable.GatewayEnd, "speed");
            return speed.Output.Trim() == "57600" ? Reaction.Obey : Reaction.Ignore;
        }

        Assert.SkipUnless(Environment.IsPrivilegedProcess, "Only root can look at a port that is open");
        using RunningPmu pmu = new($"serial://{cable.PmuEnd}", RunningPmu.Brisk with { Habit = React });

        string url = $"serial://{cable.GatewayEnd}?parity=none";
        using ChildProcess probe = ProbeTests.Probe("--source", url, "--id-code", "1", "--wait", "1");

        ProbeTests.AssertFails(probe, "baud rate is 57600, not 115200", "?baud=57600&parity=none\"");
    }
}

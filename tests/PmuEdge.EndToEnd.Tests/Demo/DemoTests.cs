using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.EndToEnd.Tests.Demo;

public sealed class DemoTests
{
    [Fact]
    public void The_demo_prints_every_label_with_its_reasons_and_the_LED_and_ends_leaving_nothing()
    {
        using TempFolder temp = new();
        using ChildProcess demo = new ChildProcess(
            Programs.Lab, ["demo"], new Dictionary<string, string> { ["TMPDIR"] = temp.Path, ["TMP"] = temp.Path }, temp.Path).Finish();

        Assert.True(demo.ExitCode == 0 && demo.Errors == "", demo.ToString());
        string output = demo.Output.ReplaceLineEndings("\n");
        Assert.Matches(@"Page +http://127\.0\.0\.1:\d+/", output);
        Assert.All(EventLabel.All, label =>
            Assert.Matches($@" {label} at [A-Z]+, [\d:.]+ UTC  \[LED: .+\]\n(.+\n){{2,4}} +why: \w", output));
        const string Outage =
            @"river: slow, even blink.+river: one short flash.+river: 3 flashes.+disk meanwhile: [12]\..+step_down at";
        Assert.Matches(new Regex(Outage, RegexOptions.Singleline), output);
        Assert.Matches(@"sag at NORTHGATE.+\n +Phase B fell to 43 % .+ to ground, ahead on the line", output);
        Assert.Contains("[LED: flicker for 5 s]", output);
        Assert.Equal(2, Regex.Count(output, "Incident hint: It may have begun near NORTHGATE"));
        Assert.Contains("Of 15 events staged, 15 arrived rightly named, 0 misnamed and 0 not at all. False alarms: 0.", output);
        Assert.Contains("6 were still going on when first reported, and 6 were followed to their end.", output);
        const string Grows = @" +swings at 0\.60 Hz by [\d.]+ kV and [\d.]+ MW, and grows\n";
        const string Doubled = @" +worse at NORTHGATE: the oscillation event of [\d:]+ has doubled\n";
        Assert.Matches($@"({Doubled}{Grows}){{2,}}\n.+dies away\.\n +ended at", output);
        Assert.Matches(@"ended at HARBOUR: the interruption event of [\d:]+ is over, after \d+ s\n +voltage ", output);
        Assert.Equal(3, Regex.Count(output, @"the frequency event of [\d:]+ is over, after \d+ s\n +frequency "));
        Assert.DoesNotContain('\e', output);
        Assert.Empty(Directory.GetDirectories(temp.Path, "pmuedge*"));
    }

    [Fact]
    public void A_port_that_is_taken_is_named()
    {
        using TcpListener other = new(IPAddress.Loopback, 0);
        other.Start();
        int port = ((IPEndPoint)other.LocalEndpoint).Port;

        ChildProcess demo = ChildProcess.Run(Programs.Lab, "demo", "--port", $"{port}");

        Assert.Equal(1, demo.ExitCode);
        Assert.StartsWith($"pmuedge-lab: Cannot serve the page on port {port}", demo.Errors);
    }
}

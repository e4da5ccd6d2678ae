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
            Assert.Matches($@" {label} at [A-Z]+, [\d:.]+ UTC  \[LED: .+\]\n(.+\n){{2,3}} +why: \w", output));
        const string Outage =
            @"river: slow, even blink.+river: one short flash.+river: 3 flashes.+disk meanwhile: 1\..+step_down at";
        Assert.Matches(new Regex(Outage, RegexOptions.Singleline), output);
        Assert.Contains("[LED: flicker for 5 s]", output);
        Assert.Equal(2, Regex.Count(output, "Incident hint: It may have begun near NORTHGATE"));
        Assert.Contains("Of 14 events staged, 14 arrived rightly named, 0 misnamed and 0 not at all. False alarms: 0.", output);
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

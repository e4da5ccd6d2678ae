using Xunit.Sdk;

namespace PmuEdge.EndToEnd.Tests.Docs;

/// <summary>A shell example that is wrong fails, and can do no harm.</summary>
public sealed class WrongExampleTests
{
    private readonly SampleFiles _samples;

    public WrongExampleTests(SampleFiles samples)
    {
        ScratchSystem.NeedTools();
        _samples = samples;
    }

    [Theory]
    [InlineData("sh", "pmuedge replay export.csv --sumary out.json; true", "--sumary")]
    [InlineData("sh", "curl http://127.0.0.1:8470/api/events?lable=sag", "lable")]
    [InlineData("sh", "pmuedge run --source tcp://192.0.2.10:4712", "ended early")]
    [InlineData("sh", "mkdir /etc/pmuedge", "Permission denied")]
    [InlineData("console", "$ echo 2 events\n3 events", "differs from the page")]
    public void A_wrong_example_fails(string language, string text, string complaint) => Assert.Contains(complaint, Fault(language, text));

    [Fact]
    public void A_filter_that_jq_refuses_fails()
    {
        Assert.SkipUnless(ChildProcess.Run("/usr/bin/jq", "--version").Output.Contains("1.6"), "later releases take a keyword as a key");

        string fault = Fault("sh", "mosquitto_sub -h broker.example.org -t 'pmuedge/+/event' | jq '{time, gateway, label, why}'");

        Assert.Contains("jq: error: syntax error", fault);
    }

    [Fact]
    public void The_scratch_system_has_no_way_out_and_leaves_this_machine_alone()
    {
        string mark = $"pmuedge-{Guid.NewGuid()}";
        using ScratchSystem system = new([]);

        system.Must($"sudo touch /etc/{mark} /usr/{mark} /var/lib/{mark}");

        Assert.All(["/etc", "/usr", "/var/lib"], folder => Assert.False(File.Exists($"{folder}/{mark}")));
        Assert.Equal("", system.Must("sudo ip route; sudo find /dev -type b"));
        Assert.Matches(@"\Alo .*\n\z", system.Must("sudo ip -brief link show up"));
    }

    private string Fault(string language, string text) =>
        Assert.ThrowsAny<XunitException>(() => Examples.RunAlone(new Block("test", 1, language, text + "\n"), _samples)).Message;
}

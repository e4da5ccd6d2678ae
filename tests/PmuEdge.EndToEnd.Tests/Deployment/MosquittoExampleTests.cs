namespace PmuEdge.EndToEnd.Tests.Deployment;

/// <summary>The example configuration, ACL and certificates as shipped, with only the folder and the port changed.</summary>
public sealed class MosquittoExampleTests : IDisposable
{
    private const string Accepted = "received PUBACK (Mid: 1, RC:0)";
    private const string AcceptedUnheard = "received PUBACK (Mid: 1, RC:16)";
    private const string NotAuthorized = "received PUBACK (Mid: 1, RC:135)";

    private readonly string _mosquitto = Needs.Program("mosquitto", "mosquitto");
    private readonly string _publish = Needs.Program("mosquitto_pub", "mosquitto-clients");
    private readonly string _subscribe = Needs.Program("mosquitto_sub", "mosquitto-clients");
    private readonly TempFolder _folder = new();
    private readonly int _port = FreePort.Tcp();
    private readonly ChildProcess _broker;

    public MosquittoExampleTests()
    {
        Deploy.MakeCertificate(_folder.Path, "broker", "localhost", "127.0.0.1");
        foreach (string name in (string[])["north", "south", "central", "viewer"])
        {
            Deploy.MakeCertificate(_folder.Path, "client", name);
        }

        File.Copy(Deploy.File("mosquitto/pmuedge.acl"), _folder.File("pmuedge.acl"));
        string example = File.ReadAllText(Deploy.File("mosquitto/pmuedge.conf"))
            .Replace("/etc/mosquitto/pmuedge", _folder.Path).Replace("listener 8883", $"listener {_port} 127.0.0.1");
        File.WriteAllText(_folder.File("mosquitto.conf"), $"user {Environment.UserName}\nlog_dest stderr\nlog_type all\n{example}");
        _broker = ChildProcess.Start(_mosquitto, "-c", _folder.File("mosquitto.conf"));
        _broker.WaitFor(" running");
    }

    [Fact]
    public void A_gateway_writes_its_own_topics_and_no_others()
    {
        foreach (string leaf in (string[])["event", "status", "health", "reply", "record"])
        {
            Assert.Contains(AcceptedUnheard, Publish("north", $"pmuedge/north/{leaf}"));
            Assert.Contains(NotAuthorized, Publish("north", $"pmuedge/south/{leaf}"));
        }

        Assert.Contains(NotAuthorized, Publish("north", "other/north/event"));
        Assert.Contains(NotAuthorized, Publish("central", "pmuedge/north/event"));
    }

    [Fact]
    public void Only_central_writes_requests_and_the_viewer_reads_all_and_writes_nothing()
    {
        using ChildProcess viewer = ChildProcess.Start(_subscribe, [.. As("viewer"), "-t", "pmuedge/#", "-F", "%t", "-C", "1"]);
        _broker.WaitFor("Sending SUBACK to viewer");

        Assert.Contains(NotAuthorized, Publish("north", "pmuedge/north/request"));
        Assert.Contains(NotAuthorized, Publish("south", "pmuedge/north/request"));
        Assert.Contains(Accepted, Publish("central", "pmuedge/north/request"));
        Assert.Equal(["pmuedge/north/request"], viewer.Finish().OutputLines);
        Assert.Contains(NotAuthorized, Publish("viewer", "pmuedge/north/request"));
        Assert.Contains(NotAuthorized, Publish("viewer", "pmuedge/viewer/event"));
    }

    [Fact]
    public void Central_hears_every_gateway_and_a_gateway_hears_none()
    {
        using ChildProcess central = ChildProcess.Start(_subscribe, [.. As("central"), "-t", "pmuedge/#", "-F", "%t", "-C", "1"]);
        using ChildProcess south = ChildProcess.Start(_subscribe, [.. As("south"), "-t", "pmuedge/#"]);
        _broker.WaitFor("Sending SUBACK to central");
        _broker.WaitFor("Sending SUBACK to south");

        Assert.Contains(Accepted, Publish("north", "pmuedge/north/event"));

        Assert.Equal(["pmuedge/north/event"], central.Finish().OutputLines);
        _broker.WaitFor("Received DISCONNECT from north");
        Assert.Contains("Sending PUBLISH to central", _broker.Errors);
        Assert.DoesNotContain("Sending PUBLISH to south", _broker.Errors);
    }

    [Fact]
    public void A_client_needs_a_certificate_from_the_fleets_CA()
    {
        using TempFolder other = new();
        Deploy.MakeCertificate(other.Path, "client", "north");
        string[] message = [.. Connection(), "-t", "pmuedge/north/event", "-m", "{}"];
        string[] foreign = ["--cert", other.File("north.crt"), "--key", other.File("north.key")];

        Assert.NotEqual(0, ChildProcess.Run(_publish, message).ExitCode);
        Assert.NotEqual(0, ChildProcess.Run(_publish, [.. message, .. foreign]).ExitCode);
        Assert.DoesNotContain("Received PUBLISH", _broker.Errors);
    }

    public void Dispose()
    {
        _broker.Dispose();
        _folder.Dispose();
    }

    private string Publish(string client, string topic) => Deploy.Must(_publish, [.. As(client), "-d", "-t", topic, "-m", "{}"]);

    private string[] As(string client) =>
        [.. Connection(), "--cert", _folder.File($"{client}.crt"), "--key", _folder.File($"{client}.key")];

    private string[] Connection() => ["-h", "127.0.0.1", "-p", $"{_port}", "-V", "5", "-q", "1", "--cafile", _folder.File("ca.crt")];
}

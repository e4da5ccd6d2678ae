namespace PmuEdge.Gateway.Tests.Commands;

public sealed class BrokerFaultTests : IDisposable
{
    private const string Password = "correct horse", WrongPassword = "battery staple";

    private readonly Substation _site = new();

    public void Dispose() => _site.Dispose();

    [Theory]
    [InlineData("ca", "is not signed by a CA in")]
    [InlineData("host", "is for the host name \"elsewhere\"")]
    [InlineData("expired", "expired on")]
    [InlineData("client", "refused the client certificate")]
    [InlineData("password", "refused the password of user \"north\"")]
    [InlineData("acl", "denied the publish to pmuedge/north/")]
    public void Each_fault_has_its_own_message_and_once_it_is_mended_nothing_is_lost(string fault, string words)
    {
        TestCertificate root = TestCertificate.Root(_site.Folder), stranger = TestCertificate.Root(_site.Folder, "Another root");
        MosquittoOptions good = fault == "client"
            ? new() { Certificate = root.Issue(), ClientAuthority = root }
            : new() { Certificate = root.Issue(), Users = new Dictionary<string, string> { ["north"] = Password } };
        using Mosquitto broker = new(fault switch
        {
            "host" => good with { Certificate = root.Issue("elsewhere") },
            "expired" => good with { Certificate = root.Issue(fromDay: -30, toDay: -1) },
            "acl" => good with { Acl = "user north\ntopic write pmuedge/south/#" },
            _ => good,
        });
        using Subscriber all = broker.Subscribe();
        void WriteFiles(bool mended)
        {
            TestCertificate client = (mended || fault != "client" ? root.Intermediate() : stranger).Issue("north");
            File.WriteAllText(_site.Folder.File("client.pem"), File.ReadAllText(client.CertificateFile) + File.ReadAllText(client.KeyFile));
            File.Copy((mended || fault != "ca" ? root : stranger).CertificateFile, _site.Folder.File("ca.crt"), overwrite: true);
            File.WriteAllText(_site.Folder.File("password"), mended || fault != "password" ? Password : WrongPassword);
        }

        WriteFiles(mended: false);
        _site.Configure(broker.Url, "ca_file = 'ca.crt'\ncertificate_file = 'client.pem'\nusername = 'north'\npassword_file = 'password'");
        ChildProcess gateway = _site.Run();
        _site.Play(Substation.Stream(events: 3));

        _site.WaitFor(status => status is { EventsWaiting: 3, State: "no_broker" } && status.Problems[0].Contains(words));
        gateway.WaitFor(words);
        ChildProcess check = _site.Command("check", "--publish");
        Assert.True(check.ExitCode == 1 && check.Output.Contains(words), check.ToString());

        WriteFiles(mended: true);
        if (broker.Options != good)
        {
            broker.Restart(good);
        }

        string?[] times = [.. all.WaitFor("/event", 3).Select(found => found["time"])];
        Assert.Equal(times.Order().Distinct(), times);
        string published = string.Concat(all.On("/health").Select(health => health.Payload));
        Assert.DoesNotMatch($"{Password}|{WrongPassword}", gateway.Errors + check.Output + published);
    }
}

using System.Security.Cryptography;
using System.Text;
using MQTTnet;

namespace PmuEdge.Messaging.Tests;

public sealed class BrokerConnectorTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly TestCertificate _root;

    public BrokerConnectorTests() => _root = TestCertificate.Root(_folder);

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task A_client_certificate_from_an_intermediate_is_accepted_by_a_broker_that_knows_only_the_root()
    {
        using Mosquitto broker = new(new() { Certificate = _root.Intermediate("Brokers").Issue(), ClientAuthority = _root });
        TestCertificate own = _root.Intermediate("Gateways").Issue("north");

        await ConnectAsync(Options(broker) with { CertificateFile = own.CertificateFile, KeyFile = own.KeyFile });

        Wait.Until(() => broker.Log.Contains("u'north'"), () => broker.Log);
    }

    [Theory]
    [InlineData("localhost", -20, -10, "CertificateExpired", "expired on")]
    [InlineData("localhost", 10, 20, "CertificateNotYetValid", "this machine's clock says")]
    [InlineData("elsewhere.example", -1, 10, "WrongHostName", "is for the host name \"elsewhere.example\", not \"localhost\"")]
    public async Task A_fault_in_the_brokers_certificate_is_named(string name, int fromDay, int toDay, string failure, string words)
    {
        using Mosquitto broker = new(new() { Certificate = _root.Issue(name, fromDay, toDay) });

        await AssertFailsAsync(Options(broker), Enum.Parse<BrokerFailure>(failure), words);
    }

    [Fact]
    public async Task A_broker_or_ca_in_the_revocation_file_is_refused_and_no_other()
    {
        TestCertificate brokers = _root.Intermediate("Brokers"), own = brokers.Issue();
        using Mosquitto broker = new(new() { Certificate = own });
        BrokerOptions options = Options(broker) with { CrlFile = _folder.File("revoked.crl") };
        void WritePem(params byte[][] lists) =>
            File.WriteAllLines(options.CrlFile, lists.Select(list => PemEncoding.WriteString("X509 CRL", list)));

        WritePem(_root.Revoke(), brokers.Revoke(brokers.Issue()), _root.Revoke(own));
        Assert.True(await ConnectAsync(options));
        WritePem(_root.Revoke(), brokers.Revoke(brokers.Issue(), own));
        await AssertFailsAsync(options, BrokerFailure.Revocation, "has been revoked");
        File.WriteAllBytes(options.CrlFile, _root.Revoke(brokers));
        await AssertFailsAsync(options, BrokerFailure.Revocation, "has been revoked");
        await AssertFailsAsync(options with { CrlFile = _root.CertificateFile }, BrokerFailure.LocalFile, "no readable revocation list");
    }

    [Theory]
    [InlineData("namesake", "is not signed by a CA in")]
    [InlineData("forged", "is not signed by a CA in")]
    [InlineData("own root", "is not signed by a CA in")]
    [InlineData("self-signed", "is not signed by a CA in")]
    [InlineData("signed by a leaf", "is not fit for a server")]
    [InlineData("for clients", "is not fit for a server")]
    [InlineData("expired ca", "expired on")]
    public async Task A_chain_that_only_resembles_a_good_one_is_refused(string flaw, string words)
    {
        TestCertificate namesake = TestCertificate.Root(_folder);
        TestCertificate shown = flaw switch
        {
            "namesake" or "own root" => namesake.Issue(),
            "forged" => _root.Forge(),
            "self-signed" => TestCertificate.Root(_folder, "localhost"),
            "signed by a leaf" => _root.Issue("north").Issue(),
            "for clients" => _root.IssueForClientsOnly(),
            _ => _root.Intermediate(toDay: -1).Issue(),
        };
        File.AppendAllText(shown.CertificateFile, flaw == "own root" ? File.ReadAllText(namesake.CertificateFile) : "");
        using Mosquitto broker = new(new() { Certificate = shown });

        foreach (BrokerOptions options in new[] { Options(broker), At(broker.Url) with { SystemCaPaths = [_root.CertificateFile] } })
        {
            BrokerException error = await Assert.ThrowsAsync<BrokerException>(() => ConnectAsync(options));
            Assert.Contains(options.CaFile is null ? words.Replace("a CA in", "a CA that") : words, error.Message);
        }
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public async Task A_bundle_gives_the_right_root_among_namesakes_and_the_intermediates_that_the_broker_omits(string encoding)
    {
        TestCertificate brokers = _root.Intermediate("Upper").Intermediate("Lower");
        using Mosquitto broker = new(new() { Certificate = brokers.Issue().WithoutChain() });
        TestCertificate[] bundle = [TestCertificate.Root(_folder), _root, TestCertificate.Root(_folder), brokers];
        IEnumerable<string> blocks = bundle.Select(ca => File.ReadAllText(ca.CertificateFile) + "# Köln");
        File.WriteAllLines(_folder.File("bundle"), blocks, Encoding.GetEncoding(encoding));

        Assert.True(await ConnectAsync(Options(broker) with { CaFile = _folder.File("bundle") }));
    }

    [Fact]
    public async Task A_ca_is_found_under_another_spelling_of_its_name()
    {
        TestCertificate own = _root.Issue();
        string openssl = Needs.Program("openssl", "openssl");

        // The same key, under a name that differs in case, spacing and type of string.
        ChildProcess.Run(openssl, "req", "-x509", "-key", _root.KeyFile, "-subj", "/CN= TEST   Root", "-out", _folder.File("respelt"));
        using Mosquitto broker = new(new() { Certificate = own });

        Assert.True(await ConnectAsync(Options(broker) with { CaFile = _folder.File("respelt") }));
    }

    [Fact]
    public async Task The_systems_cas_are_read_afresh_past_whatever_else_lies_among_them()
    {
        using Mosquitto broker = new(new() { Certificate = _root.Issue() });
        string certs = Directory.CreateDirectory(_folder.File("certs")).FullName;
        ChildProcess.Run(Needs.Program("mkfifo", "coreutils"), $"{certs}/pipe");
        File.CreateSymbolicLink($"{certs}/dangling", "gone");
        File.CreateSymbolicLink($"{certs}/loop", "loop");
        File.CreateSymbolicLink($"{certs}/folder", ".");
        File.WriteAllBytes($"{certs}/huge", new byte[2 << 20]);
        const string Damaged = "-----BEGIN CERTIFICATE-----\nMAMCAQE=\n-----END CERTIFICATE-----\n";
        File.WriteAllText(_folder.File("bundle"), Damaged + File.ReadAllText(_root.CertificateFile));
        BrokerOptions options = At(broker.Url) with { SystemCaPaths = [_folder.File("none"), certs] };

        await AssertFailsAsync(options, BrokerFailure.UntrustedCertificate, "that this system trusts");
        File.CreateSymbolicLink($"{certs}/1a2b3c4d.0", "../bundle");
        Assert.True(await ConnectAsync(options));
        await AssertFailsAsync(options with { CaFile = _folder.File("bundle") }, BrokerFailure.LocalFile, "no readable certificate");
    }

    [Fact]
    public async Task The_server_name_stands_in_for_the_host()
    {
        using Mosquitto broker = new(new() { Certificate = _root.Issue("broker.example") });

        Assert.True(await ConnectAsync(Options(broker) with { ServerName = "broker.example" }));
    }

    [Fact]
    public async Task Each_mismatch_with_a_tls_broker_has_its_own_message()
    {
        using Mosquitto broker = new(new() { Certificate = _root.Issue(), ClientAuthority = _root });
        TestCertificate stranger = TestCertificate.Root(_folder, "Stranger");
        BrokerOptions With(TestCertificate own) => Options(broker) with { CertificateFile = own.CertificateFile, KeyFile = own.KeyFile };
        BrokerOptions otherCa = Options(broker) with { CaFile = stranger.CertificateFile };

        await AssertFailsAsync(otherCa, BrokerFailure.UntrustedCertificate, "not signed by a CA in");
        await AssertFailsAsync(Options(broker) with { CaFile = null }, BrokerFailure.UntrustedCertificate, "that this system trusts");
        await AssertFailsAsync(Options(broker) with { CheckRevocation = true }, BrokerFailure.Revocation, "no revocation list");
        await AssertFailsAsync(Options(broker), BrokerFailure.ClientCertificateRefused, "requires a client certificate");
        await AssertFailsAsync(With(stranger.Issue("north")), BrokerFailure.ClientCertificateRefused, "must trust its CA");
        await AssertFailsAsync(With(_root.Issue("north", -9, -2)), BrokerFailure.ClientCertificateRefused, "which expired on");
        await AssertFailsAsync(With(_root.Issue("north")) with { KeyFile = stranger.KeyFile }, BrokerFailure.LocalFile, "does not belong");
        await AssertFailsAsync(With(_root.Issue("north")) with { KeyFile = null }, BrokerFailure.LocalFile, "holds no private key");
        await AssertFailsAsync(Options(broker) with { CaFile = _root.KeyFile }, BrokerFailure.LocalFile, "no readable certificate");
        await AssertFailsAsync(Options(broker) with { CaFile = _folder.File("none") }, BrokerFailure.LocalFile, "does not exist");
        await AssertFailsAsync(At($"mqtt://127.0.0.1:{broker.Port}"), BrokerFailure.Closed, "use mqtts://");
        await AssertFailsAsync(At($"mqtts://127.0.0.1:{broker.OpenPort}"), BrokerFailure.TlsHandshake, "use mqtt://");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_password_file_is_read_afresh_and_a_wrong_password_is_never_shown(bool mqtt311)
    {
        using Mosquitto broker = new(new() { Users = new Dictionary<string, string> { ["north"] = "right horse" } });
        BrokerOptions options = Options(broker) with { Username = "north", PasswordFile = _folder.File("password"), Mqtt311 = mqtt311 };

        File.WriteAllText(options.PasswordFile, "wrong horse\n");
        BrokerException refusal = await AssertFailsAsync(options, BrokerFailure.BadCredentials, "refused the password of user \"north\"");
        Assert.DoesNotContain("horse", refusal.ToString());

        File.WriteAllText(options.PasswordFile, "right horse \r\n");
        await AssertFailsAsync(options, BrokerFailure.BadCredentials, "ends with a space");
        File.WriteAllText(options.PasswordFile, "right hörse", Encoding.Latin1);
        await AssertFailsAsync(options, BrokerFailure.LocalFile, "save it as UTF-8");

        File.WriteAllText(options.PasswordFile, "right horse\r\n", Encoding.Unicode);
        Assert.True(await ConnectAsync(options));
    }

    [Fact]
    public async Task A_closed_port_and_a_silent_one_are_told_apart()
    {
        using Mosquitto broker = new();
        using FaultyLink link = new(broker.Port) { SwallowUp = true };
        BrokerOptions unanswered = At($"mqtt://127.0.0.1:{link.Port}") with { Timeout = TimeSpan.FromSeconds(0.5) };

        await AssertFailsAsync(At($"mqtt://127.0.0.1:{FreePort.Tcp()}"), BrokerFailure.Unreachable, "nothing listens");
        await AssertFailsAsync(unanswered, BrokerFailure.NoAnswer, "no answer");
    }

    private static BrokerOptions At(string url) => new() { Address = BrokerAddress.Parse(url), Timeout = Wait.Patience };

    private BrokerOptions Options(Mosquitto broker) => At(broker.Url) with { CaFile = _root.CertificateFile };

    private static async Task<bool> ConnectAsync(BrokerOptions options)
    {
        using IMqttClient client = BrokerConnector.Factory.CreateMqttClient();
        await BrokerConnector.ConnectAsync(client, options, "test", null, TestContext.Current.CancellationToken);
        return client.IsConnected;
    }

    private static async Task<BrokerException> AssertFailsAsync(BrokerOptions options, BrokerFailure failure, string words)
    {
        BrokerException error = await Assert.ThrowsAsync<BrokerException>(() => ConnectAsync(options));
        Assert.True(error.Failure == failure && error.Message.Contains(words), $"{error.Failure}: {error}");
        return error;
    }
}

namespace PmuEdge.Gateway.Tests.Commands;

public sealed class SystemStoreTests : IDisposable
{
    private readonly Substation _site = new();
    private readonly TestCertificate _root;

    public SystemStoreTests() => _root = TestCertificate.Root(_site.Folder);

    public void Dispose() => _site.Dispose();

    [Theory]
    [InlineData("SSL_CERT_FILE")]
    [InlineData("SSL_CERT_DIR")]
    public void With_no_ca_file_it_trusts_the_cas_that_openssls_variables_name(string variable)
    {
        using Mosquitto broker = new(new() { Certificate = _root.Issue() });
        string certs = Directory.CreateDirectory(_site.Folder.File("certs")).FullName;
        _site.Variables[variable] = variable == "SSL_CERT_FILE" ? $"{certs}/root" : $"{_site.Folder.File("none")}:{certs}";
        _site.Configure(broker.Url);
        ChildProcess gateway = _site.Run();

        gateway.WaitFor("is not signed by a CA that this system trusts");
        File.Copy(_root.CertificateFile, $"{certs}/root");
        gateway.WaitFor($"connected to {broker.Url}");
    }

    /// <summary>
    /// If .NET loaded the system's CAs, at the cost of their memory, it would complete the chain with the one that is there.
    /// </summary>
    [Fact]
    public void With_a_ca_file_the_systems_cas_count_for_nothing_until_a_reload_drops_it()
    {
        const int HangUp = 1;
        TestCertificate brokers = _root.Intermediate();
        using Mosquitto broker = new(new() { Certificate = brokers.Issue().WithoutChain() });
        string system = _site.Variables["SSL_CERT_FILE"] = _site.Folder.File("system");
        File.WriteAllText(system, File.ReadAllText(_root.CertificateFile) + File.ReadAllText(brokers.CertificateFile));
        _site.Variables["NOTIFY_SOCKET"] = _site.Folder.File("notify");
        _site.Configure(broker.Url, $"ca_file = '{_root.CertificateFile}'");
        ChildProcess gateway = _site.Run();

        gateway.WaitFor("is not signed by a CA in");
        _site.Configure(broker.Url);
        gateway.Signal(HangUp);
        gateway.WaitFor($"connected to {broker.Url}");
    }
}

namespace PmuEdge.Gateway.Tests.Commands;

public sealed class SystemStoreTests : IDisposable
{
    private readonly Substation site = new();
    private readonly TestCertificate root;

    public SystemStoreTests() => root = TestCertificate.Root(site.Folder);

    public void Dispose() => site.Dispose();

    [Theory]
    [InlineData("SSL_CERT_FILE")]
    [InlineData("SSL_CERT_DIR")]
    public void With_no_ca_file_it_trusts_the_cas_that_openssls_variables_name(string variable)
    {
        using Mosquitto broker = new(new() { Certificate = root.Issue() });
        string certs = Directory.CreateDirectory(site.Folder.File("certs")).FullName;
        site.Variables[variable] = variable == "SSL_CERT_FILE" ? $"{certs}/root" : $"{site.Folder.File("none")}:{certs}";
        site.Configure(broker.Url);
        ChildProcess gateway = site.Run();

        gateway.WaitFor("is not signed by a CA that this system trusts");
        File.Copy(root.CertificateFile, $"{certs}/root");
        gateway.WaitFor($"connected to {broker.Url}");
    }

    /// <summary>If .NET loaded the system's CAs, at the cost of their memory, it would complete the chain with the one that is there.</summary>
    [Fact]
    public void With_a_ca_file_the_systems_cas_count_for_nothing_until_a_reload_drops_it()
    {
        const int HangUp = 1;
        TestCertificate brokers = root.Intermediate();
        using Mosquitto broker = new(new() { Certificate = brokers.Issue().WithoutChain() });
        string system = site.Variables["SSL_CERT_FILE"] = site.Folder.File("system");
        File.WriteAllText(system, File.ReadAllText(root.CertificateFile) + File.ReadAllText(brokers.CertificateFile));
        site.Variables["NOTIFY_SOCKET"] = site.Folder.File("notify");
        site.Configure(broker.Url, $"ca_file = '{root.CertificateFile}'");
        ChildProcess gateway = site.Run();

        gateway.WaitFor("is not signed by a CA in");
        site.Configure(broker.Url);
        gateway.Signal(HangUp);
        gateway.WaitFor($"connected to {broker.Url}");
    }
}

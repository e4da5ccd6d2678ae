using System.Net;
using System.Net.Http.Headers;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using PmuEdge.Central.Web;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class AccessTests
{
    [Fact]
    public async Task Another_site_cannot_mark_an_event()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "1"));
        string path = $"{await server.PathOfAsync("1")}/mark";
        async Task<HttpStatusCode> Put(string header, string value, string type = "application/json")
        {
            using HttpRequestMessage request = new(HttpMethod.Put, path) { Content = new StringContent("""{"label": "x"}""", null, type) };
            request.Headers.Add(header, value);
            return (await server.Http.SendAsync(request)).StatusCode;
        }

        Assert.Equal(HttpStatusCode.Forbidden, await Put("Sec-Fetch-Site", "cross-site"));
        Assert.Equal(HttpStatusCode.Forbidden, await Put("Sec-Fetch-Site", "same-site"));
        Assert.Equal(HttpStatusCode.Forbidden, await Put("Origin", "http://127.0.0.1:1"));
        Assert.Equal(HttpStatusCode.Forbidden, await Put("Origin", "null"));
        Assert.Equal(HttpStatusCode.UnsupportedMediaType, await Put("Sec-Fetch-Site", "same-origin", "text/plain"));
        Assert.Empty(await server.ListAsync("api/events?marked=true"));
        Assert.Equal(HttpStatusCode.OK, await Put("Origin", $"http://{server.Http.BaseAddress!.Authority}"));
    }

    [Fact]
    public async Task Without_authentication_it_answers_only_to_names_that_cannot_be_rebound()
    {
        await using TestServer server = await StartAsync(options => options with
        {
            Web = options.Web with { AllowedHosts = ["proxy.test"] },
        });
        (string Host, bool Answered)[] cases =
        [
            ("localhost:9", true), ("[::1]:9", true), ("PROXY.test", true), ("other.test", false), ("127.0.0.1.other.test", false),
        ];
        foreach ((string host, bool answered) in cases)
        {
            server.Http.DefaultRequestHeaders.Host = host;
            HttpStatusCode status = (await server.Http.GetAsync("api/events")).StatusCode;
            Assert.Equal((host, answered ? HttpStatusCode.OK : HttpStatusCode.Forbidden), (host, status));
        }
    }

    [Fact]
    public async Task With_users_everything_needs_a_password_and_a_mark_bears_its_maker_s_name()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(Event("a", "1"));
        string users = server.Folder.File("users");
        UserFile.Add(users, "night-shift", "pass:wörd");
        await server.RestartAsync(options => options with { Web = options.Web with { UsersFile = users } });
        async Task<HttpStatusCode> As(string credentials)
        {
            server.Http.DefaultRequestHeaders.Authorization =
                new AuthenticationHeaderValue("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes(credentials)));
            return (await server.Http.GetAsync("api/events")).StatusCode;
        }

        foreach (string path in (string[])["/", "app.js", "metrics", "api/events", "api/export/events.csv"])
        {
            Assert.Equal(HttpStatusCode.Unauthorized, (await server.Http.GetAsync(path)).StatusCode);
        }

        Assert.Equal(HttpStatusCode.OK, await As("night-shift:pass:wörd"));
        Assert.Contains("\"by\":\"night-shift\"", await (await server.MarkAsync("1", "sag")).Content.ReadAsStringAsync());
        Assert.Equal(HttpStatusCode.Unauthorized, await As("night-shift:wrong"));
        Assert.DoesNotContain("wörd", File.ReadAllText(users));

        File.WriteAllText(users, "# nobody\n");
        Assert.Equal(HttpStatusCode.Unauthorized, await As("night-shift:pass:wörd"));
    }

    [Fact]
    public void A_users_file_saved_in_a_legacy_code_page_is_refused_and_not_misread()
    {
        using TempFolder folder = new();
        string users = folder.File("users");
        UserFile.Add(users, "büro", "long enough");
        File.WriteAllText(users, File.ReadAllText(users), Encoding.Latin1);

        Assert.Contains("Save it as UTF-8", Assert.Throws<Analytics.InputException>(() => new UserFile(users)).Message);
    }

    [Fact]
    public async Task The_page_is_served_over_https_with_its_whole_chain_and_a_strict_policy()
    {
        using TempFolder folder = new();
        TestCertificate root = TestCertificate.Root(folder);
        TestCertificate certificate = root.Intermediate().Issue();
        WebOptions https = new()
        {
            Listen = "https://127.0.0.1:0",
            CertificateFile = certificate.CertificateFile,
            KeyFile = certificate.KeyFile,
        };
        await using TestServer server = await StartAsync(options => options with { Web = https });
        X509ChainPolicy trust = new() { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
        trust.CustomTrustStore.ImportFromPemFile(root.CertificateFile);
        using HttpClient client = new(new SocketsHttpHandler { SslOptions = { CertificateChainPolicy = trust } });

        using HttpResponseMessage page = await client.GetAsync($"https://localhost:{server.Http.BaseAddress!.Port}/");

        Assert.Contains("<title>PmuEdge</title>", await page.Content.ReadAsStringAsync());
        string policy = page.Headers.GetValues("Content-Security-Policy").Single();
        Assert.StartsWith("default-src 'none'", policy);
        Assert.DoesNotContain("unsafe", policy);
    }

    [Fact]
    public void A_client_s_certificate_for_the_page_is_refused_by_name()
    {
        using TempFolder folder = new();
        TestCertificate client = TestCertificate.Root(folder).IssueForClientsOnly();

        ChildProcess central = ChildProcess.Run(
            Programs.Central, "--broker", $"mqtt://127.0.0.1:{FreePort.Tcp()}", "--database", folder.File("db"),
            "--listen", "https://127.0.0.1:0", "--https-certificate", client.CertificateFile, "--https-key", client.KeyFile);

        Assert.Equal(2, central.ExitCode);
        Assert.StartsWith($"pmuedge-central: {client.CertificateFile} is not a server's certificate", central.Errors);
        Assert.False(File.Exists(folder.File("db")));
    }

    [Theory]
    [InlineData("--listen http://0.0.0.0:0", "needs authentication")]
    [InlineData("--listen http://[::]:0", "needs authentication")]
    [InlineData("--listen http://*:0", "needs authentication")]
    [InlineData("--listen http://0.0.0.0:0 --users missing", "Cannot read the users file")]
    [InlineData("--listen 8080", "must be a URL")]
    [InlineData("--listen https://127.0.0.1:0", "--https-certificate")]
    [InlineData("--retention-days -1", "from 0 to 36500")]
    [InlineData("--topic-prefix a/#", "--topic-prefix")]
    [InlineData("--ca-file ca.pem", "mqtts://")]
    [InlineData("--password-file missing", "missing")]
    [InlineData("--no-such-flag", "--no-such-flag")]
    public void Unsafe_or_mistaken_flags_end_the_program_before_it_makes_anything(string flags, string complaint)
    {
        using TempFolder folder = new();
        ChildProcess central = new ChildProcess(
            Programs.Central, ["--broker", $"mqtt://127.0.0.1:{FreePort.Tcp()}", .. flags.Split(' ')], folder: folder.Path).Finish();

        Assert.Equal(2, central.ExitCode);
        Assert.Contains(complaint, central.Errors);
        Assert.Empty(Directory.GetFiles(folder.Path));
    }
}

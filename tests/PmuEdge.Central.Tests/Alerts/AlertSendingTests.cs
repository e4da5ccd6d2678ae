using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using MimeKit;
using MQTTnet;
using PmuEdge.Central.Alerts;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests.Alerts;

public sealed class AlertSendingTests : IDisposable
{
    private static readonly AlertMessage Test = AlertMessage.Of("1", Noon, new AlertContent { Tester = "me" });

    private readonly TempFolder _folder = new();

    [Fact]
    public async Task A_sag_reaches_a_webhook_and_a_mailbox_as_text_past_receivers_that_fail_or_hang()
    {
        using HookListener hanging = new(0), failing = new(500), hook = new();
        using SmtpListener smtp = new();
        AlertFile rules = AlertFile.Read(Write(
            $"{Hook(hanging)}{Hook(failing)}{Hook(hook)}mail = ['nobody@example.org', 'desk@example.org']\n{Mail(smtp)}"));
        await using TestServer server = await StartAsync(options => options with { Alerts = rules, Clock = TimeProvider.System });

        await server.SendAsync(Event("north", "1", 0, """
            {"label": "sag\r\nBcc: x@example.org", "station": "Süd <!channel> [a](b)", "summary": "Fell.\r\n.\r\nQUIT"}
            """));
        await UntilAsync(async () => (await server.Http.GetStringAsync("metrics")).Split('\n')
            .Count(line => line.StartsWith("pmuedge_central_alert_receiver_failing") && line.EndsWith(" 1")) >= 2, "two failures");
        Wait.Until(() => hook.Taken.Length > 0 && !smtp.Mails.IsEmpty && !hanging.Posts.IsEmpty, "the alerts");

        JsonElement post = Assert.Single(hook.Taken);
        Assert.Equal(("north", "Süd <!channel> [a](b)"), (post.Text("gateway"), post.Field("events")[0].Text("station")));
        Assert.Contains("north / Süd ‹!channel› [a] (b) / L1", post.Text("text"));
        (string[] recipients, MimeMessage mail) = Assert.Single(smtp.Mails);
        Assert.Equal(["desk@example.org"], recipients);
        Assert.Equal(("[PmuEdge] sag  Bcc: x＠example.org at north", 0), (mail.Subject, mail.Bcc.Count));
        Assert.EndsWith("Fell.  .  QUIT", mail.TextBody!.TrimEnd());

        Assert.StartsWith("Alerts do not reach the webhook at 127.0.0.1:", (await server.GetAsync("api/summary")).Text("alerts_problem"));
        string shown = await server.Http.GetStringAsync("api/alerts") + await server.Http.GetStringAsync("metrics");
        Assert.Contains("answered 550: no such mailbox", shown);
        Assert.Contains("pmuedge_central_alerts_ok 0", shown);
        Assert.DoesNotContain(HookListener.Secret, shown);
    }

    [Fact]
    public async Task An_alert_outlives_a_kill_and_keeps_its_id()
    {
        using HookListener hook = new(503);
        using Mosquitto broker = new();
        using CentralProcess central = new(broker.Url, "--alerts", Write(Hook(hook)));
        using IMqttClient gateway = await CentralProcess.ConnectAsync(broker);
        await CentralProcess.PublishAsync(gateway, "a/event", Event("a", "1").ToJsonString());
        central.Process.WaitFor("It answered 503");
        Assert.DoesNotContain(HookListener.Secret, central.Process.Errors);

        central.Process.Kill();
        hook.Status = 200;
        central.Start().WaitFor("Alerts reach the webhook");

        Assert.Equal("sag at a", Assert.Single(hook.Taken).Text("title"));
        Assert.Single(hook.Posts.Select(post => post.Body.GetRawText()).Distinct());
        Assert.Null((await central.GetAsync("api/summary")).Text("alerts_problem"));
    }

    [Fact]
    public async Task A_test_can_be_sent_from_the_page_once_alerts_are_on()
    {
        using HookListener hook = new();
        await using TestServer server = await StartAsync();
        Assert.Equal(HttpStatusCode.Conflict, (await server.Http.PostAsJsonAsync("api/alerts/test", new { })).StatusCode);

        await server.RestartAsync(options => options with { Alerts = AlertFile.Read(Write(Hook(hook))) });
        (await server.Http.PostAsJsonAsync("api/alerts/test", new { })).EnsureSuccessStatusCode();

        await UntilAsync(async () => await server.ListAsync("api/alerts", "alerts", "state") is ["sent"], "the test");
        Assert.Equal("test", Assert.Single(hook.Taken).Text("kind"));
    }

    [Fact]
    [Trait(TestDatabase.Runs, TestDatabase.Once)]
    public void The_command_sends_a_test_with_the_password_of_the_environment_and_follows_no_redirect()
    {
        using HookListener moved = new(307);
        using SmtpListener smtp = new();
        string file = Write($"{Hook(moved).Replace("//", "//me:a%40b@")}mail = ['desk@example.org']\n{Mail(smtp)}username = 'desk'");

        using ChildProcess check = ChildProcess.Run(
            "env", $"{MailServer.PasswordVariable}={SmtpListener.Password}", Programs.Central, "check-alerts", "--alerts", file, "--send");

        Assert.Equal(1, check.ExitCode);
        Assert.Contains("307, a redirect, which is not followed", check.Output);
        Assert.Contains("The mail to desk@example.org took the test.", check.Output);
        Assert.Equal("Basic bWU6YUBi", Assert.Single(moved.Posts).Authorization);
        Assert.Single(smtp.SignIns);
    }

    [Theory]
    [InlineData("smtp", "localhost", true, SmtpListener.Password, null)]
    [InlineData("smtps", "localhost", true, SmtpListener.Password, null)]
    [InlineData("smtp", "localhost", true, "wrong", "did not let the server sign in")]
    [InlineData("smtp", "other", true, SmtpListener.Password, "TLS with localhost failed")]
    [InlineData("smtps", "localhost", false, SmtpListener.Password, "TLS with localhost failed")]
    [InlineData("smtp", null, true, SmtpListener.Password, "STARTTLS")]
    [Trait(TestDatabase.Runs, TestDatabase.Once)]
    public async Task A_password_goes_only_over_tls_to_a_trusted_server(
        string scheme, string? name, bool trusted, string password, string? problem)
    {
        TestCertificate root = TestCertificate.Root(_folder);
        using SmtpListener smtp = new(name is null ? null : root.Issue(name), tlsAtOnce: scheme == "smtps");
        File.WriteAllText(_folder.File("password"), password + "\r\n");
        string file = Write($"""
            [[rule]]
            mail = ['desk@example.org']
            {Mail(smtp).Replace("smtp://127.0.0.1", $"{scheme}://localhost")}
            username = 'desk'
            password_file = 'password'
            ca_file = '{(trusted ? root : TestCertificate.Root(_folder)).CertificateFile}'
            """);

        SendFailure? failure = await AlertFile.Read(file).Receivers.Single().SendAsync(Test, TestContext.Current.CancellationToken);

        Assert.True(problem is null ? failure is null : failure?.Problem.Contains(problem) == true, failure?.Problem);
        Assert.Equal(problem is null || password == "wrong" ? [true] : [], smtp.SignIns.Distinct());
        Assert.Equal(problem is null ? 1 : 0, smtp.Mails.Count);
    }

    public void Dispose() => _folder.Dispose();

    private static string Hook(HookListener hook) => $"[[rule]]\nwebhook = '{hook.Url}'\n";

    private static string Mail(SmtpListener smtp) => $"[mail]\nurl = 'smtp://127.0.0.1:{smtp.Port}'\nfrom = 'pmuedge@example.org'\n";

    private string Write(string text)
    {
        File.WriteAllText(_folder.File("alerts.toml"), text);
        return _folder.File("alerts.toml");
    }
}

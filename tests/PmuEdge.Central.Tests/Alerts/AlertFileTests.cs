using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Central.Alerts;

namespace PmuEdge.Central.Tests.Alerts;

[Trait(TestDatabase.Runs, TestDatabase.Once)]
public sealed class AlertFileTests : IDisposable
{
    private const string Rule = "[[rule]]\nwebhook = 'https://chat.example.org/T0KEN'\n";
    private const string Mail = "[mail]\nurl = 'smtp://mail.example.org'\nfrom = 'a@example.org'\n";

    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData(Rule + "lables = ['sag']", "line 3: [[rule]] has no key lables; did you mean labels?")]
    [InlineData(Rule + "labels = []", "line 3: labels must be a list of one or more")]
    [InlineData(Rule + "labels = [1]", "line 3: labels must be a list")]
    [InlineData(Rule + "labels = 'sag, drop'", "line 3: labels must be a list")]
    [InlineData(Rule + "gateways = true", "line 3: gateways must be a list")]
    [InlineData(Rule + "min_severity = 'high'", "line 3: min_severity must be \"info\"")]
    [InlineData(Rule + "trouble_seconds = '5 min'", "line 3: trouble_seconds must be a number")]
    [InlineData(Rule + "trouble_seconds = nan", "line 3: trouble_seconds must be a number")]
    [InlineData(Rule + "mail = ['b@example.org']", "line 3: there is no mail server")]
    [InlineData(Rule + "mail = ['desk']\n" + Mail, "line 3: mail must be a list of one or more addresses")]
    [InlineData(Rule + "mail = 'b@example.org, c@example.org'\n" + Mail, "line 3: mail must be a list")]
    [InlineData(Rule + "\n[[rule]]\nlabels = ['sag']", "line 4: this rule tells nobody")]
    [InlineData("[[rule]]\nwebhook = 'chat.example.org/T0KEN'", "line 2: webhook must be one URL")]
    [InlineData("[[rule]]\nwebhook = 'file:///T0KEN'", "line 2: webhook must be one URL")]
    [InlineData("[[rule]]\nwebhook = https://chat.example.org/T0KEN", "line 2: this is not valid TOML")]
    [InlineData("[[rule]]\nwebhook = 'http://me:T0KEN@chat.example.org/'", "line 2: this would send a password as plain text")]
    [InlineData("[[rules]]\nwebhook = 'https://chat.example.org/T0KEN'", "line 1: there is no such table")]
    [InlineData("labels = ['sag']\n" + Rule, "line 1: labels stands under no heading")]
    [InlineData("[mail]\nfrom = 'a@example.org'", "line 1: [mail] needs url and from")]
    [InlineData("[mail]\nurl = 'smtp://me:T0KEN@mail.example.org'", "line 2: url must be")]
    [InlineData(Mail + "password = 'T0KEN'", "line 4: [mail] has no key password")]
    [InlineData(Mail + "username = 'me'", "line 4: there is no password")]
    [InlineData(Mail + "username = 'me'\npassword_file = 'absent'", "line 5: the password file")]
    [InlineData(Mail + "ca_file = 'alerts.toml'", "line 4: the CA file")]
    [InlineData(Mail + "username = 'me'\nstarttls = false", "line 5: this would send the password as plain text")]
    public void A_fault_is_named_with_its_line_and_no_secret(string text, string complaint)
    {
        string message = Assert.Throws<InputException>(() => Read(text, Encoding.ASCII)).Message;

        Assert.Contains(complaint, message);
        Assert.DoesNotContain("T0KEN", message);
    }

    [Fact]
    public void A_file_from_Notepad_is_read_and_a_strange_label_draws_a_warning()
    {
        AlertFile file = Read($"{Rule}labels = 'sags'\nmail = 'Desk <b@example.org>'\n{Mail}".Replace("\n", "\r\n"), Encoding.Unicode);

        Assert.Equal(["webhook at chat.example.org (rule 1)", "mail to b@example.org"], file.Receivers.Select(one => one.Name));
        Assert.EndsWith("Did you mean sag?", Assert.Single(file.Warnings));
    }

    public void Dispose() => _folder.Dispose();

    private AlertFile Read(string text, Encoding encoding)
    {
        File.WriteAllText(_folder.File("alerts.toml"), text, encoding);
        return AlertFile.Read(_folder.File("alerts.toml"));
    }
}

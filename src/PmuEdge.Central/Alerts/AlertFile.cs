using System.Globalization;
using MailKit.Security;
using MimeKit;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Central.Alerts;

/// <summary>Reads the file of --alerts, and reports all of its faults at once.</summary>
internal sealed class AlertFile
{
    private const int MaxReceivers = 100, MaxTroubleSeconds = 30 * 86_400;

    private static readonly string[] UsualLabels =
        [.. EventLabel.All, EventLabel.VoltageLow, EventLabel.VoltageHigh, EventLabel.LowDamping, EventLabel.Unbalance, EventLabel.Ended];

    private readonly string _folder;
    private readonly MailServer? _mail;
    private readonly bool _hasMail;

    private AlertFile(string path, TomlFile file)
    {
        _folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        foreach (RawSetting stray in file.Settings.Where(one => !file.Sections.Exists(table => one.Key.StartsWith(
            table.Name + '.', StringComparison.Ordinal))))
        {
            file.Problems.Add(new(stray.Origin, $"{Text.Clip(stray.Key, 60)} stands under no heading; put [[rule]] or [mail] above it"));
        }

        int rules = 0;
        foreach ((string name, Origin heading) in file.Sections.OrderBy(table => table.Name != "mail"))
        {
            AlertTable table = new(file, name, heading);
            if (name == "mail")
            {
                (_hasMail, _mail) = (true, ReadMail(table));
            }
            else if (name.Split('.') is ["rule"] or ["rule", [>= '1' and <= '9', ..]])
            {
                ReadRule(table, ++rules);
            }
            else
            {
                file.Problems.Add(new(heading, "there is no such table; write [[rule]] above each rule, and [mail] once"));
            }
        }

        if (Receivers.Count > MaxReceivers)
        {
            file.Problems.Add(new(new(path), $"it names over {MaxReceivers} receivers; send to a mailing list"));
        }
    }

    /// <summary>None turns alerts off.</summary>
    public List<Receiver> Receivers { get; } = [];

    /// <summary>What may be meant, but more likely is not.</summary>
    public List<string> Warnings { get; } = [];

    /// <exception cref="InputException">The file cannot be read, or has faults.</exception>
    public static AlertFile Read(string path)
    {
        TomlFile file;
        try
        {
            file = new TomlFile(path, SettingsText.Read(path));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"Cannot read the alerts in {path}: {error.Message.TrimEnd('.')}. Check --alerts.", error);
        }

        AlertFile alerts = new(path, file);
        IEnumerable<SettingsProblem> problems = file.Problems.OrderBy(problem => problem.Origin.Line).Take(40);
        return file.Problems.Count == 0 ? alerts : throw new InputException(string.Join('\n', problems));
    }

    private static Uri? Url(string text, params string[] schemes) =>
        !text.Any(letter => letter <= ' ') && Uri.TryCreate(text, UriKind.Absolute, out Uri? url)
            && schemes.Contains(url.Scheme) && url.Host.Length > 0 && url.Port != 0
            ? url
            : null;

    private static MailboxAddress? Mailbox(string text) =>
        !text.Any(char.IsControl) && InternetAddressList.TryParse(text, out InternetAddressList? all)
            && all is [MailboxAddress { Domain.Length: > 0 } one]
            ? one
            : null;

    private static string? Name(string text) => text.Length > 0 && !text.Any(char.IsControl) ? text : null;

    /// <summary>"sag, drop" in one pair of quotes would silently match nothing.</summary>
    private static string? ListedName(string text) => text.Contains(',') ? null : Name(text);

    private static TimeSpan? Seconds(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double seconds)
            && seconds is >= 0 and <= MaxTroubleSeconds
            ? TimeSpan.FromSeconds(seconds)
            : null;

    private void ReadRule(AlertTable table, int number)
    {
        table.Allow("[[rule]]", "labels", "gateways", "min_severity", "trouble_seconds", "webhook", "mail");
        AlertRule rule = new(
            table.Many("labels", "labels, each in its own quotes, as in [\"sag\", \"drop\"]; leave it out for all", ListedName),
            table.Many("gateways", "names, each in its own quotes, as in [\"north\", \"bay-*\"]; leave it out for all", ListedName),
            table.One(
                "min_severity", "\"info\", \"warning\" or \"alarm\"", text => EnumWords.Parse<EventSeverity>(text.ToLowerInvariant())),
            table.One("trouble_seconds", $"a number from 0 to {MaxTroubleSeconds}, such as 300", Seconds, quoted: false));
        foreach (string label in rule.Labels?.Except(UsualLabels, StringComparer.OrdinalIgnoreCase) ?? [])
        {
            string hint = UnknownSettings.Nearest(label, UsualLabels) is string meant ? $" Did you mean {meant}?" : "";
            Warnings.Add($"Alert rule {number} names the label \"{Text.Clip(label, 60)}\", which only a tree of your own can give.{hint}");
        }

        Uri? url = table.One("webhook", "one URL in quotes, as in \"https://chat.example.org/hook\"", text => Url(text, "https", "http"));
        MailboxAddress[] addresses = table.Many("mail", "addresses, each in its own quotes, as in [\"desk@example.org\"]", Mailbox) ?? [];
        if (url is { Scheme: "http", UserInfo.Length: > 0, IsLoopback: false })
        {
            table.Complain("webhook", "this would send a password as plain text; use https://");
        }

        if (!table.Has("webhook") && !table.Has("mail"))
        {
            table.Complain("webhook", "this rule tells nobody; give it a webhook, or mail");
        }

        if (table.Has("mail") && !_hasMail)
        {
            table.Complain("mail", "there is no mail server; add a [mail] table with its url and from");
        }

        IEnumerable<Receiver> mailed = _mail is null ? [] : addresses.Select(address => new MailReceiver(_mail, address));
        foreach (Receiver named in url is null ? mailed : mailed.Prepend(new WebhookReceiver(url, number)))
        {
            Receiver? known = Receivers.Find(other => other.Key == named.Key);
            Receivers.AddRange(known is null ? [named] : []);
            (known ?? named).Rules.Add(rule);
        }
    }

    private MailServer? ReadMail(AlertTable table)
    {
        table.Allow("[mail]", "url", "from", "username", "password_file", "ca_file", "starttls");
        Uri? url = table.One(
            "url", "\"smtp://HOST[:PORT]\" or \"smtps://HOST[:PORT]\", with no user, password or path",
            text => Url(text, "smtp", "smtps") is { UserInfo: "", PathAndQuery: "/" } plain ? plain : null);
        MailboxAddress? from = table.One("from", "one address in quotes, as in \"pmuedge@example.org\"", Mailbox);
        string? username = table.One("username", "a name in quotes", Name);
        string? passwordFile = FileOf(table, "password_file", path => CredentialFile.Read(path, "password file"));
        string? caFile = FileOf(table, "ca_file", path => Array.ForEach(MailServer.ReadAuthorities(path), one => one.Dispose()));
        bool? startTls = table.One<bool?>("starttls", "true or false", text => bool.TryParse(text, out bool on) ? on : null, quoted: false);
        if (!table.Has("url") || !table.Has("from"))
        {
            table.Complain("", "[mail] needs url and from, as in url = \"smtp://mail.example.org:587\" and from = \"pmuedge@example.org\"");
        }

        if (url is null || from is null)
        {
            return null;
        }

        SecureSocketOptions security = url.Scheme == "smtps" ? SecureSocketOptions.SslOnConnect
            : startTls ?? (!url.IsLoopback || caFile is not null) ? SecureSocketOptions.StartTls
            : SecureSocketOptions.None;
        int port = url.Port > 0 ? url.Port : url.Scheme == "smtps" ? 465 : username is null ? 25 : 587;
        MailServer server = new(url.IdnHost, port, security, from, username, passwordFile, caFile);
        if (username is not null && security == SecureSocketOptions.None && !url.IsLoopback)
        {
            table.Complain("starttls", "this would send the password as plain text; remove this line, or username");
        }

        if (username is not null && (passwordFile is not null || !table.Has("password_file")) && server.Password().Length == 0)
        {
            table.Complain(
                "username", $"there is no password; put it in a password_file, or in the variable {MailServer.PasswordVariable}");
        }

        if (passwordFile is not null && !table.Has("username"))
        {
            table.Complain("password_file", "a password needs a username; add one");
        }

        return server;
    }

    /// <summary>A path is taken from the alerts file's folder. Null unless the file can be used.</summary>
    private string? FileOf(AlertTable table, string key, Action<string> tryOut)
    {
        if (table.One(key, "a path in quotes", Name) is not string name)
        {
            return null;
        }

        try
        {
            string path = Path.GetFullPath(name, _folder);
            tryOut(path);
            return path;
        }
        catch (BrokerException unusable)
        {
            table.Complain(key, unusable.Message);
            return null;
        }
    }
}

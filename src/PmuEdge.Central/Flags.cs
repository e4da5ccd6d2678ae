using System.CommandLine;
using System.Globalization;
using PmuEdge.Analytics;
using PmuEdge.Central.Alerts;
using PmuEdge.Central.Web;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

/// <summary>
/// The server's command line. A flag that is not given is looked for in the environment: --ca-file as PMUEDGE_CENTRAL_CA_FILE.
/// </summary>
internal sealed class Flags
{
    private const string VariablePrefix = "PMUEDGE_CENTRAL_";

    private static readonly (string Name, string Value, string Help)[] Definitions =
    [
        ("broker", "URL", "The MQTT broker: mqtt://HOST[:PORT] or mqtts://HOST[:PORT]. Required."),
        ("listen", "URL",
            $"Where to serve the page. Any address but loopback needs --users. [default: {WebOptions.DefaultListen}]"),
        ("database", "FILE|URL",
            $"An SQLite file, made if need be, or postgresql://USER@HOST:PORT/NAME. [default: {CentralOptions.DefaultDatabase}]"),
        ("database-password-file", "FILE", "A file whose first line is the password at PostgreSQL. [default: PGPASSWORD, if set]"),
        ("retention-days", "DAYS",
            $"Days from receipt to keep an unmarked event; 0 is for ever. [default: {CentralOptions.DefaultRetentionDays}]"),
        ("record-megabytes", "MB", $"The room for fetched records in the database. [default: {CentralOptions.DefaultRecordMegabytes}]"),
        ("alerts", "FILE", "Tell people of events and trouble, by the rules in this TOML file."),
        ("users", "FILE", "Ask for a name and password from this file, which add-user makes."),
        ("https-certificate", "FILE", "The PEM certificate, with any intermediates, for an https:// address."),
        ("https-key", "FILE", "Its PEM key, if that is not in the same file."),
        ("allow-host", "NAMES", "Host names, with commas between, to answer to without --users: those of a proxy on this machine."),
        ("topic-prefix", "PREFIX", $"The gateways' topic prefix. [default: {Topics.DefaultPrefix}]"),
        ("client-id", "ID", "The name of the session at the broker. [default: one kept in the database]"),
        ("share-group", "NAME", "Share the events out among the servers that give this name."),
        ("username", "NAME", "The user name at the broker."),
        ("password-file", "FILE", "A file whose first line is the password at the broker."),
        ("ca-file", "FILE", "The CAs that sign the broker's certificate, in place of the system's."),
        ("certificate-file", "FILE", "The PEM certificate that this server shows the broker."),
        ("key-file", "FILE", "Its PEM key, if that is not in the same file."),
        ("server-name", "NAME", "The name on the broker's certificate, if that is not the URL's host."),
        ("check-revocation", "true|false", "Check the broker's certificate against its CA's revocation list. [default: false]"),
        ("mqtt-version", "5|3.1.1", "[default: 5]"),
    ];

    private readonly Dictionary<string, Option<string>> _options = Definitions.ToDictionary(
        flag => flag.Name,
        flag => new Option<string>($"--{flag.Name}") { HelpName = flag.Value, Description = flag.Help });

    public void AddTo(Command command) => _options.Values.ToList().ForEach(command.Options.Add);

    /// <exception cref="InputException">A value is missing or not allowed.</exception>
    public CentralOptions Read(ParseResult parsed)
    {
        string? Get(string name) => Checked(name, parsed.GetValue(_options[name])
            ?? Environment.GetEnvironmentVariable(VariablePrefix + name.ToUpperInvariant().Replace('-', '_')));

        const StringSplitOptions Tidy = StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries;
        double days = Get("retention-days") is string text
            ? double.Parse(text, CultureInfo.InvariantCulture)
            : CentralOptions.DefaultRetentionDays;
        int megabytes = Get("record-megabytes") is string room
            ? int.Parse(room, CultureInfo.InvariantCulture)
            : CentralOptions.DefaultRecordMegabytes;
        return new CentralOptions
        {
            Broker = ReadBroker(Get),
            Topics = new Topics(Get("topic-prefix") ?? Topics.DefaultPrefix),
            ClientId = Get("client-id"),
            ShareGroup = Get("share-group"),
            Database = Get("database") ?? CentralOptions.DefaultDatabase,
            DatabasePasswordFile = Get("database-password-file"),
            Retention = days == 0 ? null : TimeSpan.FromDays(days),
            RecordBytes = megabytes * 1_000_000L,
            Alerts = Get("alerts") is string rules ? AlertFile.Read(rules) : null,
            Web = new WebOptions
            {
                Listen = Get("listen") ?? WebOptions.DefaultListen,
                UsersFile = Get("users"),
                AllowedHosts = Get("allow-host")?.Split(',', Tidy) ?? [],
                CertificateFile = Get("https-certificate"),
                KeyFile = Get("https-key"),
            },
        };
    }

    private static BrokerOptions ReadBroker(Func<string, string?> get)
    {
        string url = get("broker") ?? throw new InputException("Name the broker, as in --broker mqtt://localhost:1883.");
        BrokerOptions broker = new()
        {
            Address = BrokerAddress.Parse(url),
            Username = get("username"),
            PasswordFile = get("password-file"),
            CaFile = get("ca-file"),
            CertificateFile = get("certificate-file"),
            KeyFile = get("key-file"),
            ServerName = get("server-name"),
            CheckRevocation = get("check-revocation") == "true",
            Mqtt311 = get("mqtt-version") == "3.1.1",

            // Short, because until a dead link is noticed, the page wrongly says that it is live.
            KeepAlive = TimeSpan.FromSeconds(20),
        };
        if (!broker.Address.Tls && (broker.CaFile ?? broker.CertificateFile ?? broker.KeyFile) is not null)
        {
            throw new InputException($"A certificate is given, but {broker} does not use TLS. Write mqtts:// in --broker.");
        }

        try
        {
            BrokerCredentials.Load(broker).Dispose();
            return broker;
        }
        catch (BrokerException unusable)
        {
            throw new InputException(unusable.Message, unusable);
        }
    }

    private static string? Checked(string name, string? value)
    {
        if (string.IsNullOrEmpty(value))
        {
            return null;
        }

        string? requirement = name switch
        {
            "topic-prefix" => Topics.PrefixProblem(value),
            "share-group" => Topics.NameProblem(value),
            "check-revocation" when value is not ("true" or "false") => "true or false",
            "mqtt-version" when value is not ("5" or "3.1.1") => "5 or 3.1.1",
            "retention-days" when !IsRetention(value) => "a number from 0 to 36500",
            "record-megabytes" when !int.TryParse(value, NumberStyles.None, null, out _) => "a whole number, such as 2000",
            _ => null,
        };
        return requirement is null ? value : throw new InputException($"--{name} is \"{value}\", but must be {requirement}.");
    }

    private static bool IsRetention(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double days) && days is >= 0 and <= 36_500;
}

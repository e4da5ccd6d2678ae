using System.Globalization;
using System.Text.RegularExpressions;
using Npgsql;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Storage.Postgres;

/// <summary>A postgresql:// URL, and where its password is. No message repeats a URL that was refused, since it may hold one.</summary>
internal sealed partial class PostgresAddress
{
    private const string PasswordCure = "Put it in a file and name that with --database-password-file, or set PGPASSWORD.";

    private readonly NpgsqlConnectionStringBuilder _settings = new()
    {
        ApplicationName = "pmuedge-central",
        GssEncryptionMode = GssEncryptionMode.Disable,
        Timeout = 10,
        CancellationTimeout = -1,
        NoResetOnClose = true,
        Enlist = false,
    };

    private readonly string? _passwordFile;

    /// <exception cref="InputException">The URL or the file is of no use.</exception>
    public PostgresAddress(string url, string? passwordFile)
    {
        if (Password().IsMatch(url))
        {
            throw new InputException($"The database's URL holds a password, which anyone on this machine could read. {PasswordCure}");
        }

        Match parts = Url().Match(url);
        string Part(string name) => Uri.UnescapeDataString(parts.Groups[name].Value);
        int port = parts.Groups["port"].Success ? int.Parse(Part("port"), CultureInfo.InvariantCulture) : NpgsqlConnection.DefaultPort;
        if (!parts.Success || port is 0 or > ushort.MaxValue)
        {
            throw new InputException("The database's URL must have the form postgresql://USER@HOST:PORT/NAME.");
        }

        (_settings.Port, _settings.Database) = (port, Part("name"));
        _settings.Host = Part("host") is "" ? "/var/run/postgresql" : Part("host");
        _settings.Username = Part("user") is "" ? null : Part("user");
        foreach (string pair in parts.Groups["query"].Value.Split('&', StringSplitOptions.RemoveEmptyEntries))
        {
            string[] sides = pair.Split('=', 2);
            Set(sides[0], Uri.UnescapeDataString(sides[^1]));
        }

        _passwordFile = passwordFile;
        _ = passwordFile is null ? null : ReadPassword();
    }

    public static bool IsUrl(string database) => database.Contains("://", StringComparison.Ordinal);

    /// <summary>Whether trying again may help without anyone's doing: the server is away, starting, stopping or full.</summary>
    public static bool MayPass(StorageException error) => error.InnerException is NpgsqlException { IsTransient: true };

    public override string ToString() =>
        $"postgresql://{_settings.Username}{(_settings.Username is null ? "" : "@")}{_settings.Host}:{_settings.Port}/{_settings.Database}";

    /// <param name="pool">The most connections to keep open, or 0 for no pool.</param>
    /// <param name="seconds">The deadline of a statement, at both ends.</param>
    /// <param name="options">Further settings of each session, as "-c name=value".</param>
    public NpgsqlDataSource Source(int pool, int seconds, string options = "")
    {
        NpgsqlSlimDataSourceBuilder builder = new(_settings.ConnectionString);
        NpgsqlConnectionStringBuilder settings = builder.ConnectionStringBuilder;
        (settings.Pooling, settings.MaxPoolSize, settings.CommandTimeout) = (pool > 0, Math.Max(pool, 1), seconds + 2);

        // A reader's best plan depends on its values. Compiling a query takes longer than any of ours runs.
        settings.MaxAutoPrepare = pool > 0 ? 0 : 400;
        settings.Options = $"-c jit=off -c random_page_cost=1.1 -c statement_timeout={seconds}s {options}";
        builder.EnableTransportSecurity().EnableArrays().ConfigureTypeLoading(types => types.EnableTypeLoading(false));
        if (_passwordFile is not null)
        {
            builder.UsePasswordProvider(_ => ReadPassword(), (_, _) => new ValueTask<string>(ReadPassword()));
        }

        return builder.Build();
    }

    /// <summary>For a start that failed, with the likeliest cure.</summary>
    public InputException Unusable(StorageException error)
    {
        string cure = (error.InnerException as PostgresException)?.SqlState switch
        {
            PostgresErrorCodes.InvalidCatalogName => $"Make it, as with: createdb --owner {_settings.Username} {_settings.Database}",
            PostgresErrorCodes.InsufficientPrivilege => "Make this user the database's owner.",
            PostgresErrorCodes.UndefinedObject => "It must be PostgreSQL 14 or later.",
            _ when error.Message.Contains("password", StringComparison.OrdinalIgnoreCase) => $"Check the password. {PasswordCure}",
            _ => "Check the URL with its sslmode and sslrootcert, and the server's pg_hba.conf.",
        };
        return new InputException($"Cannot use {this} as the database: {error.Message} {cure}", error);
    }

    [GeneratedRegex(@"^\w+://[^@/:]*:.*@|password=", RegexOptions.IgnoreCase)]
    private static partial Regex Password();

    [GeneratedRegex(@"^postgres(ql)?://((?<user>[^@/]+)@)?(\[(?<host>[^]]+)\]|(?<host>[^:/@?,]*))(:(?<port>[0-9]{1,5}))?"
        + @"/(?<name>[^/?]+)(\?(?<query>.*))?$")]
    private static partial Regex Url();

    private void Set(string name, string value)
    {
        string Existing() => File.Exists(value) ? value : throw new InputException($"The database's {name}, {value}, is no file.");
        _ = name switch
        {
            "sslmode" => (object)(_settings.SslMode = value switch
            {
                "disable" => SslMode.Disable,
                "allow" => SslMode.Allow,
                "prefer" => SslMode.Prefer,
                "require" => SslMode.Require,
                "verify-ca" => SslMode.VerifyCA,
                "verify-full" => SslMode.VerifyFull,
                _ => throw new InputException("The database's sslmode must be disable, allow, prefer, require, verify-ca or verify-full."),
            }),
            "sslrootcert" => _settings.RootCertificate = Existing(),
            "sslcert" => _settings.SslCertificate = Existing(),
            "sslkey" => _settings.SslKey = Existing(),
            "host" => _settings.Host = value,
            _ => throw new InputException("The query of the database's URL may have only sslmode, sslrootcert, sslcert, sslkey and host."),
        };
    }

    /// <summary>At each connection, so that a new password needs no restart.</summary>
    private string ReadPassword()
    {
        try
        {
            return File.ReadLines(_passwordFile!).FirstOrDefault() ?? "";
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read the database's password: {error.Message} Check --database-password-file.", error);
        }
    }
}

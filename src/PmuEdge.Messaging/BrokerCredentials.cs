using System.Formats.Asn1;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using static PmuEdge.Messaging.CredentialFile;

namespace PmuEdge.Messaging;

/// <summary>The contents of the files that <see cref="BrokerOptions"/> names, as they are now.</summary>
internal sealed class BrokerCredentials : IDisposable
{
    private BrokerCredentials()
    {
    }

    public string? Username { get; private init; }

    public string? Password { get; private init; }

    /// <summary>Null trusts the system's CAs.</summary>
    public Authorities? Authorities { get; private set; }

    /// <summary>The client's certificate, with its key.</summary>
    public X509Certificate2? Certificate { get; private set; }

    /// <summary>Every certificate in the client's file, from which the chain sent to the broker is built.</summary>
    public X509Certificate2Collection? Chain { get; private set; }

    public RevocationList? Revoked { get; private set; }

    public DateTime? CertificateExpires => Certificate?.NotAfter.ToUniversalTime();

    /// <exception cref="BrokerException">A file is missing, unreadable or not what it should be.</exception>
    public static BrokerCredentials Load(BrokerOptions options)
    {
        BrokerCredentials credentials = new()
        {
            Username = options.Username ?? options.Address.Username,
            Password = options.Password ?? (options.PasswordFile is { } file ? ReadPassword(file) : options.Address.Password),
        };
        try
        {
            if (options.Address.Tls && options.CaFile is { } authorities)
            {
                credentials.Authorities = new();
                ReadCertificates(authorities, "CA file", authority =>
                {
                    using (authority)
                    {
                        credentials.Authorities.Add(authority.RawData);
                    }
                });
            }

            if (options.Address.Tls && options.CertificateFile is { } certificate)
            {
                credentials.Chain = [];
                ReadCertificates(certificate, "certificate file", link => credentials.Chain.Add(link));
                credentials.Certificate = PairWithKey(credentials.Chain, certificate, options.KeyFile ?? certificate);
            }

            credentials.Revoked = options.Address.Tls && options.CrlFile is { } lists ? ReadRevocations(lists) : null;
            return credentials;
        }
        catch
        {
            credentials.Dispose();
            throw;
        }
    }

    /// <exception cref="BrokerException">The file is missing, unreadable or empty.</exception>
    public static string ReadPassword(string path)
    {
        string password = Decode(Read(path, "password file")).Split('\n')[0].TrimEnd('\r');
        if (password.AsSpan().ContainsAny('\uFFFD', '\0'))
        {
            throw Unusable($"the password file {path} is in a legacy or unmarked encoding; save it as UTF-8");
        }

        return password.Length is > 0 and <= 16_000
            ? password
            : throw Unusable($"the password file {path} must have the password, alone, on its first line");
    }

    /// <summary>
    /// Says so if the client's certificate is out of date or within 30 days of it.
    /// Only a warning, since the clock may be wrong.
    /// </summary>
    public static string? ExpiryWarning(DateTime? expires, DateTime now)
    {
        string verb = expires < now ? "expired" : "expires";
        return expires < now.AddDays(30) ? $"the client certificate {verb} on {expires:yyyy-MM-dd}; renew it" : null;
    }

    /// <summary>Certificates hold native memory that the collector does not see, so retries must not leave them to it.</summary>
    public void Dispose()
    {
        Certificate?.Dispose();
        foreach (X509Certificate2 certificate in Chain ?? [])
        {
            certificate.Dispose();
        }
    }

    private static void ReadCertificates(string path, string role, Action<X509Certificate2> take)
    {
        byte[] bytes = Read(path, role);
        try
        {
            // Windows exports a single certificate as DER unless told otherwise.
            foreach (byte[] der in Certificates(bytes).DefaultIfEmpty(bytes))
            {
                take(X509CertificateLoader.LoadCertificate(der));
            }
        }
        catch (Exception error) when (error is AsnContentException or CryptographicException)
        {
            throw Unusable($"the {role} {path} holds no readable certificate; it should be PEM text, with BEGIN CERTIFICATE", error);
        }
    }

    private static RevocationList ReadRevocations(string path)
    {
        byte[] bytes = Read(path, "CRL file");
        try
        {
            return new RevocationList(Decode(bytes), bytes);
        }
        catch (Exception error) when (error is AsnContentException or CryptographicException)
        {
            throw Unusable($"the CRL file {path} holds no readable revocation list; it should be PEM text, with BEGIN X509 CRL", error);
        }
    }

    private static X509Certificate2 PairWithKey(X509Certificate2Collection certificates, string certificatePath, string keyPath)
    {
        string key = Decode(Read(keyPath, "key file"));
        if (!key.Contains("PRIVATE KEY-----", StringComparison.Ordinal))
        {
            throw Unusable($"{keyPath} holds no private key; name the certificate's key, as PEM text, in the key file setting");
        }

        if (key.Contains("ENCRYPTED PRIVATE KEY", StringComparison.Ordinal)
            || key.Contains("4,ENCRYPTED", StringComparison.Ordinal))
        {
            throw Unusable($"the key in {keyPath} is locked with a passphrase; remove it with: openssl pkey -in LOCKED.key -out OPEN.key");
        }

        // A chain may be saved in either order, so the key decides which certificate is the client's.
        foreach (X509Certificate2 certificate in certificates)
        {
            try
            {
                return X509Certificate2.CreateFromPem(certificate.ExportCertificatePem(), key);
            }
            catch (Exception error) when (error is CryptographicException or ArgumentException)
            {
            }
        }

        throw Unusable($"the key in {keyPath} does not belong to the certificate in {certificatePath}; copy both from the same issue");
    }
}

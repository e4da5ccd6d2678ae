using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;

namespace PmuEdge.Messaging;

/// <summary>
/// The TLS handshake. MQTTnet's own cannot send a client's intermediate CAs (dotnet/MQTTnet#2169), and does not say why it failed.
/// </summary>
internal static class BrokerTls
{
    private const X509ChainStatusFlags Untrusted =
        X509ChainStatusFlags.UntrustedRoot | X509ChainStatusFlags.PartialChain | X509ChainStatusFlags.NotSignatureValid;

    private const X509ChainStatusFlags UnknownRevocation =
        X509ChainStatusFlags.RevocationStatusUnknown | X509ChainStatusFlags.OfflineRevocation;

    public static async Task<Stream> SecureAsync(
        Stream plain, BrokerOptions options, BrokerCredentials credentials, CancellationToken token)
    {
        Authorities? authorities = credentials.Authorities
            ?? (options.SystemCaPaths is { } paths ? SystemAuthorities.Read(paths) : null);
        BrokerException? refusal = null;
        SslClientAuthenticationOptions handshake = new()
        {
            TargetHost = options.ServerName ?? options.Address.Host,
            CertificateChainPolicy = Policy(options, ownRoots: authorities is not null),
            CertificateRevocationCheckMode = options.CheckRevocation ? X509RevocationMode.Online : X509RevocationMode.NoCheck,
            EnabledSslProtocols = SslProtocols.Tls12 | SslProtocols.Tls13,

            // A resumed session would skip a certificate that has just been renewed.
            AllowTlsResume = false,
            RemoteCertificateValidationCallback = (_, certificate, chain, errors) =>
            {
                // The handshake's own build had no roots to end in. Its verdict on the host name stands.
                if (certificate is X509Certificate2 shown && authorities?.Verify(shown, chain!) == true)
                {
                    errors &= ~SslPolicyErrors.RemoteCertificateChainErrors;
                }

                refusal = errors == SslPolicyErrors.None
                    ? CheckRevocationList(options, credentials.Revoked, chain!)
                    : Explain(options, certificate as X509Certificate2, chain, errors);
                return refusal is null;
            },
        };
        if (credentials.Certificate is { } own)
        {
            handshake.ClientCertificateContext = SslStreamCertificateContext.Create(own, credentials.Chain, offline: true);
        }

        SslStream secure = new(plain);
        try
        {
            await secure.AuthenticateAsClientAsync(handshake, token);
            return secure;
        }
        catch (Exception error)
        {
            await secure.DisposeAsync();
            if (error is not (AuthenticationException or IOException))
            {
                throw;
            }

            throw refusal ?? (IsCertificateAlert(error) ? ClientRefused(options, credentials, error) : new BrokerException(
                BrokerFailure.TlsHandshake,
                $"the TLS handshake with {options.Address} failed ({Innermost(error)}); if that port is not for TLS, use mqtt://",
                error));
        }
    }

    /// <summary>
    /// With TLS 1.3 the handshake ends before the broker has judged the client, so this also explains a close just
    /// after it.
    /// </summary>
    public static BrokerException ClientRefused(BrokerOptions options, BrokerCredentials credentials, Exception? error)
    {
        string detail = error is not null && IsCertificateAlert(error) ? $" ({Innermost(error)})" : "";
        string message = credentials.Certificate switch
        {
            null => $"{options.Address} closed the TLS connection{detail}; it probably requires a client certificate, and none is set",
            { } own when own.NotAfter.ToUniversalTime() < DateTime.UtcNow =>
                $"{options.Address} refused the client certificate in {options.CertificateFile}, "
                + $"which expired on {Day(own.NotAfter)}; renew it",
            _ => $"{options.Address} refused the client certificate in {options.CertificateFile}{detail}; the broker must trust "
                + "its CA, and any intermediate CA must follow it in that file",
        };
        return new BrokerException(BrokerFailure.ClientCertificateRefused, message, error);
    }

    private static X509ChainPolicy Policy(BrokerOptions options, bool ownRoots) => new()
    {
        TrustMode = ownRoots ? X509ChainTrustMode.CustomRootTrust : X509ChainTrustMode.System,
        RevocationMode = options.CheckRevocation ? X509RevocationMode.Online : X509RevocationMode.NoCheck,
        DisableCertificateDownloads = true,
        UrlRetrievalTimeout = options.Timeout / 2,
    };

    private static BrokerException? CheckRevocationList(BrokerOptions options, RevocationList? list, X509Chain chain) =>
        list is not null && chain.ChainElements.Any(link => list.Holds(link.Certificate)) ? Revoked(options) : null;

    private static BrokerException Explain(
        BrokerOptions options, X509Certificate2? certificate, X509Chain? chain, SslPolicyErrors errors)
    {
        string subject = $"the certificate of {options.Address}";
        if (certificate is null || chain is null)
        {
            return new(BrokerFailure.UntrustedCertificate, $"{options.Address} showed no certificate; give the broker one");
        }

        X509ChainStatusFlags flags = X509ChainStatusFlags.NoError;
        foreach (X509ChainStatus status in chain.ChainStatus)
        {
            flags |= status.Status;
        }

        if ((flags & Untrusted) != 0)
        {
            string cure = options.CaFile is null
                ? "is not signed by a CA that this system trusts; name the broker's root CA in the CA file setting"
                : $"is not signed by a CA in {options.CaFile}; put the broker's root CA in that file";
            return new(BrokerFailure.UntrustedCertificate, $"{subject}, issued by \"{certificate.Issuer}\", {cure}");
        }

        if (flags.HasFlag(X509ChainStatusFlags.NotTimeValid))
        {
            return OutOfDate(subject, chain);
        }

        if (errors.HasFlag(SslPolicyErrors.RemoteCertificateNameMismatch))
        {
            return new(
                BrokerFailure.WrongHostName,
                $"{subject} is for the host name {NamesIn(certificate)}, not \"{options.ServerName ?? options.Address.Host}\"; "
                + "use that name in the URL or in the server name setting");
        }

        return flags switch
        {
            _ when flags.HasFlag(X509ChainStatusFlags.Revoked) => Revoked(options),
            _ when flags != 0 && (flags & ~UnknownRevocation) == 0 => new(
                BrokerFailure.Revocation,
                $"no revocation list could be fetched for {subject}; publish one, or turn the revocation check off"),
            _ => new(BrokerFailure.UntrustedCertificate, $"{subject} is not fit for a server ({flags}); have it issued again"),
        };
    }

    private static BrokerException Revoked(BrokerOptions options) => new(
        BrokerFailure.Revocation,
        $"the certificate of {options.Address}, or of a CA above it, has been revoked; replace it on the broker");

    /// <summary>A board with no battery starts with a stale clock, so the message shows the clock too.</summary>
    private static BrokerException OutOfDate(string subject, X509Chain chain)
    {
        DateTime now = DateTime.UtcNow;
        string clock = $"this machine's clock says {Day(now)}";
        X509Certificate2[] links = [.. chain.ChainElements.Select(element => element.Certificate)];
        DateTime ends = links.Min(link => link.NotAfter.ToUniversalTime());
        if (ends < now)
        {
            return new(
                BrokerFailure.CertificateExpired,
                $"{subject} expired on {Day(ends)} ({clock}); renew it, or its CA's, on the broker");
        }

        DateTime begins = links.Max(link => link.NotBefore);
        return new(
            BrokerFailure.CertificateNotYetValid,
            $"{subject} is not valid until {Day(begins)}, and {clock}; set the clock, or let it reach a time server");
    }

    private static string NamesIn(X509Certificate2 certificate)
    {
        List<string> names = [];
        foreach (var extension in certificate.Extensions.OfType<X509SubjectAlternativeNameExtension>())
        {
            names.AddRange(extension.EnumerateDnsNames());
            names.AddRange(extension.EnumerateIPAddresses().Select(address => address.ToString()));
        }

        if (names.Count == 0)
        {
            names.Add(certificate.GetNameInfo(X509NameType.SimpleName, forIssuer: false));
        }

        return string.Join(" or ", names.Take(4).Select(name => $"\"{name}\""));
    }

    private static bool IsCertificateAlert(Exception error) =>
        Innermost(error) is var text && text.Contains("alert", StringComparison.Ordinal)
        && (text.Contains("certificate", StringComparison.Ordinal) || text.Contains("unknown ca", StringComparison.Ordinal));

    private static string Innermost(Exception error) => error.GetBaseException().Message.Split("::")[^1].TrimEnd('.');

    private static string Day(DateTime time) => $"{time.ToUniversalTime():yyyy-MM-dd HH:mm} UTC";
}

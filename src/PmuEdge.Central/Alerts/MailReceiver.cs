using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using MailKit;
using MailKit.Net.Smtp;
using MailKit.Security;
using MimeKit;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Alerts;

/// <summary>The [mail] table. Its files are read for each mail, so that they can be renewed without a restart.</summary>
internal sealed record MailServer(
    string Host, int Port, SecureSocketOptions Security, MailboxAddress From, string? Username, string? PasswordFile, string? CaFile)
{
    public const string PasswordVariable = "PMUEDGE_CENTRAL_MAIL_PASSWORD";

    /// <exception cref="BrokerException">The file cannot be read.</exception>
    public string Password() => PasswordFile is null
        ? Environment.GetEnvironmentVariable(PasswordVariable) ?? ""
        : CredentialFile.Decode(CredentialFile.Read(PasswordFile, "password file")).Split('\r', '\n')[0];

    /// <exception cref="BrokerException">The file cannot be read, or holds no certificate.</exception>
    public static X509Certificate2[] ReadAuthorities(string file)
    {
        try
        {
            X509Certificate2[] all =
                [.. CredentialFile.Certificates(CredentialFile.Read(file, "CA file")).Select(X509CertificateLoader.LoadCertificate)];
            return all.Length > 0 ? all : throw new CryptographicException();
        }
        catch (CryptographicException error)
        {
            throw CredentialFile.Unusable($"the CA file {file} holds no usable certificate; it must be PEM text", error);
        }
    }
}

/// <summary>One address. Each gets a mail of its own, so that a full mailbox holds up no other.</summary>
internal sealed class MailReceiver(MailServer server, MailboxAddress to)
    : Receiver($"mailto:{to.Address.ToLowerInvariant()}", $"mail to {to.Address}")
{
    protected override async Task<SendFailure?> DeliverAsync(AlertMessage message, CancellationToken deadline)
    {
        using MimeMessage mail = new([server.From], [to], $"[PmuEdge] {message.Title}", new TextPart("plain") { Text = message.Text });
        mail.MessageId = $"{message.Id}@{server.From.Domain}";
        mail.Headers.Add("Auto-Submitted", "auto-generated");

        // As with the broker: a substation's network seldom reaches a revocation list.
        using SmtpClient client = new() { CheckCertificateRevocation = false };
        X509Certificate2[] authorities = [];
        try
        {
            if (server.CaFile is string file)
            {
                authorities = MailServer.ReadAuthorities(file);
                client.ServerCertificateValidationCallback = (_, shown, chain, errors) => Trusts(authorities, shown, chain, errors);
            }

            await client.ConnectAsync(server.Host, server.Port, server.Security, deadline);
            if (server.Username is string username)
            {
                await client.AuthenticateAsync(username, server.Password(), deadline);
            }

            await client.SendAsync(mail, deadline);
            await client.DisconnectAsync(quit: true, deadline).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return null;
        }
        catch (Exception error) when (Explain(error) is string problem)
        {
            deadline.ThrowIfCancellationRequested();
            return new SendFailure(
                Text.Clip(problem, 500),
                error is SmtpCommandException { ErrorCode: SmtpErrorCode.MessageNotAccepted, StatusCode: >= (SmtpStatusCode)500 });
        }
        finally
        {
            Array.ForEach(authorities, authority => authority.Dispose());
        }
    }

    private static bool Trusts(X509Certificate2[] authorities, X509Certificate? shown, X509Chain? chain, SslPolicyErrors errors)
    {
        if (shown is not X509Certificate2 certificate || chain is null || (errors & ~SslPolicyErrors.RemoteCertificateChainErrors) != 0)
        {
            return false;
        }

        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.AddRange(authorities);
        return chain.Build(certificate);
    }

    private string? Explain(Exception error) => error switch
    {
        BrokerException => $"In [mail], {error.Message}.",
        SocketException => $"{server.Host}:{server.Port} cannot be reached: {error.Message}. Check url in [mail].",
        SslHandshakeException => $"TLS with {server.Host} failed. Its certificate must be in date, bear that name, and come from "
            + "a CA of this system or of ca_file. Port 465 usually wants smtps://, and others smtp://.",
        AuthenticationException or SaslException or ServiceNotAuthenticatedException =>
            $"{server.Host} did not let the server sign in. Check username and the password in [mail].",
        NotSupportedException => $"{error.Message} Check url, starttls and username in [mail].",
        SmtpCommandException refusal => $"{server.Host} answered {(int)refusal.StatusCode}: {error.Message}",
        ProtocolException or IOException or TimeoutException or ServiceNotConnectedException =>
            $"{server.Host} hung up, or did not answer in SMTP. Check url in [mail].",
        _ => null,
    };
}

using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Web;

/// <summary>Where the page is served, and to whom.</summary>
internal sealed record WebOptions
{
    public const string DefaultListen = "http://127.0.0.1:8470";

    private const string ServerAuthentication = "1.3.6.1.5.5.7.3.1";

    /// <summary>Port 0 takes any free one.</summary>
    public string Listen { get; init; } = DefaultListen;

    public string? UsersFile { get; init; }

    /// <summary>Names besides localhost that are answered to without authentication, such as that of a proxy which does its own.</summary>
    public IReadOnlyList<string> AllowedHosts { get; init; } = [];

    public string? CertificateFile { get; init; }

    public string? KeyFile { get; init; }

    /// <summary>Checks the options against each other, and returns what sets Kestrel up by them.</summary>
    public Action<KestrelServerOptions> Prepare(Action<string> log)
    {
        (IPEndPoint endPoint, bool https) = ParseListen();
        bool loopback = IPAddress.IsLoopback(endPoint.Address);
        if (!loopback && UsersFile is null)
        {
            throw new InputException(
                $"{Listen} can be reached from other machines, so it needs authentication. "
                + "Run \"pmuedge-central add-user NAME --users FILE\" and pass --users FILE, or listen on 127.0.0.1.");
        }

        if (https != (CertificateFile is not null))
        {
            throw new InputException(
                "An https:// address in --listen and --https-certificate go together: give both or neither.");
        }

        if (!loopback && !https)
        {
            log($"Warning: passwords travel to {Listen} unencrypted. Use https://, unless a proxy or VPN encrypts them.");
        }

        HttpsConnectionAdapterOptions? tls = CertificateFile is null ? null : LoadCertificate(CertificateFile);
        return kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = 16 * 1024;
            kestrel.Limits.MaxConcurrentConnections = 1000;
            kestrel.Listen(endPoint, listener => _ = tls is null ? listener : listener.UseHttps(tls));
        };
    }

    private (IPEndPoint EndPoint, bool Https) ParseListen()
    {
        IPAddress? address = IPAddress.Loopback;

        // ASP.NET Core's own programs write "every address" as * or +.
        string text = Listen
            .Replace("://*", "://0.0.0.0", StringComparison.Ordinal)
            .Replace("://+", "://0.0.0.0", StringComparison.Ordinal);
        if (Uri.TryCreate(text, UriKind.Absolute, out Uri? url)
            && url is { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "" }
            && (url.Host == "localhost" || IPAddress.TryParse(url.Host, out address)))
        {
            return (new IPEndPoint(address, url.Port), url.Scheme == "https");
        }

        throw new InputException($"--listen is \"{Listen}\", but must be a URL with an IP address, such as {DefaultListen}.");
    }

    /// <summary>A certificate that names no usages may be used for any.</summary>
    private static bool MayServe(X509Certificate2 certificate) => certificate.Extensions.OfType<X509EnhancedKeyUsageExtension>()
        .All(extension => extension.EnhancedKeyUsages.Cast<Oid>().Any(usage => usage.Value == ServerAuthentication));

    private HttpsConnectionAdapterOptions LoadCertificate(string path)
    {
        try
        {
            X509Certificate2Collection chain = [];
            chain.ImportFromPemFile(path);

            // Windows cannot serve with a key that was read straight from PEM.
            using X509Certificate2 pem = X509Certificate2.CreateFromPemFile(path, KeyFile);
            if (!MayServe(pem))
            {
                throw new InputException(
                    $"{path} is not a server's certificate: its extended key usage leaves out serverAuth. "
                    + "Give --https-certificate one that was issued for this server's host name; a client's goes in --certificate-file.");
            }

            X509Certificate2 certificate = X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), password: null);
            return new HttpsConnectionAdapterOptions { ServerCertificate = certificate, ServerCertificateChain = chain };
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new InputException(
                $"Cannot load {path} and its key: {error.Message} --https-certificate and --https-key take PEM files.", error);
        }
    }
}

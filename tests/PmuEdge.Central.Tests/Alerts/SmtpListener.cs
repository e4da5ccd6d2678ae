using System.Collections.Concurrent;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using MimeKit;

namespace PmuEdge.Central.Tests.Alerts;

/// <summary>Just enough of a mail server, on loopback. It has no mailbox whose name starts with "nobody".</summary>
internal sealed class SmtpListener : IDisposable
{
    public const string Password = "pass wörd";

    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly X509Certificate2? _certificate;
    private readonly bool _tlsAtOnce;

    /// <param name="certificate">With one, it offers STARTTLS.</param>
    public SmtpListener(TestCertificate? certificate = null, bool tlsAtOnce = false)
    {
        _certificate = certificate is null ? null : X509Certificate2.CreateFromPemFile(certificate.CertificateFile, certificate.KeyFile);
        _tlsAtOnce = tlsAtOnce;
        _listener.Start();
        _ = Task.Run(async () =>
        {
            while (true)
            {
                _ = TalkAsync(await _listener.AcceptTcpClientAsync());
            }
        });
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    public ConcurrentQueue<(string[] Recipients, MimeMessage Message)> Mails { get; } = [];

    /// <summary>For each attempt to sign in, whether it came over TLS.</summary>
    public ConcurrentQueue<bool> SignIns { get; } = [];

    public void Dispose()
    {
        _listener.Dispose();
        _certificate?.Dispose();
    }

    private async Task TalkAsync(TcpClient client)
    {
        using TcpClient owned = client;
        Stream stream = _tlsAtOnce ? await SecureAsync(client.GetStream()) : client.GetStream();
        StreamReader reader = new(stream);
        List<string> recipients = [];
        async Task SayAsync(string line) => await stream.WriteAsync(Encoding.UTF8.GetBytes(line + "\r\n"));

        await SayAsync("220 test");
        while (await reader.ReadLineAsync() is string line)
        {
            switch (line.Split(' '))
            {
                case ["EHLO", ..]:
                    await SayAsync($"250-test\r\n{(_certificate is null || stream is SslStream ? "" : "250-STARTTLS\r\n")}250 AUTH PLAIN");
                    break;
                case ["STARTTLS"]:
                    await SayAsync("220 go on");
                    reader = new StreamReader(stream = await SecureAsync(stream));
                    break;
                case ["AUTH", "PLAIN", string secret]:
                    SignIns.Enqueue(stream is SslStream);
                    bool known = Encoding.UTF8.GetString(Convert.FromBase64String(secret)) == $"\0desk\0{Password}";
                    await SayAsync(known ? "235 ok" : "535 no");
                    break;
                case ["RCPT", string to]:
                    recipients.Add(to[4..^1]);
                    await SayAsync(to.StartsWith("TO:<nobody") ? "550 no such mailbox" : "250 ok");
                    break;
                case ["DATA"]:
                    await SayAsync("354 go on");
                    Mails.Enqueue(([.. recipients], await ReadMailAsync(reader)));
                    await SayAsync("250 ok");
                    break;
                default:
                    await SayAsync(line == "QUIT" ? "221 bye" : "250 ok");
                    break;
            }
        }
    }

    private static async Task<MimeMessage> ReadMailAsync(StreamReader reader)
    {
        StringBuilder text = new();
        while (await reader.ReadLineAsync() is string line and not ".")
        {
            text.Append(line.StartsWith('.') ? line[1..] : line).Append("\r\n");
        }

        return await MimeMessage.LoadAsync(new MemoryStream(Encoding.UTF8.GetBytes(text.ToString())));
    }

    private async Task<Stream> SecureAsync(Stream plain)
    {
        SslStream secure = new(plain);
        await secure.AuthenticateAsServerAsync(_certificate!);
        return secure;
    }
}

using System.Net.Http.Headers;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;

namespace PmuEdge.Central.Alerts;

/// <summary>
/// A JSON POST. All of the URL but its host and port is taken for a secret, and so is whatever the receiver answers, which may quote it.
/// </summary>
internal sealed class WebhookReceiver(Uri url, int rule) : Receiver(url.AbsoluteUri, $"webhook at {url.Authority} (rule {rule})")
{
    protected override async Task<SendFailure?> DeliverAsync(AlertMessage message, CancellationToken deadline)
    {
        // Alerts are too rare for a kept connection to be still alive.
        using HttpClient client = new(new SocketsHttpHandler { AllowAutoRedirect = false, UseCookies = false, UseProxy = !url.IsLoopback });
        using HttpRequestMessage request = new(HttpMethod.Post, url);
        request.Content = new ByteArrayContent(JsonSerializer.SerializeToUtf8Bytes(message, AlertJson.Default.AlertMessage));
        request.Content.Headers.ContentType = new MediaTypeHeaderValue("application/json");
        request.Headers.Add("User-Agent", "pmuedge-central");
        request.Headers.Add("Idempotency-Key", message.Id);
        if (url.UserInfo.Length > 0)
        {
            string pair = Uri.UnescapeDataString(url.UserInfo.Contains(':') ? url.UserInfo : url.UserInfo + ":");
            request.Headers.Authorization = new AuthenticationHeaderValue("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes(pair)));
        }

        try
        {
            using HttpResponseMessage answer = await client.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, deadline);
            int status = (int)answer.StatusCode;
            return status switch
            {
                >= 200 and < 300 => null,
                >= 300 and < 400 => new($"It answered {status}, a redirect, which is not followed. Give the final URL."),
                400 or 413 or 415 or 422 => new($"It answered {status}. Check that it takes JSON with a \"text\" field.", OfContent: true),
                401 or 403 or 404 or 405 or 410 => new($"It answered {status}. Check the URL and its token."),
                _ => new($"It answered {status}. See its own log."),
            };
        }
        catch (HttpRequestException error)
        {
            return new SendFailure((error.HttpRequestError, error.GetBaseException()) switch
            {
                (HttpRequestError.SecureConnectionError, Exception cause) =>
                    $"TLS failed: {cause.Message.TrimEnd('.')}. Its certificate must bear its name, from a CA that this system trusts.",
                (_, SocketException cause) => $"It cannot be reached: {cause.Message}. Check its host and port.",
                (HttpRequestError.ProxyTunnelError, _) => "The proxy refused the connection. Check HTTPS_PROXY and NO_PROXY.",
                _ => "It hung up, or did not answer in HTTP. Check the port, and whether it wants https://.",
            });
        }
    }
}

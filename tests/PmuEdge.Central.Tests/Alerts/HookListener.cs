using System.Collections.Concurrent;
using System.Net;
using System.Text.Json;

namespace PmuEdge.Central.Tests.Alerts;

/// <summary>A webhook on loopback. Every path has a secret in it.</summary>
internal sealed class HookListener : IDisposable
{
    public const string Secret = "T0KEN";

    private readonly HttpListener _listener = new();
    private readonly string _root = $"http://127.0.0.1:{FreePort.Tcp()}/";

    public HookListener(int status = 200)
    {
        Status = status;
        _listener.Prefixes.Add(_root);
        _listener.Start();
        _ = Task.Run(ServeAsync);
    }

    /// <summary>What it answers; with 0, nothing ever.</summary>
    public int Status { get; set; }

    public string Url => $"{_root}hook/{Secret}?key={Secret}";

    public ConcurrentQueue<(int Status, JsonElement Body, string? Authorization)> Posts { get; } = [];

    public JsonElement[] Taken => [.. Posts.Where(post => post.Status == 200).Select(post => post.Body)];

    public void Dispose() => _listener.Abort();

    private async Task ServeAsync()
    {
        while (true)
        {
            HttpListenerContext context = await _listener.GetContextAsync();
            int status = Status;
            using StreamReader body = new(context.Request.InputStream);
            Posts.Enqueue((status, JsonElement.Parse(await body.ReadToEndAsync()), context.Request.Headers["Authorization"]));
            if (status != 0)
            {
                context.Response.RedirectLocation = $"{_root}elsewhere";
                (context.Response.StatusCode, context.Response.StatusDescription) = (status, Secret);
                context.Response.Close();
            }
        }
    }
}

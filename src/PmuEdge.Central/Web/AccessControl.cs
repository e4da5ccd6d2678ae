using System.Net;
using System.Security.Claims;
using System.Text;
using Microsoft.AspNetCore.Http;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Web;

/// <summary>What every request passes first: who may ask, and from where. It also turns failures into answers.</summary>
/// <param name="users">Null when there is no authentication, which is allowed on loopback only.</param>
internal sealed class AccessControl(UserFile? users, IReadOnlyList<string> allowedHosts, Action<string> log)
{
    private const string ContentSecurityPolicy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

    public async Task Handle(HttpContext context, RequestDelegate next)
    {
        IHeaderDictionary headers = context.Response.Headers;
        headers.ContentSecurityPolicy = ContentSecurityPolicy;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-store";
        headers["Referrer-Policy"] = "same-origin";
        headers["Cross-Origin-Resource-Policy"] = "same-origin";
        try
        {
            CheckHost(context.Request);
            CheckOrigin(context.Request);
            context.Features.Set(await Authenticate(context));
            await next(context);
            int status = context.Response.StatusCode;
            bool noRoute = status is StatusCodes.Status404NotFound or StatusCodes.Status405MethodNotAllowed;
            if (noRoute && !context.Response.HasStarted)
            {
                await context.Error(status, $"There is no {context.Request.Method} {context.Request.Path}.");
            }
        }
        catch (RequestException refused)
        {
            await context.Error(refused.Status, refused.Message);
        }
        catch (BadHttpRequestException refused)
        {
            await context.Error(refused.StatusCode, refused.Message);
        }
        catch (Exception error) when (!context.RequestAborted.IsCancellationRequested)
        {
            string cause = error is StorageException or InputException ? error.Message : error.ToString();
            log($"{context.Request.Method} {context.Request.Path} failed: {cause}");
            if (context.Response.HasStarted)
            {
                // Break the connection, so that half a download cannot pass for a whole one.
                throw;
            }

            string answer = error is StorageException ? error.Message : "See the server's log.";
            await context.Error(StatusCodes.Status500InternalServerError, answer);
        }
    }

    /// <summary>
    /// Any web site can point its own name at 127.0.0.1, and its scripts may then read us (DNS rebinding); the name gives it away.
    /// With authentication any name will do, since a browser sends a password only to the name that it was typed for.
    /// </summary>
    private void CheckHost(HttpRequest request)
    {
        string host = request.Host.Host;
        bool loopback = IPAddress.TryParse(host, out IPAddress? address) && IPAddress.IsLoopback(address);
        if (users is null && !loopback && !allowedHosts.Append("localhost").Contains(host, StringComparer.OrdinalIgnoreCase))
        {
            throw new RequestException(
                $"This server does not answer to the name \"{host}\". Use localhost, or start it with --allow-host.",
                StatusCodes.Status403Forbidden);
        }
    }

    /// <summary>
    /// Browsers say where a request comes from, and a page cannot stop them. A request that does not say is no browser's.
    /// </summary>
    private static void CheckOrigin(HttpRequest request)
    {
        string? site = request.Headers["Sec-Fetch-Site"];
        string? origin = request.Headers.Origin;
        bool ours = site is not null
            ? site is "same-origin" or "none"
            : origin is null || string.Equals(origin.Split("://")[^1], request.Host.Value, StringComparison.OrdinalIgnoreCase);
        if (!ours && ChangeGate.Changes(request.Method))
        {
            throw new RequestException("Changes may not be asked for by another site.", StatusCodes.Status403Forbidden);
        }
    }

    private async Task<Caller> Authenticate(HttpContext context)
    {
        if (users is null)
        {
            return new Caller(null, UserRole.Administrator);
        }

        if (BasicCredentials(context.Request) is not [string name, string password]
            || await users.RoleOf(name, password, context.RequestAborted) is not UserRole role)
        {
            context.Response.Headers.WWWAuthenticate = "Basic realm=\"PmuEdge\", charset=\"UTF-8\"";
            throw new RequestException("A user name and password are needed.", StatusCodes.Status401Unauthorized);
        }

        context.User = new ClaimsPrincipal(new ClaimsIdentity([new Claim(ClaimTypes.Name, name)], "Basic"));
        return new Caller(name, role);
    }

    private static string[] BasicCredentials(HttpRequest request)
    {
        Span<byte> decoded = stackalloc byte[2048];
        return request.Headers.Authorization.ToString().Split(' ', 2) is [string scheme, string encoded]
            && scheme.Equals("Basic", StringComparison.OrdinalIgnoreCase)
            && Convert.TryFromBase64String(encoded, decoded, out int length)
                ? Encoding.UTF8.GetString(decoded[..length]).Split(':', 2)
                : [];
    }
}

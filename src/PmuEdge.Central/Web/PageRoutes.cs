using System.Reflection;
using System.Security.Cryptography;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Net.Http.Headers;

namespace PmuEdge.Central.Web;

/// <summary>The page's files, which are built into the executable.</summary>
internal static class PageRoutes
{
    private const string Folder = "page/";

    public static void Map(IEndpointRouteBuilder routes)
    {
        Assembly assembly = typeof(PageRoutes).Assembly;
        string[] resources = assembly.GetManifestResourceNames();
        foreach (string resource in resources.Where(name => name.StartsWith(Folder, StringComparison.Ordinal)))
        {
            string name = resource[Folder.Length..];
            Lazy<EntityTagHeaderValue> tag = new(() =>
            {
                using Stream content = Open();
                return new EntityTagHeaderValue($"\"{Convert.ToHexString(SHA256.HashData(content), 0, 8)}\"");
            });
            routes.MapMethods(name == "index.html" ? "/" : $"/{name}", [HttpMethods.Get, HttpMethods.Head], context =>
            {
                // Kept, but checked on each use, so that an upgrade shows at once.
                context.Response.Headers.CacheControl = "private, no-cache";
                return TypedResults.Stream(Open(), ContentType(name), entityTag: tag.Value).ExecuteAsync(context);
            });

            Stream Open() => assembly.GetManifestResourceStream(resource)!;
        }
    }

    private static string ContentType(string name) => Path.GetExtension(name) switch
    {
        ".html" => "text/html; charset=utf-8",
        ".css" => "text/css; charset=utf-8",
        ".js" => "text/javascript; charset=utf-8",
        ".svg" => "image/svg+xml",
        _ => "text/plain; charset=utf-8",
    };
}

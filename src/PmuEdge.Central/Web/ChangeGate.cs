using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>Each may do all that those before it may.</summary>
internal enum UserRole
{
    Viewer,
    Operator,
    Administrator,
}

/// <param name="User">Null on a server without users, where everything is allowed.</param>
internal sealed record Caller(string? User, UserRole Role);

/// <summary>
/// Stands before every route. A request that is not GET or HEAD needs an operator and is logged, with nothing for its route to remember.
/// </summary>
internal sealed class ChangeGate(ChangeLog changes, Action<string> log)
{
    public static bool Changes(string method) => !HttpMethods.IsGet(method) && !HttpMethods.IsHead(method);

    public async Task Handle(HttpContext context, RequestDelegate next)
    {
        Caller caller = context.Caller();
        HttpRequest request = context.Request;
        UserRole needed = context.GetEndpoint()?.Metadata.GetMetadata<Permissions.AdministratorsOnly>() is not null ? UserRole.Administrator
            : Changes(request.Method) ? UserRole.Operator
            : UserRole.Viewer;
        if (caller.Role < needed)
        {
            throw new RequestException(
                $"This needs the role {EnumWords.Of(needed)}, and {caller.User} has the role {EnumWords.Of(caller.Role)}. "
                + "Roles are given with: pmuedge-central set-role",
                StatusCodes.Status403Forbidden);
        }

        if (Changes(request.Method) && context.GetEndpoint() is RouteEndpoint)
        {
            long entry = changes.Begin(caller.User, Text.Clip($"{request.Method} {request.Path.Value}{request.QueryString}", 500));
            context.Response.OnStarting(() =>
            {
                try
                {
                    changes.End(entry, context.Features.Get<Permissions.Description>()?.Words, context.Response.StatusCode);
                }
                catch (StorageException error)
                {
                    log($"Cannot log the outcome of {request.Method} {request.Path}: {error.Message}");
                }

                return Task.CompletedTask;
            });
        }

        await next(context);
    }
}

/// <summary>What a route may tell the <see cref="ChangeGate"/>.</summary>
internal static class Permissions
{
    public static void ForAdministrators(this IEndpointConventionBuilder route) => route.WithMetadata(new AdministratorsOnly());

    /// <summary>Puts the change into words for the log, beside its method and path. Call it before answering.</summary>
    public static void Describe(this HttpContext context, string what) => context.Features.Set(new Description(Text.Clip(what, 2000)));

    public static Caller Caller(this HttpContext context) =>
        context.Features.Get<Caller>() ?? throw new InvalidOperationException("The request has not passed AccessControl.");

    internal sealed class AdministratorsOnly;

    internal sealed record Description(string Words);
}

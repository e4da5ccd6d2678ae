using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <param name="Found">How many fit the filters, on all pages.</param>
/// <param name="States">How many of the whole fleet are in each state.</param>
internal sealed record GatewaysAnswer(IReadOnlyList<GatewayView> Gateways, int Found, IReadOnlyDictionary<string, int> States)
{
    public static GatewaysAnswer For(HttpContext context, Func<bool, List<GatewayView>> fleet)
    {
        Query query = new(context, "brief", "gateway", "search", "state", "severity", "offset", "limit");
        (string? named, string? search, string? state) = (query.Text("gateway"), query.Text("search")?.Trim(), query.Text("state"));
        HashSet<string>? names = named is null ? null : [named, .. named.Split(',')];
        Severity? severity = query.Parse("severity", "trouble, warning or ok", EnumWords.Parse<Severity>);
        bool Fits(string? text) => text?.Contains(search ?? "", StringComparison.OrdinalIgnoreCase) == true;

        List<GatewayView> all = fleet(query.Flag("brief") != true);
        List<GatewayView> found = all.FindAll(one => names?.Contains(one.Gateway) != false && (Fits(one.Gateway) || Fits(one.Station))
            && (state ?? one.State) == one.State && (severity ?? one.Severity) == one.Severity);
        int limit = query.Text("limit") is null ? found.Count : query.Limit();
        return new([.. found.Skip(query.Offset()).Take(limit)], found.Count, all.CountBy(one => one.State).ToDictionary());
    }
}

internal sealed record StatesAnswer(IReadOnlyList<StateSpan> States);

/// <param name="Left">Those for which there was nothing to do.</param>
internal sealed record RosterAnswer(IReadOnlyList<string> Done, IReadOnlyList<string> Left);

/// <summary>Who belongs to the fleet, and when each was watching.</summary>
internal sealed class FleetRoutes(Database database, TimeProvider clock)
{
    private const int MostAtOnce = 10_000;

    private readonly Roster _roster = new(database, clock);
    private readonly Coverage _coverage = new(database, clock);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/watching", context =>
        {
            Query query = new(context, "hours", "gateway", "offset", "limit");
            WatchPage page = _coverage.Page(query.Hours(), query.Text("gateway"), query.Offset(), query.Limit());
            return context.Json(page, ApiJson.Default.WatchPage);
        });
        routes.MapGet("/api/states", context =>
        {
            Query query = new(context, "gateway", "limit");
            string gateway = query.Text("gateway") ?? throw new RequestException("Name the gateway, as in ?gateway=north.");
            return context.Json(new StatesAnswer([.. _coverage.History(gateway).Take(query.Limit())]), ApiJson.Default.StatesAnswer);
        });
        routes.MapPost("/api/gateways/expect", context => Change(context, "Expected", Expect)).ForAdministrators();
        routes.MapPost("/api/gateways/retire", context => Change(context, "Retired", _roster.Retire)).ForAdministrators();
    }

    private static async Task Change(HttpContext context, string verb, Func<string[], string[]> change)
    {
        JsonElement body = await JsonBody.ReadAsync(context, """{"gateways": ["north"]}""", ["gateways"], JsonBody.Large);
        string[] names = [.. body.Items("gateways", MostAtOnce, "names", item => item.ValueKind == JsonValueKind.String)
            .Select(item => item.GetString()!).Distinct()];
        string[] done = change(names);
        context.Describe($"{verb} {done.Length}: {string.Join(", ", done)}");
        await context.Json(new RosterAnswer(done, [.. names.Except(done)]), ApiJson.Default.RosterAnswer);
    }

    private string[] Expect(string[] names) => Array.Find(names, name => Topics.NameProblem(name) is not null) is string bad
        ? throw new RequestException(
            $"\"{Text.Clip(bad, 80)}\" is no gateway's name, so none was added. A name has {Topics.NameProblem(bad)}.")
        : _roster.Expect(names);
}

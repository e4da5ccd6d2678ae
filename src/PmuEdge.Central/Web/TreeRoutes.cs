using System.Globalization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Analytics.Labels;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

internal sealed record TreesAnswer(IReadOnlyList<StoredTree> Trees);

internal sealed record TreeAnswer(StoredTree Tree, string SignedFor, IReadOnlyList<string> Labels, IReadOnlyList<GatewayOffer> Gateways);

/// <summary>Uploading a signed tree, trying it on stored events, offering it and going back. docs/api.md is the reference.</summary>
internal sealed class TreeRoutes(TreeStore trees, EventStore events)
{
    private const string Route = "/api/trees/{serial}";

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/trees", context => List(context, new Query(context, "limit").Limit()));
        routes.MapPost("/api/trees", Upload).ForAdministrators();
        routes.MapGet(Route, context => Show(context, Named(context)));
        routes.MapDelete(Route, Remove).ForAdministrators();
        routes.MapGet($"{Route}/preview", Preview);
        routes.MapPost($"{Route}/offer", Offer).ForAdministrators();
        routes.MapPost($"{Route}/withdraw", Withdraw).ForAdministrators();
    }

    private static DecisionTree Parsed(SignedTree signed) => DecisionTree.Parse(signed.Tree, $"Tree {signed.Serial}");

    private static string Words(SignedTree signed) => $"tree {Parsed(signed).Version} (serial {signed.Serial})";

    private static string Words(string[] gateways) => gateways.Length == 0 ? "no further gateway"
        : string.Join(", ", gateways.Take(20)) + (gateways.Length > 20 ? $" and {gateways.Length - 20} more" : "");

    private static RequestException Conflict(string message) => new(message, StatusCodes.Status409Conflict);

    private static RequestException Absent(object? serial) => new($"There is no tree with serial {serial}.", StatusCodes.Status404NotFound);

    private SignedTree Named(HttpContext context)
    {
        string? text = context.GetRouteValue("serial") as string;
        return long.TryParse(text, CultureInfo.InvariantCulture, out long serial) && trees.Signed(serial) is { } signed
            ? signed
            : throw Absent(text);
    }

    private List<GatewayOffer> FleetOf(SignedTree signed) => Rollout.Of(signed, trees.Fleet(signed.Serial));

    private Task List(HttpContext context, int limit) => context.Json(new TreesAnswer(trees.Latest(limit)), ApiJson.Default.TreesAnswer);

    private Task Show(HttpContext context, SignedTree signed)
    {
        StoredTree stored = trees.Find(signed.Serial) ?? throw Absent(signed.Serial);
        TreeAnswer answer = new(stored, signed.Gateways!, [.. Parsed(signed).Root.Labels().Order()], FleetOf(signed));
        return context.Json(answer, ApiJson.Default.TreeAnswer);
    }

    private async Task Upload(HttpContext context)
    {
        (SignedTree signed, DecisionTree tree) = await TreeRequest.ReadSignedAsync(context);
        if (!trees.Add(signed, tree.Version, context.User.Identity?.Name))
        {
            throw Conflict($"Another tree has the serial {signed.Serial}. Sign this one again.");
        }

        context.Describe($"Uploaded {Words(signed)}, signed with key {SignerKey.IdOf(signed.Key!)} for {signed.Gateways}");
        await Show(context, signed);
    }

    private Task Remove(HttpContext context) =>
        trees.Remove(Named(context).Serial) ? List(context, limit: 100) : throw Conflict("A tree that has been offered is kept.");

    private Task Preview(HttpContext context)
    {
        SignedTree signed = Named(context);
        ILookup<bool, string> signedFor = FleetOf(signed).ToLookup(one => one.State != OfferState.NotForIt, one => one.Gateway);
        string[]? gateways = signedFor.Contains(false) ? [.. signedFor[true]] : null;
        return context.Json(TreePreview.Of(Parsed(signed), events, gateways), ApiJson.Default.TreePreview);
    }

    private async Task Offer(HttpContext context)
    {
        SignedTree signed = Named(context);
        string[] gateways = await ChooseAsync(
            context, signed, one => one.CanOffer, OfferState.Waiting, OfferState.Running, OfferState.Refused, OfferState.Unable);
        context.Describe($"Offered {Words(signed)} to {Words(gateways)}");
        trees.Offer(signed.Serial, gateways, context.User.Identity?.Name);
        await Show(context, signed);
    }

    private async Task Withdraw(HttpContext context)
    {
        SignedTree signed = Named(context);
        string[] gateways = await ChooseAsync(context, signed, one => one.CanGoBack, OfferState.GoingBack, OfferState.Withdrawn);
        context.Describe($"Withdrew {Words(signed)} from {Words(gateways)}");
        trees.Withdraw(signed.Serial, gateways, context.User.Identity?.Name);
        await Show(context, signed);
    }

    /// <param name="done">The states of gateways for which it has been done already, so that to ask twice is no error.</param>
    private async Task<string[]> ChooseAsync(HttpContext context, SignedTree signed, Func<GatewayOffer, bool> can, params OfferState[] done)
    {
        string[]? named = await TreeRequest.ReadGatewaysAsync(context);
        Dictionary<string, GatewayOffer> fleet = FleetOf(signed).ToDictionary(one => one.Gateway);
        bool Fits(GatewayOffer one) => can(one) || done.Contains(one.State);
        GatewayOffer[] chosen = named is null ? [.. fleet.Values.Where(Fits)] :
        [
            .. named.Select(name => fleet.GetValueOrDefault(name)
                ?? throw new RequestException($"No gateway \"{name}\" has been heard from.", StatusCodes.Status404NotFound)),
        ];
        if (chosen.Length == 0 || !chosen.All(Fits))
        {
            string who = chosen.FirstOrDefault(one => !Fits(one)) is { } unfit ? $"{unfit.Gateway}, where it is {EnumWords.Of(unfit.State)}"
                : "any gateway";
            throw Conflict($"That cannot be done for {who}. A tree is offered only to those that it is signed for; "
                + "once it is withdrawn or passed, sign it again. A gateway goes back one step.");
        }

        return [.. chosen.Where(can).Select(one => one.Gateway)];
    }
}

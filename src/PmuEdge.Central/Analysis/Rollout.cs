using PmuEdge.Central.Delivery;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Analysis;

/// <summary>Where one tree stands at one gateway, the most pressing first.</summary>
internal enum OfferState
{
    Refused,
    Waiting,
    GoingBack,
    Running,
    NotOffered,
    Withdrawn,

    /// <summary>The gateway has had this serial or a later one, and runs another tree.</summary>
    Passed,

    /// <summary>It takes no trees: by its release, or by its settings.</summary>
    Unable,
    NotForIt,
}

/// <param name="Running">The version of the tree that it runs, whichever that is.</param>
/// <param name="Refused">A <see cref="TreeRefusal"/>.</param>
/// <param name="LastRefusal">In words, of the last offer that it had, whoever sent that.</param>
internal sealed record GatewayOffer(
    string Gateway, OfferState State, string? Message, string? Running, string? Refused, string? LastRefusal,
    bool CanOffer, bool CanGoBack);

/// <summary>Puts a gateway's standing into a state and words.</summary>
internal static class Rollout
{
    public static List<GatewayOffer> Of(SignedTree tree, IEnumerable<TreeStanding> fleet)
    {
        string key = SignerKey.IdOf(tree.Key!);

        // A tree may name a thousand gateways, which must not each be tried as a pattern on each of the fleet.
        ILookup<bool, string> names = tree.Gateways!.Split(',').ToLookup(name => name.AsSpan().ContainsAny('*', '?'));
        (HashSet<string> plain, SignedTree patterns) = ([.. names[false]], tree with { Gateways = string.Join(',', names[true]) });
        return [.. fleet.Select(one => plain.Contains(one.Gateway) || patterns.IsFor(one.Gateway)
            ? Of(one, tree.Serial, key)
            : new GatewayOffer(one.Gateway, OfferState.NotForIt, null, one.Running, null, one.Refusal, false, false))
            .OrderBy(one => one.State)];
    }

    private static GatewayOffer Of(TreeStanding one, long serial, string key)
    {
        (OfferState state, string? message, string? refused) = Judge(one, serial, key);
        bool runs = one.Report?.Serial == serial;
        bool isSpent = one.Report?.Latest >= serial;
        bool canOffer = !isSpent && (one.Withdrawn is null || (one.Withdrawn == false && !one.Pending));
        bool canGoBack = runs ? one.Withdrawn != true && one.Report!.Before is not null : one.Withdrawn == false && !isSpent;
        return new GatewayOffer(one.Gateway, state, message, one.Running, refused, one.Refusal, canOffer, canGoBack);
    }

    private static (OfferState, string?, string?) Judge(TreeStanding one, long serial, string key)
    {
        bool isOffered = one.Withdrawn == false;
        OfferState barred = isOffered ? OfferState.Refused : one.Withdrawn is null ? OfferState.NotOffered : OfferState.Withdrawn;
        return one switch
        {
            { Refused: not null } => (OfferState.Refused, one.Reason, one.Refused),
            { Withdrawn: true, Report.Serial: long runs } when runs == serial => (OfferState.GoingBack, Delay(one), null),
            { Report: { Serial: long runs } report } when runs == serial =>
                (OfferState.Running, report.Before is null ? "It has gone back to this one." : $"It can go back to {report.Before}.", null),
            { Report: null, HasHealth: true } =>
                (OfferState.Unable, $"Its release is too old.{(isOffered ? " It gets this tree once it is upgraded." : "")}", null),
            { TakesRequests: false } => (OfferState.Unable, "It takes no requests: see enabled under [requests].", null),
            { Report.Keys: [] } => (isOffered ? barred : OfferState.Unable,
                "It takes no trees until tree_signers_file is set.", isOffered ? TreeRefusal.NoKey : null),
            { Report.Keys: { } keys } when !keys.Contains(key) =>
                (barred, $"Its tree_signers_file lacks key {key}.", isOffered ? TreeRefusal.WrongKey : null),
            { Withdrawn: true } => (OfferState.Withdrawn, one.Pending ? $"It has yet to hear of that. {Delay(one)}".TrimEnd() : null, null),
            { Pending: true } => (OfferState.Waiting, Delay(one), null),
            { Report: { } report } when report.Latest >= serial => (OfferState.Passed,
                report.SetAside ?? "It has had this serial or a later one. To offer this tree, sign it again.", null),
            _ => (OfferState.NotOffered, null, null),
        };
    }

    private static string? Delay(TreeStanding one) => one switch
    {
        { Link: not (null or "online") } => "It is offline, and is told when it returns.",
        { Report: null } => $"It has not said that it takes trees. It is asked {OfferSender.TriesOfStranger} times at each connection.",
        _ => null,
    };
}

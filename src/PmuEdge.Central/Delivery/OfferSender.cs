using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Delivery;

/// <summary>
/// Decides when to send an offer or a withdrawal: a gateway's in the order of their serials, each until it is answered. Only the timing is
/// in memory, so a restart or a change of the leading server loses nothing.
/// </summary>
internal sealed class OfferSender(TreeStore trees, TimeProvider clock)
{
    public const int TriesOfStranger = 5;

    private const int RequestsInRound = 50;

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan ShortestWait = TimeSpan.FromSeconds(3), LongestWait = TimeSpan.FromMinutes(30);

    private readonly long _started = clock.GetTimestamp();
    private Dictionary<PendingOffer, (int Tries, TimeSpan Due)> _sent = [];
    private TimeSpan _nextLook;

    private TimeSpan Now => clock.GetElapsedTime(_started);

    /// <summary>The requests that are due, which count as sent.</summary>
    public List<(string Gateway, RequestMessage Request)> TakeRound()
    {
        if (Now < _nextLook)
        {
            return [];
        }

        try
        {
            return Fill();
        }
        catch (StorageException)
        {
            // The writer reports a failing database. What was not sent stays pending.
            return [];
        }
        finally
        {
            _nextLook = Now + Interval;
        }
    }

    /// <summary>The last tree that it missed is to run, and the one before is its way back. Earlier ones would only pass through.</summary>
    private static PendingOffer Next(IEnumerable<PendingOffer> ofGateway) =>
        ofGateway.Where(offer => !offer.Withdraw).TakeLast(2).ToArray() is [PendingOffer wayBack, _] ? wayBack : ofGateway.First();

    private List<(string, RequestMessage)> Fill()
    {
        // The link is part of the key, so a gateway that has come back is tried at once.
        _sent = trees.Pending().Where(offer => Topics.NameProblem(offer.Gateway) is null).GroupBy(offer => offer.Gateway).Select(Next)
            .ToDictionary(offer => offer, _sent.GetValueOrDefault);
        PendingOffer[] due =
        [
            .. _sent.Where(one => one.Value.Due <= Now && (one.Key.HasReported || one.Value.Tries < TriesOfStranger))
                .OrderBy(one => one.Value.Due).Take(RequestsInRound).Select(one => one.Key),
        ];
        Dictionary<long, SignedTree?> signed = due.Select(one => one.Serial).Distinct().ToDictionary(serial => serial, trees.Signed);
        foreach (PendingOffer offer in due)
        {
            // One that only seems to be away is still tried, but seldom.
            int tries = _sent[offer].Tries;
            TimeSpan wait = offer.Link is null or "online" ? ShortestWait * (1 << Math.Min(tries, 10)) : LongestWait;
            _sent[offer] = (tries + 1, Now + (wait < LongestWait ? wait : LongestWait));
        }

        return [.. due.Select(offer => (offer.Gateway, new RequestMessage { Offer = signed[offer.Serial], Withdraw = offer.Withdraw }))];
    }
}

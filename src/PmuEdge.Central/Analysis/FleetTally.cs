using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Analysis;

/// <summary>
/// The fleet's size and trouble, which every open page asks for each second. Judging a large fleet is too much for that, so its tally is
/// renewed in the background and may be some seconds old.
/// </summary>
internal sealed class FleetTally(Fleet fleet, TimeProvider clock)
{
    private const int Large = 2000;

    private static readonly TimeSpan Fresh = TimeSpan.FromSeconds(5), Stale = TimeSpan.FromSeconds(30);

    private volatile Tally? _latest;
    private int _renewing;

    public (int Gateways, int InTrouble) Now()
    {
        Tally tally = _latest is { Gateways: >= Large } kept && clock.GetElapsedTime(kept.Taken) < Stale ? kept : Take();
        if (clock.GetElapsedTime(tally.Taken) > Fresh && Interlocked.Exchange(ref _renewing, 1) == 0)
        {
            _ = Task.Run(Renew);
        }

        return (tally.Gateways, tally.InTrouble);
    }

    private Tally Take()
    {
        List<GatewayView> gateways = fleet.Gateways();
        return _latest = new Tally(gateways.Count, gateways.Count(gateway => gateway.Severity == Severity.Trouble), clock.GetTimestamp());
    }

    private void Renew()
    {
        try
        {
            Take();
        }
        catch (StorageException)
        {
            // The next to ask is told of it.
            _latest = null;
        }
        finally
        {
            _renewing = 0;
        }
    }

    private sealed record Tally(int Gateways, int InTrouble, long Taken);
}

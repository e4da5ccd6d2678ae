using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Delivery;

/// <summary>
/// Tells the leader when events may be stuck with another server. A broker may go on giving a dead one its share, and a gateway's last
/// event leaves no hole, so only its ledger shows it.
/// </summary>
internal sealed class GroupWatch(Database database, TimeProvider clock)
{
    private static readonly TimeSpan Interval = TimeSpan.FromMinutes(1), Mourning = TimeSpan.FromDays(1);

    private bool _led = database.Leads;
    private int _most;
    private long _completeAt, _doubtedAt;

    /// <summary>True when this server has begun to lead, when another has gone, and each minute that it stays away.</summary>
    public bool TakeDoubt()
    {
        (bool leads, int hearers) = (database.Leads, database.Hearers);
        if (hearers >= _most || clock.GetElapsedTime(_completeAt) > Mourning)
        {
            (_most, _completeAt, _doubtedAt) = (hearers, clock.GetTimestamp(), 0);
        }

        bool doubt = leads && (!_led || (hearers < _most && (_doubtedAt == 0 || clock.GetElapsedTime(_doubtedAt) > Interval)));
        (_led, _doubtedAt) = (leads, doubt ? clock.GetTimestamp() : _doubtedAt);
        return doubt;
    }
}

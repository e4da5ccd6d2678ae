using System.Diagnostics;
using PmuEdge.Gateway.Storage;

namespace PmuEdge.Gateway.Uplink;

/// <summary>
/// Some brokers hang up on a packet that is too large, and a flaky link looks just the same. So an event that keeps meeting a hang-up goes
/// without its detail, to let the others through, and is then tried whole again at growing intervals until that too has arrived.
/// </summary>
internal sealed class HangUps
{
    private const int ToSuspect = 5, OnceSuspected = 2, MostRunsOwed = 64;

    private static readonly TimeSpan FirstDelay = TimeSpan.FromSeconds(5), LongestDelay = TimeSpan.FromHours(1);

    private readonly NumberSet _owedWhole = new();
    private TimeSpan _delay = FirstDelay;
    private long _delayedAt, _sequence;
    private int _count, _suspectBytes = int.MaxValue;

    /// <summary>How long until an event is to be tried whole again; null if none is owed.</summary>
    public TimeSpan? Wait => _owedWhole.Count > 0 ? _delay - Stopwatch.GetElapsedTime(_delayedAt) : null;

    public void Count(OutboxEntry sent) => (_count, _sequence) = (sent.Sequence == _sequence ? _count + 1 : 1, sent.Sequence);

    /// <summary>Every other try is in full, in case the fault was not the event's.</summary>
    public bool CallForLessDetail(OutboxEntry next) =>
        next.Sequence == _sequence && _count - (next.Json.Length >= _suspectBytes ? OnceSuspected : ToSuspect) is >= 0 and int beyond
        && beyond % 2 == 0;

    public void Accepted(OutboxEntry sent, bool whole)
    {
        if (whole)
        {
            _delay = _owedWhole.Remove(sent.Sequence, sent.Sequence).Count > 0 ? TimeSpan.Zero : _delay;
            _suspectBytes = sent.Json.Length >= _suspectBytes ? int.MaxValue : _suspectBytes;
        }
        else if (CallForLessDetail(sent) && _owedWhole.Runs.Count < MostRunsOwed)
        {
            (_delay, _delayedAt) = _owedWhole.Count == 0 ? (FirstDelay, Stopwatch.GetTimestamp()) : (_delay, _delayedAt);
            _owedWhole.Add(sent.Sequence, sent.Sequence);
            _suspectBytes = Math.Min(_suspectBytes, sent.Json.Length);
        }

        _count = sent.Sequence == _sequence ? 0 : _count;
    }

    /// <summary>An event that is due to be tried whole.</summary>
    public OutboxEntry? NextOwed(Outbox outbox)
    {
        if (!(Wait <= TimeSpan.Zero) || outbox.TakeSent(_owedWhole) is not { } next)
        {
            return null;
        }

        _owedWhole.Add(next.Sequence, next.Sequence);
        _delay = TimeSpan.FromTicks(Math.Clamp(_delay.Ticks * 3, FirstDelay.Ticks, LongestDelay.Ticks));
        _delayedAt = Stopwatch.GetTimestamp();
        return next;
    }
}

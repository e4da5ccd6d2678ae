using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>
/// The only way in. A request replaces the one before, so nothing piles up, and serving it reads the card but does not write to it,
/// unless it brings a tree that passes every check. Its limits outlive a connection.
/// </summary>
internal sealed class Requests(Outbox outbox, Log log, TimeProvider clock)
{
    public const int Burst = 20, OfferBurst = 12;

    // The server's own question, after events, is lost as easily as they are. So once one has asked, it is told unasked.
    private static readonly TimeSpan TellAfter = TimeSpan.FromSeconds(5);

    private readonly Allowance _requests = new(Burst, TimeSpan.FromSeconds(10), clock);
    private readonly Allowance _offers = new(OfferBurst, TimeSpan.FromMinutes(1), clock);
    private readonly Allowance _bytes = new(4.0 * Math.Max(outbox.MaxBytes, 16 << 20), TimeSpan.FromDays(1), clock);
    private readonly Allowance _lines = new(10, TimeSpan.FromMinutes(10), clock);
    private NumberSet _wanted = new();
    private Task<string>? _judging;
    private bool _wasAsked, _owesReply;
    private long? _eventSentAt;

    /// <summary>How long until another request may be taken.</summary>
    public TimeSpan Wait => _requests.Wait;

    /// <summary>How long until another offer may be taken; null while one is being judged.</summary>
    public TimeSpan? OfferWait => _judging is null ? _offers.Wait : null;

    /// <summary>How long until a reply is due; null if none is.</summary>
    public TimeSpan? ReplyWait =>
        _owesReply && _wanted.Count == 0 ? TimeSpan.Zero
        : _eventSentAt is long sent ? TellAfter - clock.GetElapsedTime(sent)
        : null;

    public bool WantsSpans { get; private set; }

    /// <returns>The record that it asks for, if any.</returns>
    public RecordRequest? Take(ReadOnlySpan<byte> payload)
    {
        _requests.TrySpend();
        if (RequestMessage.Parse(payload) is not { } request)
        {
            Note(LogLevel.Warning, $"a request of {payload.Length} bytes is malformed or over its limits, and is ignored");
            return null;
        }

        if (request is { Record: not null, Resend: null, Unwatched: false })
        {
            return request.Record;
        }

        (_wanted, _wasAsked, _owesReply, WantsSpans) = (new NumberSet(), true, true, WantsSpans || request.Unwatched);
        foreach (NumberRange range in request.OutboxId == outbox.Id ? request.Resend ?? [] : [])
        {
            _wanted.Add(range.First, range.Last);
        }

        if (_wanted.Count > 0)
        {
            Note(LogLevel.Info, $"the server asks again for {_wanted.Count} events, from number {_wanted.From(0)}");
        }

        return request.Record;
    }

    /// <summary>On the pool, so that no event waits for a signature or for the disk.</summary>
    public void TakeOffer(Func<string> judge, Action wake)
    {
        _offers.TrySpend();
        _judging = Task.Run(judge);
        _judging.ContinueWith(_ => wake(), TaskScheduler.Default);
    }

    /// <summary>Owes a reply for an offer that has been judged.</summary>
    public void CollectOutcome()
    {
        if (_judging is { IsCompleted: true })
        {
            Note(LogLevel.Info, _judging.Result);
            (_judging, _owesReply) = (null, true);
        }
    }

    public OutboxEntry? NextResend()
    {
        if (_wanted.Count == 0 || outbox.TakeSent(_wanted) is not { } next)
        {
            return null;
        }

        if (_bytes.TrySpend(next.Json.Length))
        {
            return next;
        }

        Note(LogLevel.Warning, "so much has been sent again today that the rest must wait; check why the server keeps asking");
        DropResends();
        return null;
    }

    public void TryAgain(OutboxEntry refused) => _wanted.Add(refused.Sequence, refused.Sequence);

    /// <summary>The server asks again for what it still lacks.</summary>
    public void DropResends() => _wanted = new NumberSet();

    public void EventSent() => _eventSentAt ??= _wasAsked ? clock.GetTimestamp() : null;

    public void Replied() => (_owesReply, _eventSentAt, WantsSpans) = (_owesReply && _wanted.Count > 0, null, false);

    public void Note(LogLevel level, string text)
    {
        if (_lines.TrySpend())
        {
            log.Write(level, _lines.Wait > TimeSpan.Zero ? $"{text}; further requests are logged once a minute" : text);
        }
    }
}

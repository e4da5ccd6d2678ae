namespace PmuEdge.Messaging;

/// <summary>What a gateway says of its numbered events, in health and in replies.</summary>
internal sealed record Ledger
{
    /// <summary>Far beyond any gateway's life, and small enough to be summed.</summary>
    public const long HighestNumber = 1_000_000_000_000;

    /// <summary>The state folder's identity. Numbers count from 1 within it.</summary>
    public required string OutboxId { get; init; }

    /// <summary>The highest number given.</summary>
    public required long Issued { get; init; }

    /// <summary>No event with a lower number can be sent again.</summary>
    public required long HeldFrom { get; init; }

    /// <summary>The latest losses.</summary>
    public IReadOnlyList<Loss>? Lost { get; init; }

    /// <summary>Numbers up to this one were given under another gateway name.</summary>
    public long? NamedAfter { get; init; }

    /// <summary>When, by the gateway's clock, it had no other events. Null while some wait for a number.</summary>
    public DateTime? Time { get; init; }

    public bool TakesRequests { get; init; }
}

/// <summary>Events that a gateway cannot deliver.</summary>
/// <param name="From">The onset of the first, if that is known, as <paramref name="To"/> is of the last.</param>
internal sealed record Loss(long First, long Last, DateTime? From = null, DateTime? To = null);

/// <summary>From the first to the last, both included. A class, since each kind of struct costs AOT its own copy of a list.</summary>
internal sealed record NumberRange(long First, long Last);

/// <summary>A gateway's answer to a request, once it has sent what it could.</summary>
/// <param name="Unwatched">Its latest spans, if they were asked for.</param>
internal sealed record ReplyMessage(string Gateway, Ledger Ledger, IReadOnlyList<UnwatchedReport>? Unwatched, TreeReport? Trees = null);

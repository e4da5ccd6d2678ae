using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>An MQTT message, checked and ready to store.</summary>
internal abstract record Message
{
    public string Topic { get; init; } = "";

    public DateTime Received { get; init; }

    /// <summary>The broker kept it from some earlier time, so it does not show that the gateway is alive now.</summary>
    public bool Retained { get; init; }
}

/// <param name="VoltageChange">
/// The voltage's largest move, as a share of its level before, up to 1; null when the event does not say.
/// </param>
/// <param name="Json">The payload as it came.</param>
internal sealed record ReceivedEvent(
    string Gateway, string Id, string Station, string Line, DateTime Time, string Label, double Score, double Threshold,
    TimeQuality Clock, double? VoltageChange, double? FrequencyChangeHz, string? Trigger, EventRole Role, EventSize Size,
    string Json) : Message
{
    /// <summary>Null for an event with no number.</summary>
    public EventPlace? Place { get; init; }
}

internal sealed record ReceivedStatus(string Gateway, ConnectionState Link) : Message;

/// <param name="Problems">One to a line, as are <paramref name="Storms"/>, and <paramref name="Notes"/>, which need no action.</param>
internal sealed record ReceivedHealth(
    string Gateway, string State, string Problems, string Notes, string? Version, string? Tree, long? EventsWaiting,
    DateTime? CertificateExpires, double? IntervalSeconds, string Storms, double? UptimeSeconds, long? OpenDisturbances,
    long? EventsSummed, string Json) : Message
{
    public IReadOnlyList<UnwatchedLine> Unwatched { get; init; } = [];

    public Ledger? Ledger { get; init; }

    public TreeReport? Trees { get; init; }
}

internal sealed record ReceivedReply(string Gateway, Ledger Ledger, IReadOnlyList<UnwatchedLine> Unwatched) : Message
{
    /// <summary>Whether it answers a request for the spans, even with none. A gateway also tells its ledger unasked.</summary>
    public bool ListsSpans { get; init; }

    public TreeReport? Trees { get; init; }
}

/// <param name="Gateway">By the topic, which a broker's ACL vouches for.</param>
internal sealed record ReceivedPiece(string Gateway, RecordPiece Piece) : Message;

/// <param name="Seconds">How much of the span was blind.</param>
internal sealed record UnwatchedLine(string Gateway, string Station, string Line, DateTime From, DateTime To, double Seconds, string Cause);

/// <summary>An empty status message, which is how MQTT clears a retained one: the gateway has been taken out of service.</summary>
internal sealed record Retirement(string Gateway) : Message;

/// <param name="Payload">As much of the payload as an event may have.</param>
internal sealed record Refusal(RefusalReason Reason, string Detail, long Bytes, byte[] Payload) : Message;

internal enum ConnectionState
{
    Online,
    Stopped,
    Lost,

    /// <summary>An administrator has named it, and nothing has come from it.</summary>
    Expected,
}

internal enum RefusalReason
{
    Malformed,
    Oversized,
    WrongGateway,
    NewerSchema,
    ReusedId,
}

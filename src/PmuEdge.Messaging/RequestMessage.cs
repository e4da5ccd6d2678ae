using System.Text.Json;
using System.Text.Json.Serialization;

namespace PmuEdge.Messaging;

/// <summary>What the server asks of a gateway. One that asks for nothing still gets the ledger.</summary>
internal sealed record RequestMessage
{
    public const int MaxBytes = 2048, MaxRanges = 32;

    /// <summary>Whose numbers <see cref="Resend"/> means.</summary>
    public string? OutboxId { get; init; }

    public IReadOnlyList<NumberRange>? Resend { get; init; }

    /// <summary>Asks for the latest unwatched spans too.</summary>
    public bool Unwatched { get; init; }

    /// <summary>A request for a record and nothing else leaves the resends of an earlier one as they are, and gets no ledger.</summary>
    public RecordRequest? Record { get; init; }

    /// <summary>A request with an offer asks for nothing else, and leaves those for resends and records as they are.</summary>
    public SignedTree? Offer { get; init; }

    /// <summary>True if <see cref="Offer"/> is not to run, now or ever.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Withdraw { get; init; }

    public static byte[] For(SignedTree offer, bool withdraw) =>
        MessageJson.ToUtf8(new RequestMessage { Offer = offer, Withdraw = withdraw }, MessageJson.Default.RequestMessage);

    /// <summary>Null for anything that is no request within the limits.</summary>
    public static RequestMessage? Parse(ReadOnlySpan<byte> json, int maxBytes = MaxBytes)
    {
        try
        {
            RequestMessage? request = json.Length > maxBytes ? null : JsonSerializer.Deserialize(json, MessageJson.Default.RequestMessage);
            bool badRanges = request?.Resend is { } ranges && (ranges.Count > MaxRanges || !ranges.All(IsSound));
            return badRanges || (request?.Record is { } record && !IsSound(record)) ? null : request;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static bool IsSound(RecordRequest record) =>
        RecordRequest.IsEventId(record.Id) && record.Offset is >= 0 and <= RecordPiece.MaxTotalBytes;

    private static bool IsSound(NumberRange? range) =>
        range is { First: >= 1, Last: <= Ledger.HighestNumber } && range.First <= range.Last;
}

using System.Text.Json;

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

    /// <summary>Null for anything that is no request within the limits.</summary>
    public static RequestMessage? Parse(ReadOnlySpan<byte> json)
    {
        try
        {
            RequestMessage? request = json.Length > MaxBytes ? null : JsonSerializer.Deserialize(json, MessageJson.Default.RequestMessage);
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

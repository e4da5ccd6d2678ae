using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>An event's place in its gateway's outbox.</summary>
internal sealed record EventPlace(string OutboxId, long Sequence);

/// <summary>Reads what messages say of events' numbers. What is not of the expected shape is passed over, as if it were absent.</summary>
internal static class LedgerReader
{
    private const int MaxIdLength = 64, MaxLosses = 64;

    public static EventPlace? Place(JsonElement found) =>
        (Id(found), Count(found, "sequence")) is (string id, > 0 and long sequence) ? new EventPlace(id, sequence) : null;

    public static Ledger? Read(JsonElement ledger) =>
        (Id(ledger), Count(ledger, "issued"), Count(ledger, "held_from")) is (string id, long issued, long heldFrom)
            ? new Ledger
            {
                OutboxId = id,
                Issued = issued,
                HeldFrom = heldFrom,
                Lost = ledger.Field("lost") is { ValueKind: JsonValueKind.Array } lost
                    ? [.. lost.EnumerateArray().Take(MaxLosses).Select(ReadLoss).OfType<Loss>()]
                    : null,
                NamedAfter = Count(ledger, "named_after"),
                Time = IsoTime.Parse(ledger.Text("time")),
                TakesRequests = ledger.Field("takes_requests").ValueKind == JsonValueKind.True,
            }
            : null;

    private static Loss? ReadLoss(JsonElement loss) =>
        (Count(loss, "first"), Count(loss, "last")) is (long first, long last) && first <= last
            ? new Loss(first, last, IsoTime.Parse(loss.Text("from")), IsoTime.Parse(loss.Text("to")))
            : null;

    private static string? Id(JsonElement json) => json.Text("outbox_id") is { Length: > 0 and <= MaxIdLength } id ? id : null;

    private static long? Count(JsonElement json, string name) =>
        json.Number(name) is >= 0 and <= Ledger.HighestNumber and double number && double.IsInteger(number) ? (long)number : null;
}

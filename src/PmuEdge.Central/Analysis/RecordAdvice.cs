using System.Text.Json;
using PmuEdge.Analytics.Labels;
using PmuEdge.Central.Delivery;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Analysis;

/// <param name="Wanted">The server is still asking for it.</param>
/// <param name="Message">The state in plain words, with the cure where there is one.</param>
/// <param name="Name">Of its files, by C37.232 and without an extension.</param>
internal sealed record RecordView(
    FetchState State, bool Wanted, string Message, int Bytes, int? TotalBytes, string? Name, DateTime? Asked, string? AskedBy);

/// <summary>Says where an event's record stands, and why it has not come.</summary>
internal sealed class RecordAdvice(FetchStore records, RecordFetcher fetcher, CentralOptions options)
{
    private const string Forbids = "The gateway’s settings let no record leave it. Set send = true under [records] there and reload it";
    private const string ByHand = "copy the record on the gateway with “pmuedge records”";

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(12), PatienceWhenBusy = TimeSpan.FromMinutes(3);

    public RecordView Of(StoredEvent stored)
    {
        if (records.Find(stored.Number) is not { } record)
        {
            string? whyNot = WhyNone(JsonElement.Parse(stored.Json));
            return new RecordView(
                whyNot is null ? FetchState.NotAsked : FetchState.Unavailable, Wanted: false,
                whyNot ?? "Ask the gateway for every frame, from 30 s before to 30 s after.", 0, null, null, null, null);
        }

        DateTime now = options.Clock.GetUtcNow().UtcDateTime;
        bool wanted = record.WantedUntil > now;
        (FetchState state, string message) = wanted ? OnItsWay(record, now)
            : record.WantedUntil is null ? (record.State, Words(record.State))
            : (FetchState.GivenUp, $"It did not come within {FetchStore.DaysOfAsking} days, so the server has stopped asking.");
        return new RecordView(state, wanted, message, record.Bytes, record.TotalBytes, record.Name, record.Asked, record.AskedBy);
    }

    private static string? WhyNone(JsonElement json) =>
        !RecordRequest.IsEventId(json.Text("id")) || Topics.NameProblem(json.Text("gateway") ?? "") is not null
            ? "This event is not from a PmuEdge gateway, so there is no record to ask for."
            : json.Text("label") == EventLabel.Ended || json.Field("repeats").ValueKind == JsonValueKind.Object
                ? "The end of a disturbance and the summary of a storm have no record of their own."
                : null;

    private string Words(FetchState state) => state switch
    {
        FetchState.Asked => "Asking the gateway…",
        FetchState.Pending => "The record is not finished yet: it runs to 30 s after the onset. It will then come by itself.",
        FetchState.Busy => "The gateway has sent as much as it may for now. The server asks again each minute.",
        FetchState.Fetching => "Fetching…",
        FetchState.Ready => "The record is on this server, and its checksum is right.",
        FetchState.Refused => $"{Forbids}, then ask again; or {ByHand}.",
        FetchState.Gone => "The gateway does not have this record: it was never kept, or has made room for later ones. "
            + "To keep more, raise max_bytes or max_per_day under [records] in its settings.",
        FetchState.NoRoom => $"This server’s {options.RecordBytes / 1_000_000} MB for records are used up. "
            + "Remove some, or raise --record-megabytes; then ask again.",
        _ => $"Three times, the record did not match its checksum. Check the gateway’s card, and ask again or {ByHand}.",
    };

    private (FetchState, string) OnItsWay(StoredRecord record, DateTime now)
    {
        (DateTime? answered, string? link, string? health) = records.NewsOf(record.Gateway);
        StoredRecord[] queue = [.. records.Wanted().Where(other => other.Gateway == record.Gateway).DefaultIfEmpty(record)];
        TimeSpan silence = now - (answered > record.Asked ? answered.Value : record.Asked);
        if (fetcher.IsForbidden)
        {
            return (FetchState.NoAnswer, $"The broker does not let this server read {options.Topics.Filter(TopicKind.Record)}. "
                + "Allow that in its ACL, then restart the broker or this server.");
        }

        // A gateway whose status is turned off can have left an old one at the broker.
        bool flows = record.State == FetchState.Fetching && silence < Patience;
        if (!flows && EnumWords.Parse<ConnectionState>(link) is ConnectionState.Lost or ConnectionState.Stopped)
        {
            return (FetchState.NoAnswer, "The gateway is offline. The record is fetched by itself if the gateway is back within "
                + $"{FetchStore.DaysOfAsking} days of the request.");
        }

        return silence > (queue[0].State == FetchState.Busy ? PatienceWhenBusy : Patience)
            ? (FetchState.NoAnswer, $"The gateway does not answer; the server keeps asking. {WhySilent(record, health)}")
            : queue[0].Event == record.Event ? (record.State, Words(record.State))
            : (FetchState.Queued, "Waiting for a record that was asked of this gateway earlier.");
    }

    private string WhySilent(StoredRecord record, string? healthJson)
    {
        JsonElement health = healthJson is null ? default : JsonElement.Parse(healthJson);
        string acl = $"that the broker’s ACL lets it read {options.Topics.For(record.Gateway, TopicKind.Request)} "
            + $"and write {options.Topics.For(record.Gateway, TopicKind.Record)}";
        return health.Field("ledger").Field("takes_requests").ValueKind == JsonValueKind.False
            ? $"Its settings shut out all requests: set enabled = true under [requests] there, or {ByHand}."
            : record.Answered >= record.Asked ? "It did at first, so check its link."
            : healthJson is null ? $"Check that it is running and of a release that keeps records, and {acl}."
            : health.Field("records").ValueKind != JsonValueKind.Object
                ? "Its health tells of no records, so its release is probably too old to keep any. Upgrade it, for later events."
                : $"Check its link, and {acl}.";
    }
}

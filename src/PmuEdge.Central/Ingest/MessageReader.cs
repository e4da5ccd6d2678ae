using System.Buffers;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>
/// Checks what arrives on a gateway's topics. The sender need not be our gateway, so only the fields that the contract names are
/// required, and any other is used if it has the expected shape and passed over if not.
/// </summary>
internal static class MessageReader
{
    /// <summary>How the losses of a gateway that keeps no ledger are told.</summary>
    public const string LostWords = "Events lost since it started";

    public const int MaxEventBytes = 8192;

    /// <summary>Health grows with the number of lines that a gateway watches.</summary>
    private const int MaxHealthBytes = 65536;

    // A repeated key would mean one thing here and perhaps another to whoever reads the export.
    private static readonly JsonDocumentOptions Strict = new() { AllowDuplicateProperties = false, MaxDepth = 48 };

    /// <summary>Null for a message that says nothing.</summary>
    public static Message? Read(string topic, ReadOnlySequence<byte> payload, bool retained, DateTime received)
    {
        Message? message;
        try
        {
            message = topic.Split('/') is [.., { Length: > 0 } gateway, string kind]
                ? Read(gateway, kind, payload)
                : throw new RefusedException(RefusalReason.Malformed, "The topic names no gateway.");
        }
        catch (Exception error) when (error is RefusedException or JsonException or InvalidOperationException)
        {
            byte[] kept = payload.Slice(0, Math.Min(payload.Length, MaxEventBytes)).ToArray();
            message = error is RefusedException refused
                ? new Refusal(refused.Reason, refused.Message, payload.Length, kept)
                : new Refusal(RefusalReason.Malformed, $"It is not valid JSON: {error.Message}", payload.Length, kept);
        }

        return message is null ? null : message with { Topic = topic, Retained = retained, Received = received };
    }

    /// <summary>Some senders number their events, stations or lines.</summary>
    public static string? Name(JsonElement root, string field) =>
        root.Field(field) is { ValueKind: JsonValueKind.Number } number ? number.GetRawText() : root.Text(field);

    private static Message? Read(string gateway, string kind, ReadOnlySequence<byte> payload)
    {
        int limit = kind is "health" or "reply" ? MaxHealthBytes : MaxEventBytes;
        if (payload.Length > limit)
        {
            throw new RefusedException(RefusalReason.Oversized, $"It has {payload.Length} bytes; the limit is {limit}.");
        }

        if (payload.IsEmpty && kind is "status" or "health")
        {
            // "pmuedge check" tests its right to publish with an empty health message.
            return kind == "status" ? new Retirement(gateway) : null;
        }

        byte[] bytes = payload.ToArray();
        if (!Utf8.IsValid(bytes))
        {
            throw Malformed("It is not UTF-8 text.");
        }

        string json = Encoding.UTF8.GetString(bytes).TrimStart('\uFEFF');
        if (kind == "status" && json.Trim() is "online" or "offline")
        {
            return ReadStatus(gateway, json.Trim(), reason: null);
        }

        using JsonDocument document = JsonDocument.Parse(json, Strict);
        JsonElement root = document.RootElement;
        CheckEnvelope(root, gateway);
        return kind switch
        {
            "event" => ReadEvent(root, gateway, json),
            "status" => ReadStatus(gateway, root.Text("status"), root.Text("reason")),
            "health" => ReadHealth(root, gateway, json),
            "reply" => new ReceivedReply(
                gateway, LedgerReader.Read(root.Field("ledger")) ?? throw Lacks("ledger", "a ledger"), ReadSpans(root, gateway))
            {
                ListsSpans = root.TryGetProperty("unwatched", out _),
                Trees = TreeReportReader.Read(root.Field("trees")),
            },
            "record" => new ReceivedPiece(gateway, RecordPiece.Parse(bytes) ?? throw Malformed("It is no piece of a record.")),
            _ => throw Malformed("The topic does not end in event, status, health, reply or record."),
        };
    }

    private static void CheckEnvelope(JsonElement root, string gateway)
    {
        if (root.ValueKind != JsonValueKind.Object)
        {
            throw Malformed("It is not a JSON object.");
        }

        // Parsing lets half a surrogate pair through, but writing does not: find out now, and not each time the list is served.
        using (Utf8JsonWriter nowhere = new(Stream.Null))
        {
            root.WriteTo(nowhere);
        }

        if (root.Number("schema") is > GridEvent.CurrentSchema and double schema)
        {
            throw new RefusedException(
                RefusalReason.NewerSchema,
                $"It has schema {schema}; this program knows {GridEvent.CurrentSchema}. Upgrade pmuedge-central.");
        }

        if (root.Text("gateway") is string claimed && claimed != gateway)
        {
            throw new RefusedException(
                RefusalReason.WrongGateway,
                $"It names gateway \"{claimed}\", but came on the topic of \"{gateway}\".");
        }
    }

    private static ReceivedEvent ReadEvent(JsonElement root, string gateway, string json)
    {
        if (root.Number("schema") != GridEvent.CurrentSchema)
        {
            throw Lacks("schema", $"{GridEvent.CurrentSchema}");
        }

        _ = root.Text("gateway") ?? throw Lacks("gateway", "text");
        _ = root.Number("confidence") ?? throw Lacks("confidence", "a number");
        JsonElement voltage = root.Field("voltage_v");
        JsonElement frequency = root.Field("frequency_hz");
        double change = Math.Abs((voltage.Number("extreme") / voltage.Number("before") ?? double.NaN) - 1);
        double changeHz = Math.Abs(frequency.Number("extreme") - frequency.Number("before") ?? double.NaN);
        return new ReceivedEvent(
            gateway,
            Name(root, "id") is { Length: > 0 } id ? id : throw Lacks("id", "text that is not empty"),
            Name(root, "station") ?? throw Lacks("station", "text"),
            Name(root, "line") ?? throw Lacks("line", "text"),
            IsoTime.Parse(root.Text("time")) ?? throw Lacks("time", "an ISO 8601 time, such as 2025-03-01T12:00:00.5Z"),
            root.Text("label") is { Length: > 0 } label ? label : throw Lacks("label", "text that is not empty"),
            root.Number("score") ?? throw Lacks("score", "a number"),
            root.Number("threshold") ?? throw Lacks("threshold", "a number"),
            EnumWords.Parse<TimeQuality>(root.Text("time_quality")) ?? TimeQuality.Unknown,
            double.IsNaN(change) ? null : Math.Min(change, 1),
            double.IsFinite(changeHz) ? changeHz : null,
            root.Text("trigger"),
            EventRole.Of(root, id),
            EventSize.Of(root),
            json)
        {
            Place = LedgerReader.Place(root),
        };
    }

    private static ReceivedStatus ReadStatus(string gateway, string? status, string? reason) => status switch
    {
        "online" => new ReceivedStatus(gateway, ConnectionState.Online),
        "offline" => new ReceivedStatus(gateway, reason == "stopped" ? ConnectionState.Stopped : ConnectionState.Lost),
        _ => throw Lacks("status", "\"online\" or \"offline\""),
    };

    private static ReceivedHealth ReadHealth(JsonElement root, string gateway, string json) => new(
        gateway,
        State: root.Text("state") ?? throw Lacks("state", "text"),
        Problems: string.Join('\n', [.. Problems(root), .. root.Texts("other_problems"), .. root.Texts("doubts")]),
        Notes: string.Join('\n', root.Texts("impaired")),
        Version: root.Text("version"),
        Tree: root.Text("tree"),
        EventsWaiting: (long?)root.Number("events_waiting"),
        CertificateExpires: IsoTime.Parse(root.Text("certificate_expires")),
        IntervalSeconds: root.Number("interval_s"),
        Storms: string.Join('\n', root.Texts("storms")),
        UptimeSeconds: root.Number("uptime_s"),
        OpenDisturbances: (long?)root.Number("open_disturbances"),
        EventsSummed: (long?)root.Number("events_summed"),
        json)
    {
        Unwatched = ReadSpans(root, gateway),
        Ledger = LedgerReader.Read(root.Field("ledger")),
        Trees = TreeReportReader.Read(root.Field("trees")),
    };

    private static UnwatchedLine[] ReadSpans(JsonElement root, string gateway) =>
        root.Field("unwatched") is { ValueKind: JsonValueKind.Array } spans
            ? [.. spans.EnumerateArray().Select(span => ReadSpan(span, gateway)).OfType<UnwatchedLine>()]
            : [];

    private static UnwatchedLine? ReadSpan(JsonElement span, string gateway) =>
        (IsoTime.Parse(span.Text("from")), IsoTime.Parse(span.Text("to"))) is (DateTime from, DateTime to) && from <= to
            ? new UnwatchedLine(
                gateway, span.Text("station") ?? "", span.Text("line") ?? "", from, to,
                span.Number("seconds") ?? (to - from).TotalSeconds, span.Text("cause") ?? "unknown")
            : null;

    /// <summary>The gateway's own problem, and what its LED does not show but an operator should know.</summary>
    private static IEnumerable<string> Problems(JsonElement health) => new[]
    {
        health.Text("problem"),
        health.Text("time_quality") == EnumWords.Of(TimeQuality.Unlocked) ? "Its PMU's clock is unlocked." : null,
        health.Number("events_dropped") is > 0 and double dropped && health.Field("ledger").ValueKind == JsonValueKind.Undefined
            ? $"{LostWords}: {dropped}."
            : null,
        health.Text("outbox") == "volatile" ? "Its outbox would not survive a restart." : null,
    }.OfType<string>();

    private static RefusedException Lacks(string field, string shape) => Malformed($"\"{field}\" must be there, and be {shape}.");

    private static RefusedException Malformed(string detail) => new(RefusalReason.Malformed, detail);

    private sealed class RefusedException(RefusalReason reason, string detail) : Exception(detail)
    {
        public RefusalReason Reason => reason;
    }
}

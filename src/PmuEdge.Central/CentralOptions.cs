using PmuEdge.Central.Alerts;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Web;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

internal sealed record CentralOptions
{
    public const string DefaultDatabase = "pmuedge-central.db";
    public const int DefaultRetentionDays = 365;
    public const int DefaultRecordMegabytes = 2000;

    public required BrokerOptions Broker { get; init; }

    public Topics Topics { get; init; } = new();

    /// <summary>Null takes the one that the database was given when it was made.</summary>
    public string? ClientId { get; init; }

    /// <summary>Servers with the same group share the events out between them.</summary>
    public string? ShareGroup { get; init; }

    /// <summary>The path of an SQLite file, or a postgresql:// URL.</summary>
    public string Database { get; init; } = DefaultDatabase;

    public string? DatabasePasswordFile { get; init; }

    /// <summary>Counted from receipt. Null keeps events for ever.</summary>
    public TimeSpan? Retention { get; init; } = TimeSpan.FromDays(DefaultRetentionDays);

    /// <summary>The room for all records together.</summary>
    public long RecordBytes { get; init; } = DefaultRecordMegabytes * 1_000_000L;

    public AlertFile? Alerts { get; init; }

    public WebOptions Web { get; init; } = new();

    public TimeProvider Clock { get; init; } = TimeProvider.System;

    /// <summary>Told of each new event, once it is stored.</summary>
    public Action<ReceivedEvent>? EventStored { get; init; }
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lines;
using PmuEdge.Messaging;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Settings;

/// <summary>Everything that can be set, once it has been checked. docs/settings.md explains each.</summary>
internal sealed record GatewaySettings
{
    public const long DefaultOutboxBytes = 64 * 1024 * 1024;
    public const long LeastOutboxBytes = 20_000;

    public required string Gateway { get; init; }

    /// <summary>Null leaves the choice to the gateway.</summary>
    public string? StateDir { get; init; }

    public SourceOptions? Source { get; init; }

    /// <summary>For a recording. <see cref="Source"/> carries its own.</summary>
    public int? IdCode { get; init; }

    /// <summary>None chooses one line by itself.</summary>
    public IReadOnlyList<LineSpec> Lines { get; init; } = [];

    /// <summary>For a recording. <see cref="Source"/> carries its own.</summary>
    public bool AllLines { get; init; }

    /// <summary>Those after the first, which is <see cref="Source"/> with <see cref="Lines"/>.</summary>
    public IReadOnlyList<WatchedSource> OtherSources { get; init; } = [];

    public IEnumerable<WatchedSource> Sources => Source is null ? [] : OtherSources.Prepend(new WatchedSource(1, Source, Lines));

    public BrokerOptions? Broker { get; init; }

    public string? ClientId { get; init; }

    /// <summary>The same at every start, so that a new connection displaces a dead one at the broker.</summary>
    public string ClientIdOrDefault => ClientId ?? $"pmuedge-{Gateway}";

    public PublishSettings Publish { get; init; } = new();

    /// <summary>False closes the only way in: the gateway then subscribes to nothing.</summary>
    public bool TakesRequests { get; init; } = true;

    public long OutboxMaxBytes { get; init; } = DefaultOutboxBytes;

    public RecordSettings Records { get; init; } = new();

    public DetectorOptions Detector { get; init; } = new();

    /// <summary>Null takes the built-in tree.</summary>
    public DecisionTree? CustomTree { get; init; }

    public DecisionTree Tree => CustomTree ?? DecisionTree.Default;

    /// <summary>The public keys whose trees are taken when they are offered.</summary>
    public IReadOnlyList<string> TreeSigners { get; init; } = [];

    public LedSettings Led { get; init; } = new();

    public CsvOptions Csv { get; init; } = new();
}

/// <param name="Number">Its place in the settings, from 1.</param>
internal sealed record WatchedSource(int Number, SourceOptions Options, IReadOnlyList<LineSpec> Lines);

internal sealed record PublishSettings
{
    public Topics Topics { get; init; } = new();

    public bool Status { get; init; } = true;

    public bool Health { get; init; } = true;

    public bool Waveform { get; init; } = true;

    public TimeSpan HealthInterval { get; init; } = TimeSpan.FromMinutes(5);
}

internal sealed record RecordSettings
{
    /// <summary>At 0 none are made.</summary>
    public long MaxBytes { get; init; } = 128 * 1024 * 1024;

    public int MaxPerDay { get; init; } = 400;

    /// <summary>Whether a record may leave the gateway when it is asked for.</summary>
    public bool Send { get; init; }

    public string Company { get; init; } = "PmuEdge";
}

/// <summary>By default, GPIO 17 on a Raspberry Pi's header. On any other board no line is driven unless a chip is named.</summary>
internal sealed record LedSettings
{
    public static LedSettings None { get; } = new() { Enabled = false };

    public bool Enabled { get; init; } = true;

    public string? ChipLabel { get; init; }

    public int? GpioLine { get; init; }

    public int GpioLineOrDefault => GpioLine ?? 17;

    public bool ActiveLow { get; init; }

    /// <summary>An LED under /sys/class/leds, in place of a GPIO line.</summary>
    public string? KernelName { get; init; }
}

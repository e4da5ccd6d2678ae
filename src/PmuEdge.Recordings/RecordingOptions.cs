using PmuEdge.Lines;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings;

internal sealed record RecordingOptions
{
    /// <summary>The stream to read where there are several. Null takes the first.</summary>
    public int? IdCode { get; init; }

    /// <summary>None chooses one line by itself.</summary>
    public IReadOnlyList<LineSpec> Lines { get; init; } = [];

    public CsvOptions Csv { get; init; } = new();

    public StreamOptions Stream { get; init; } = new();

    /// <summary>Takes choices made and warnings, a sentence at a time.</summary>
    public Action<string> Log { get; init; } = _ => { };
}

/// <param name="Format">"comtrade", "csv", "pcap", "pcapng" or "raw".</param>
/// <param name="DataFrames">Decoded, whatever their STAT or stamp. In a table, its rows.</param>
/// <param name="BadFrames">Damaged, or fitting no configuration.</param>
/// <param name="UnusableFrames">Decoded and left out: flagged, without values, or impossibly stamped. Counted for each line.</param>
internal sealed record RecordingSummary(string Format, long DataFrames, long BadFrames, long UnusableFrames)
{
    /// <summary>The stream that was read; null for a table.</summary>
    public int? IdCode { get; init; }

    /// <summary>The streams that were not read, in words.</summary>
    public IReadOnlyList<string> OtherStreams { get; init; } = [];
}

namespace PmuEdge.Protocol;

internal sealed record DecoderCounts
{
    /// <summary>Data frames that have come and were not plainly another stream's, whatever became of them.</summary>
    public long HeardFrames { get; set; }

    /// <summary>Data frames of the followed stream that fit its configuration, whatever their STAT or stamp.</summary>
    public long DataFrames { get; set; }

    /// <summary>Data frames that no configuration fitted.</summary>
    public long UnconfiguredFrames { get; set; }

    /// <summary>Data frames left out because they came between the notice of a change and a new configuration of the same size.</summary>
    public long AmbiguousFrames { get; set; }

    /// <summary>Good configurations, repeats included.</summary>
    public long Configs { get; set; }

    public long BadConfigs { get; set; }

    /// <summary>Header, command and CFG-1 frames.</summary>
    public long IgnoredFrames { get; set; }

    public long OtherStreamFrames { get; set; }

    public long Frames2024 { get; set; }
}

namespace PmuEdge.Lines;

/// <summary>What became of the decoded frames. The first six count once for each line, the rest once for each frame.</summary>
internal sealed record SampleCounts
{
    public long Samples { get; set; }

    /// <summary>Left out for their STAT word.</summary>
    public long Flagged { get; set; }

    /// <summary>Left out because both voltage and current were marked as missing.</summary>
    public long Missing { get; set; }

    /// <summary>Left out because they were zeros from nowhere.</summary>
    public long Dropouts { get; set; }

    /// <summary>Left out because the station's configuration had only just changed.</summary>
    public long Settling { get; set; }

    /// <summary>Used, and marked as having an unlocked clock.</summary>
    public long Unlocked { get; set; }

    /// <summary>Left out because FRACSEC was more than a second.</summary>
    public long ImpossibleStamps { get; set; }

    /// <summary>Passed on with the same stamp as the frame before. The detector leaves them out.</summary>
    public long RepeatedStamps { get; set; }

    /// <summary>Used, though more than a quarter of a frame off the frame grid.</summary>
    public long UnevenStamps { get; set; }
}

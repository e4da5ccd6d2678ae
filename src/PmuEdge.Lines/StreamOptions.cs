namespace PmuEdge.Lines;

/// <summary>Allowances for one device's habits. A source's URL sets them.</summary>
internal sealed record StreamOptions
{
    public StatPolicy Accept { get; init; } = StatPolicy.Usable;

    /// <summary>A float FREQ is the deviation from nominal, as pypmu sends it, instead of the frequency itself.</summary>
    public bool FrequencyIsDeviation { get; init; }

    /// <summary>Watch every line that the stream holds, beside those that are asked for.</summary>
    public bool AllLines { get; init; }

    /// <summary>Added to each stamp, for a PMU that keeps local time.</summary>
    public TimeSpan TimeOffset { get; init; }
}

/// <summary>Which frames to use, by their STAT word.</summary>
internal enum StatPolicy
{
    /// <summary>All but those flagged unusable.</summary>
    Usable,

    /// <summary>Nor those with a PMU error.</summary>
    Good,

    /// <summary>For a concentrator that flags a whole block when any value in it is missing.</summary>
    All,
}

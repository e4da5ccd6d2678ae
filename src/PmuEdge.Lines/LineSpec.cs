namespace PmuEdge.Lines;

/// <summary>A line that the user asked for, by the names of its phasors.</summary>
internal sealed record LineSpec
{
    /// <summary>The line's name in events. Null takes it from the channels.</summary>
    public string? Name { get; init; }

    /// <summary>The PMU, in a frame that holds several. Null takes the first that has the channels.</summary>
    public string? Station { get; init; }

    /// <summary>The nominal voltage between phases. Null goes by the line's usual level.</summary>
    public double? RatedVolts { get; init; }

    /// <summary>One phasor, or phases A, B and C, from which the positive sequence is computed. Empty chooses by itself.</summary>
    public IReadOnlyList<string> Voltage { get; init; } = [];

    /// <summary>As <see cref="Voltage"/>. The single name "none" makes a line with no current.</summary>
    public IReadOnlyList<string> Current { get; init; } = [];
}

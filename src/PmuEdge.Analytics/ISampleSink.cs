namespace PmuEdge.Analytics;

/// <summary>A line as its source describes it. Two equal descriptions are the same line, with the same model.</summary>
/// <param name="Channels">The channels behind the line, in words.</param>
/// <param name="RatedVolts">Between phases, where the settings give it.</param>
/// <param name="DeclaresVoltage">Its source promises a voltage, so it is not watched without one.</param>
internal sealed record LineInfo(
    string Station, string Name, double FramesPerSecond, string Channels = "", double? RatedVolts = null, bool DeclaresVoltage = false)
{
    public bool HasPhaseVoltages { get; init; }

    public bool HasPhaseCurrents { get; init; }
}

/// <summary>Takes the samples of every line of one stream, on one thread.</summary>
internal interface ISampleSink
{
    /// <summary>Called before the first sample, and again whenever the stream describes itself anew.</summary>
    void Configure(IReadOnlyList<LineInfo> lines);

    /// <param name="line">An index into the list last configured.</param>
    void Add(int line, in LineSample sample);
}

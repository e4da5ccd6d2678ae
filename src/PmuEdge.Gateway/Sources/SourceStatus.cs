namespace PmuEdge.Gateway.Sources;

/// <summary>A source's counters since the start, with no measurements.</summary>
/// <param name="IdCode">The stream's, once it is known.</param>
/// <param name="DataFrames">Decoded, whatever their STAT or stamp.</param>
/// <param name="BadFrames">Damaged, or fitting no configuration.</param>
/// <param name="UnusableFrames">Decoded and left out: flagged, without values, or impossibly stamped. Counted for each line.</param>
/// <param name="DroppedFrames">Datagrams for which there was no room.</param>
/// <param name="ForeignDatagrams">Datagrams from any sender but the PMU, which are ignored.</param>
/// <param name="Connections">Links that have given usable data.</param>
/// <param name="UnevenStamps">Stamps off the frame grid: a fault of the PMU's timing.</param>
/// <param name="ClockOffsetSeconds">How far the PMU's stamps are ahead of this gateway's clock; null while there is no data.</param>
/// <param name="ClockLocked">What the PMU says of its clock; null while there is no data.</param>
internal sealed record SourceStatus(
    int? IdCode, long DataFrames, long BadFrames, long UnusableFrames, long DroppedFrames, long ForeignDatagrams, long Connections,
    long UnevenStamps, double? ClockOffsetSeconds, bool? ClockLocked);

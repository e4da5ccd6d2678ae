namespace PmuEdge.Analytics;

/// <summary>One frame's measurements of one line. A value that is absent or missing is NaN.</summary>
/// <param name="TimeNs">The PMU's stamp as it came, in Unix nanoseconds. The detector snaps it and deals with strays.</param>
/// <param name="AngleRad">The voltage's angle less the current's.</param>
internal readonly record struct LineSample(
    long TimeNs,
    double VoltageV,
    double CurrentA,
    double AngleRad,
    double FrequencyHz,
    TimeQuality Quality = TimeQuality.Unknown);

/// <summary>How far a stamp can be trusted. An event takes the last of these that any of its frames had.</summary>
internal enum TimeQuality : byte
{
    /// <summary>The source does not say, as in a CSV file.</summary>
    Unknown,
    Locked,

    /// <summary>A leap second is within moments, so the stamp may be a second out.</summary>
    LeapSecond,
    Unlocked,
}

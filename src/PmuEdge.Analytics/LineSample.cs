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
    TimeQuality Quality = TimeQuality.Unknown)
{
    /// <summary>The voltage's own angle, where the source has one.</summary>
    public float VoltageRad { get; init; }

    /// <summary>To neutral. It means nothing unless <see cref="LineInfo.HasPhaseVoltages"/>.</summary>
    public PhaseSet Voltages { get; init; }

    /// <summary>It means nothing unless <see cref="LineInfo.HasPhaseCurrents"/>.</summary>
    public PhaseSet Currents { get; init; }
}

/// <summary>One phase's phasor. Either part is NaN where it is missing.</summary>
internal readonly record struct Polar(float Size, float Rad)
{
    public static readonly Polar Missing = new(float.NaN, float.NaN);
}

/// <summary>The phases as the source names them, whichever way they turn.</summary>
internal readonly record struct PhaseSet(Polar A, Polar B, Polar C)
{
    public static readonly PhaseSet Missing = new(Polar.Missing, Polar.Missing, Polar.Missing);

    public Polar this[int phase] => phase == 0 ? A : phase == 1 ? B : C;
}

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

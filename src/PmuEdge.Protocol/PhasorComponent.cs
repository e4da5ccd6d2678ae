namespace PmuEdge.Protocol;

/// <summary>What a phasor measures. Only CFG-3 says; the numbers are those on the wire.</summary>
internal enum PhasorComponent
{
    Unknown = -1,
    Zero = 0,
    Positive = 1,
    Negative = 2,
    PhaseA = 4,
    PhaseB = 5,
    PhaseC = 6,
}

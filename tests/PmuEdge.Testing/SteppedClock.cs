namespace PmuEdge.Testing;

/// <summary>Elapsed time that moves only when it is told to.</summary>
internal sealed class SteppedClock : TimeProvider
{
    public long Seconds { get; set; }

    public override long TimestampFrequency => 1;

    public override long GetTimestamp() => Seconds;
}

namespace PmuEdge.Recordings.Comtrade;

/// <summary>What a COMTRADE record's CFG says (IEEE C37.111).</summary>
/// <param name="Revision">1991, 1999 or 2013.</param>
internal sealed record ComtradeConfig(
    string Station, string Device, int Revision, ComtradeAnalog[] Analogs, ComtradeDigital[] Digitals, ComtradeDataType DataType)
{
    /// <summary>0 where it is not given.</summary>
    public double NominalHz { get; init; }

    /// <summary>Empty where the rows' stamps tell the time.</summary>
    public ComtradeRate[] Rates { get; init; } = [];

    /// <summary>How many rows there should be; 0 where it is not given.</summary>
    public long RowCount { get; init; }

    /// <summary>The first row's time as it is written, in nanoseconds since 1970. Null where it is blank.</summary>
    public long? StartNs { get; init; }

    /// <summary>As <see cref="StartNs"/>.</summary>
    public long? TriggerNs { get; init; }

    /// <summary>How far the times are ahead of UTC. Only the 2013 revision says.</summary>
    public TimeSpan? UtcOffset { get; init; }

    /// <summary>The unit of the rows' stamps.</summary>
    public double NsPerStamp { get; init; } = 1000;

    /// <summary>C37.118's code, in which 0 is locked. Only the 2013 revision says.</summary>
    public int? ClockQuality { get; init; }
}

/// <param name="Scale">A primary value, in the unit, is the stored one times this, plus the offset.</param>
/// <param name="MostStored">NaN where it is not given.</param>
internal sealed record ComtradeAnalog(
    string Name, string Phase, string Circuit, string Unit, double Scale, double Offset, double MostStored);

internal sealed record ComtradeDigital(string Name, string Phase, string Circuit);

/// <param name="LastRow">The last row at this rate, counted from 1.</param>
internal readonly record struct ComtradeRate(double PerSecond, long LastRow);

internal enum ComtradeDataType
{
    Ascii,
    Binary,
    Binary32,
    Float32,
}

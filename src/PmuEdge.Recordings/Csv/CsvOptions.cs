namespace PmuEdge.Recordings.Csv;

/// <summary>What the user says of a CSV file where it cannot be known from the file. Whatever is left out is found out.</summary>
internal sealed record CsvOptions
{
    /// <summary>In place of a column's name: there is no such column, whatever the header suggests.</summary>
    public const string None = "none";

    /// <summary>
    /// In a table of several PMUs, the one to read: its value in the column that names them, or a part of its columns'
    /// names.
    /// </summary>
    public string? Station { get; init; }

    /// <summary>The stamp's column; or a date and a time of day; or whole seconds and their fraction.</summary>
    public IReadOnlyList<string> Time { get; init; } = [];

    /// <summary>A magnitude; a magnitude and its angle; or three such pairs, for phases A, B and C; or <see cref="None"/>.</summary>
    public IReadOnlyList<string> Voltage { get; init; } = [];

    /// <summary>As <see cref="Voltage"/>.</summary>
    public IReadOnlyList<string> Current { get; init; } = [];

    /// <summary><see cref="None"/> derives the frequency from the voltage's angle.</summary>
    public string? Frequency { get; init; }

    /// <summary>The column of C37.118 STAT words.</summary>
    public string? Status { get; init; }

    public VoltageUnit? VoltageUnit { get; init; }

    public CurrentUnit? CurrentUnit { get; init; }

    public AngleUnit? AngleUnit { get; init; }

    public TimeUnit? TimeUnit { get; init; }

    public DateOrder? DateOrder { get; init; }

    public DecimalMark? DecimalMark { get; init; }

    /// <summary>The UTC time from which elapsed times count; or the day, for times of day.</summary>
    public DateTime? Start { get; init; }

    /// <summary>How far stamps that give no zone are ahead of UTC.</summary>
    public TimeSpan? UtcOffset { get; init; }

    public double? FramesPerSecond { get; init; }

    public double? NominalHz { get; init; }

    /// <summary>Reads every line that the table holds, beside those that are asked for.</summary>
    public bool AllLines { get; init; }
}

internal enum VoltageUnit
{
    V,
    KV,
}

internal enum CurrentUnit
{
    A,
    KA,
}

internal enum AngleUnit
{
    Deg,
    Rad,
}

/// <summary>The unit of a stamp that is a plain number.</summary>
internal enum TimeUnit
{
    S,
    Ms,
    Us,
    Ns,

    /// <summary>Days since 1899-12-30.</summary>
    Excel,

    /// <summary>Days since the year 0.</summary>
    Matlab,

    /// <summary>Units of 100 ns since the year 1, as openPDC writes them.</summary>
    Ticks,

    /// <summary>Seconds since 1904.</summary>
    LabView,
}

internal enum DateOrder
{
    Dmy,
    Mdy,
    Ymd,
}

internal enum DecimalMark
{
    Point,
    Comma,
}

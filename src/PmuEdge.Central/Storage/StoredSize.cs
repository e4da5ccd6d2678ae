using System.Data.Common;
using PmuEdge.Analytics;
using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>
/// An <see cref="EventSize"/> as its three columns. They are whole numbers, so that a cursor names one exactly, and what is not known
/// is -1, so that it sorts last in any database.
/// </summary>
internal readonly record struct StoredSize(long Rank, long DepthPpm, long DurationUs)
{
    private const long Unknown = -1;
    private const double PpmInPercent = 1e4, UsInSecond = 1e6;

    public EventSeverity? Severity => Rank == Unknown ? null : (EventSeverity)Rank;

    public double? DepthPercent => DepthPpm == Unknown ? null : DepthPpm / PpmInPercent;

    public double? DurationS => DurationUs == Unknown ? null : DurationUs / UsInSecond;

    public static StoredSize Of(EventSize size) =>
        new((long?)size.Severity ?? Unknown, Ppm(size.DepthPercent) ?? Unknown, Microseconds(size.DurationS) ?? Unknown);

    public static long? Ppm(double? percent) => percent is double known ? (long)Math.Round(known * PpmInPercent) : null;

    public static long? Microseconds(double? seconds) => seconds is double known ? (long)Math.Round(known * UsInSecond) : null;

    /// <summary>From three columns: severity, depth_ppm and duration_us.</summary>
    public static StoredSize Read(DbDataReader row, int column) =>
        new(row.GetInt64(column), row.GetInt64(column + 1), row.GetInt64(column + 2));
}

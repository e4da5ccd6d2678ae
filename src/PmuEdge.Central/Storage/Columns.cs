using System.Data.Common;

namespace PmuEdge.Central.Storage;

internal static class Columns
{
    public static long Milliseconds(DateTime time) => (time - DateTime.UnixEpoch).Ticks / TimeSpan.TicksPerMillisecond;

    public static DateTime Time(this DbDataReader row, int column) =>
        DateTime.UnixEpoch.AddTicks(row.GetInt64(column) * TimeSpan.TicksPerMillisecond);

    public static DateTime? TimeOrNull(this DbDataReader row, int column) => row.IsDBNull(column) ? null : row.Time(column);

    public static double? NumberOrNull(this DbDataReader row, int column) => row.IsDBNull(column) ? null : row.GetDouble(column);

    public static string? TextOrNull(this DbDataReader row, int column) => row.IsDBNull(column) ? null : row.GetString(column);

    /// <summary>A stored 0 or 1, or the result of a comparison, which PostgreSQL keeps apart.</summary>
    public static bool Flag(this DbDataReader row, int column) => row.GetValue(column) is bool flag ? flag : row.GetInt64(column) != 0;
}

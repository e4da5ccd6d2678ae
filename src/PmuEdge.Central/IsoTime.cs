using System.Globalization;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

internal static class IsoTime
{
    /// <summary>
    /// To the millisecond; with no zone, UTC. The year must come first, which rules out dates that can be read in two ways.
    /// </summary>
    public static DateTime? Parse(string? text) =>
        text is [_, _, _, _, '-', _, _, '-', _, _, ..]
        && DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset time)
            ? UtcTimeConverter.ToMillisecond(time.UtcDateTime)
            : null;
}

using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Ingest;

/// <summary>What events and disturbances are filtered and sorted by. Each is null where the event does not tell it usably.</summary>
/// <param name="DepthPercent">The deepest phase's fall from its level before, or without phases the positive sequence's.</param>
internal sealed record EventSize(EventSeverity? Severity, double? DepthPercent, double? DurationS)
{
    public const double LongestSeconds = 1e9;

    /// <summary>Under this share of the highest phase, one was dead already, and its noise is no fall.</summary>
    private const double Live = 0.1;

    public static readonly string[] Phases = ["a", "b", "c"];

    public static EventSize Of(JsonElement json) => new(
        EnumWords.Parse<EventSeverity>(json.Text("severity")),
        Deepest([.. Phases.Select(phase => json.Field("phases").Field(phase))]) ?? Deepest([json]),
        json.Field("open").ValueKind != JsonValueKind.True && json.Number("duration_s") is >= 0 and <= LongestSeconds and double seconds
            ? seconds
            : null);

    private static double? Deepest(JsonElement[] holders)
    {
        (double? Before, double? Extreme)[] moves =
            [.. holders.Select(holder => holder.Field("voltage_v")).Select(one => (one.Number("before"), one.Number("extreme")))];
        double? floor = Live * moves.Max(move => move.Before);
        double? fall = moves.Where(move => move.Before > 0 && move.Before >= floor).Max(move => 1 - (move.Extreme / move.Before));
        return fall is double share ? 100 * Math.Clamp(share, 0, 1) : null;
    }
}

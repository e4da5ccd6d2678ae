using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Testing;

/// <summary>Made-up events for testing what carries them. Their number is their score, and their second.</summary>
internal static class SampleEvent
{
    public const string Gateway = "north";

    /// <param name="points">In each waveform. Fifty make about 5 KB, like a real event; none leaves the trace out.</param>
    public static GridEvent Numbered(int number, int points = 0)
    {
        Random random = new(number);
        double[] times = [.. Enumerable.Range(0, points).Select(index => Math.Round(index / 10.0, 1))];
        Waveform Wave() => new(times, [.. times.Select(_ => 200_000 + random.NextDouble())]);
        GridEvent found = new()
        {
            Station = "BAY1",
            Line = "VP",
            Time = new DateTime(2024, 3, 1, 12, 0, 0, DateTimeKind.Utc).AddSeconds(number),
            Label = "sag",
            Confidence = 0.9,
            Score = number,
            Threshold = 12,
            Trace = points == 0 ? null : new EventTrace(times, Wave().Value, null, null, new(Wave(), Wave(), Wave(), Wave())),
        };
        return EventCodec.Address(found, Gateway);
    }

    public static byte[] Json(int number, int points = 0) => EventCodec.Encode(Numbered(number, points));

    public static int NumberOf(byte[] json) => (int)EventCodec.Decode(json).Score;

    public static int NumberOf(Received message) => message.Json.GetProperty("score").GetInt32();
}

using System.Buffers.Text;
using System.Text;

namespace PmuEdge.Messaging;

/// <summary>An event's `sequence` and `outbox_id`. They are its last fields, so they come and go without touching the rest.</summary>
internal static class EventNumber
{
    /// <summary>The most that they add.</summary>
    public const int MaxBytes = 64;

    private static ReadOnlySpan<byte> Start => ",\"sequence\":"u8;

    public static byte[] Add(ReadOnlySpan<byte> json, long sequence, string outboxId) =>
        [.. json[..^1], .. Start, .. Encoding.UTF8.GetBytes($"{sequence},\"outbox_id\":\"{outboxId}\"}}")];

    /// <summary>0 if it has none.</summary>
    public static long Of(ReadOnlySpan<byte> json) =>
        IndexIn(json) is >= 0 and int at && Utf8Parser.TryParse(json[(at + Start.Length)..], out long sequence, out _) ? sequence : 0;

    public static byte[] Remove(ReadOnlySpan<byte> json) => IndexIn(json) is >= 0 and int at ? [.. json[..at], (byte)'}'] : json.ToArray();

    private static int IndexIn(ReadOnlySpan<byte> json)
    {
        int tail = Math.Max(0, json.Length - MaxBytes);
        return json[tail..].IndexOf(Start) is >= 0 and int at ? tail + at : -1;
    }
}

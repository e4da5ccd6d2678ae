using System.Text.Json;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>Turns what the outbox holds into what is published.</summary>
internal sealed class EventPayload(string gateway)
{
    private readonly byte[] _ownName = MessageJson.ToUtf8(gateway, MessageJson.Default.String);

    /// <summary>An event kept from before the gateway was renamed takes the new name, to match its topic, and keeps its id.</summary>
    /// <param name="maxBytes">0 leaves out all detail.</param>
    public byte[] Of(OutboxEntry stored, int maxBytes)
    {
        byte[] whole = stored.Numbered(stored.Json);
        if (whole.Length <= maxBytes && IsOwn(whole))
        {
            return whole;
        }

        try
        {
            int room = Math.Min(maxBytes - (whole.Length - stored.Json.Length), EventCodec.MaxUnnumberedBytes);
            return stored.Numbered(EventCodec.Encode(EventCodec.Decode(stored.Json) with { Gateway = gateway }, maxBytes: room));
        }
        catch (JsonException)
        {
            return whole;
        }
    }

    private bool IsOwn(ReadOnlySpan<byte> json) =>
        json.IndexOf("\"gateway\":"u8) is >= 0 and var at && json[(at + "\"gateway\":".Length)..].StartsWith(_ownName);
}

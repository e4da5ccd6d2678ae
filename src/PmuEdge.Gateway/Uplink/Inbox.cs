using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Uplink;

/// <summary>The latest request of each kind, none of which displaces another kind: an offer, one for a record, and any other.</summary>
/// <param name="takesTrees">Only then is anything as large as an offer read.</param>
/// <param name="wake">Called, on the receiving thread, when one has come.</param>
internal sealed class Inbox(bool takesTrees, Action wake)
{
    private byte[]? _request, _recordRequest, _offer;

    public int MaxBytes => takesTrees ? SignedTree.MaxRequestBytes : RequestMessage.MaxBytes;

    public bool HasRequest => (Volatile.Read(ref _request) ?? Volatile.Read(ref _recordRequest)) is not null;

    public bool HasOffer => Volatile.Read(ref _offer) is not null;

    public byte[]? TakeRequest() => Interlocked.Exchange(ref _request, null) ?? Interlocked.Exchange(ref _recordRequest, null);

    /// <summary>Empty if it was too large to be read.</summary>
    public byte[]? TakeOffer() => Interlocked.Exchange(ref _offer, null);

    public void Keep(byte[] payload)
    {
        bool Names(ReadOnlySpan<byte> field) => payload.AsSpan().IndexOf(field) >= 0;
        Keep(ref Names("\"offer\""u8) ? ref _offer : ref Names("\"record\""u8) ? ref _recordRequest : ref _request, payload);
    }

    /// <summary>Only an offer can have meant to be so large.</summary>
    public void Skipped() => Keep(ref _offer, []);

    private void Keep(ref byte[]? slot, byte[] payload)
    {
        // The owner knows already of one that is replaced.
        if (Interlocked.Exchange(ref slot, payload) is null)
        {
            wake();
        }
    }
}

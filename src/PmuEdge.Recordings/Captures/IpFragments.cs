using System.Collections;

namespace PmuEdge.Recordings.Captures;

/// <summary>Joins IP fragments in any order. A configuration frame sent by UDP is often longer than a packet.</summary>
internal sealed class IpFragments
{
    public const int MaxDatagrams = 32;

    private const int MaxSize = 65_536;
    private const int Unit = 8;

    // In fragments seen since. It is well short of the 65,536 datagrams after which a sender uses the same identification again.
    private const int MaxAge = 16_384;

    private readonly List<Partial> _partials = [];
    private long _clock = MaxAge;

    /// <returns>The whole datagram, valid until the next call, or nothing while a part is missing.</returns>
    public ReadOnlySpan<byte> Add(
        (Host From, Host To, int Protocol, uint Id) key, int offset, bool more, ReadOnlySpan<byte> bytes)
    {
        int end = offset + bytes.Length;
        if (end > MaxSize || (more && bytes.Length % Unit != 0))
        {
            return default;
        }

        Partial partial = Find(key);
        partial.Touched = ++_clock;
        partial.Size = more ? partial.Size : end;
        bytes.CopyTo(partial.Bytes.AsSpan(offset));
        for (int unit = offset / Unit; unit * Unit < end; unit++)
        {
            partial.Units[unit] = true;
        }

        while (partial.Unbroken < MaxSize && partial.Units[partial.Unbroken / Unit])
        {
            partial.Unbroken += Unit;
        }

        if (partial.Unbroken < partial.Size)
        {
            return default;
        }

        partial.Touched = 0;
        return partial.Bytes.AsSpan(0, partial.Size);
    }

    private Partial Find((Host, Host, int, uint) key)
    {
        Partial? oldest = null;
        foreach (Partial partial in _partials)
        {
            if (_clock - partial.Touched < MaxAge && partial.Key == key)
            {
                return partial;
            }

            oldest = oldest is null || partial.Touched < oldest.Touched ? partial : oldest;
        }

        if (oldest is null || (oldest.Touched > 0 && _partials.Count < MaxDatagrams))
        {
            _partials.Add(oldest = new Partial());
        }

        oldest.Key = key;
        oldest.Size = int.MaxValue;
        oldest.Unbroken = 0;
        oldest.Units.SetAll(false);
        return oldest;
    }

    private sealed class Partial
    {
        public (Host, Host, int, uint) Key { get; set; }

        public byte[] Bytes { get; } = new byte[MaxSize];

        public BitArray Units { get; } = new(MaxSize / Unit);

        public int Size { get; set; }

        /// <summary>How many bytes from the start have come.</summary>
        public int Unbroken { get; set; }

        public long Touched { get; set; }
    }
}

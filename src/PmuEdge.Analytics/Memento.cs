using System.Runtime.InteropServices;

namespace PmuEdge.Analytics;

/// <summary>
/// Carries what a line has taught across a restart. Each part has one method that passes its fields through here, to be written or
/// read, so the two ways cannot differ.
/// </summary>
internal sealed class Memento
{
    /// <summary>Raise it whenever a part keeps other fields, or means something else by them.</summary>
    public const int Format = 1;

    private readonly Action<ReadOnlySpan<byte>>? _write;
    private ReadOnlyMemory<byte> _unread;

    /// <summary>For writing.</summary>
    public Memento(Action<ReadOnlySpan<byte>> write) => _write = write;

    /// <summary>For reading what the same format wrote, for the same line and options.</summary>
    public Memento(ReadOnlyMemory<byte> saved) => _unread = saved;

    public bool IsReading => _write is null;

    public void Keep<T>(ref T value)
        where T : unmanaged => Keep(new Span<T>(ref value));

    public T Kept<T>(T value)
        where T : unmanaged
    {
        Keep(ref value);
        return value;
    }

    public void Keep<T>(Span<T> values)
        where T : unmanaged
    {
        Span<byte> bytes = MemoryMarshal.AsBytes(values);
        _write?.Invoke(bytes);
        if (IsReading && bytes.Length <= _unread.Length)
        {
            _unread.Span[..bytes.Length].CopyTo(bytes);
            _unread = _unread[bytes.Length..];
        }
    }

    public void Keep<T>(Ring<T> ring)
        where T : unmanaged
    {
        int count = Kept(ring.Count);
        ring.KeepNewest(IsReading ? 0 : count);
        for (int i = 0; i < count && !(IsReading && ring.IsFull); i++)
        {
            if (IsReading)
            {
                ring.Add(default);
            }

            Keep(ref ring[i]);
        }
    }
}

namespace PmuEdge.Protocol;

/// <summary>Data frames that wait for a configuration, end to end. When it is full, the oldest go.</summary>
internal sealed class HeldFrames(int maxBytes)
{
    private byte[] _bytes = [];
    private int _length;

    public int Count { get; private set; }

    /// <returns>How many frames were dropped to make room.</returns>
    public int Add(Frame frame)
    {
        int dropped = 0;
        if (_length + frame.Bytes.Length > maxBytes)
        {
            // A quarter at once, so that a stream that never gets its configuration is not moved down for each frame.
            int cut = 0;
            for (; cut < _length && _length - cut + frame.Bytes.Length > maxBytes / 4 * 3; dropped++)
            {
                cut += Frame.SizeOf(_bytes.AsSpan(cut));
            }

            _bytes.AsSpan(cut.._length).CopyTo(_bytes);
            _length -= cut;
        }

        int needed = _length + frame.Bytes.Length;
        if (needed > _bytes.Length)
        {
            Array.Resize(ref _bytes, Math.Max(needed, Math.Min(2 * needed, maxBytes)));
        }

        frame.Bytes.CopyTo(_bytes.AsSpan(_length));
        _length = needed;
        Count += 1 - dropped;
        return dropped;
    }

    /// <summary>Empties the store. The bytes are valid until the next <see cref="Add"/>.</summary>
    public ReadOnlySpan<byte> Take()
    {
        ReadOnlySpan<byte> frames = _bytes.AsSpan(0, _length);
        _length = 0;
        Count = 0;
        return frames;
    }
}

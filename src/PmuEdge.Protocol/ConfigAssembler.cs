using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Protocol;

/// <summary>Joins the fragments of a CFG-3, whether each has its own CRC or the last holds one for them all.</summary>
internal sealed class ConfigAssembler
{
    public const int Whole = 0;
    public const int First = 1;
    public const int Last = 0xFFFF;

    /// <summary>Room for some 500 PMUs of ten phasors and a digital word.</summary>
    public const int MaxBytes = 512 * 1024;

    private const int BodyOffset = Frame.HeaderSize + 2;

    private readonly List<byte[]> _fragments = [];
    private int _bytes;

    /// <summary>CONT_IDX, of the CFG-3 frame at the start of these bytes.</summary>
    public static int IndexOf(ReadOnlySpan<byte> bytes) => ReadUInt16BigEndian(bytes[Frame.HeaderSize..]);

    /// <returns>True when the frame completes a configuration, whose bytes after CONT_IDX are then in <paramref name="payload"/>.</returns>
    public bool Add(Frame frame, out ReadOnlySpan<byte> payload, out string? problem)
    {
        payload = default;
        problem = null;
        int index = frame.Payload.IsEmpty && _fragments.Count == 0 ? Whole : IndexOf(frame.Bytes);
        if (index == Whole)
        {
            payload = frame.Payload[Math.Min(2, frame.Payload.Length)..];
            return true;
        }

        if (index == First)
        {
            Clear();
        }
        else if (!IsNextFragment(index, frame.IdCode))
        {
            // Only the first fragment after the hole is worth a complaint.
            problem = _fragments.Count > 0 ? "one of its fragments is missing" : null;
            Clear();
            return false;
        }

        _bytes += frame.Bytes.Length;
        if (_bytes > MaxBytes)
        {
            problem = $"it is longer than the limit of {MaxBytes / 1024} KiB";
            Clear();
            return false;
        }

        _fragments.Add(frame.Bytes.ToArray());
        if (index != Last)
        {
            return false;
        }

        byte[]? joined = Join();
        problem = joined is null ? "its fragments fail their CRC" : null;
        payload = joined;
        Clear();
        return joined is not null;
    }

    private byte[]? Join()
    {
        if (_fragments.All(fragment => fragment.Length >= BodyOffset + Frame.CheckSize && Crc.Compute(fragment) == 0))
        {
            return Bodies(Frame.CheckSize);
        }

        byte[] joined = Bodies(0);
        bool good = joined.Length >= Frame.CheckSize && Crc.Update(Crc.Compute(_fragments[0].AsSpan(0, BodyOffset)), joined) == 0;
        return good ? joined[..^Frame.CheckSize] : null;
    }

    private byte[] Bodies(int checkSize)
    {
        List<byte> joined = new(_bytes);
        foreach (byte[] fragment in _fragments)
        {
            joined.AddRange(fragment.AsSpan(BodyOffset..^checkSize));
        }

        return [.. joined];
    }

    private void Clear()
    {
        _fragments.Clear();
        _bytes = 0;
    }

    private bool IsNextFragment(int index, int idCode) =>
        _fragments.Count > 0
        && (index == Last || index == _fragments.Count + 1)
        && new Frame(_fragments[0]).IdCode == idCode;
}

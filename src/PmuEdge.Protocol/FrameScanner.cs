using System.Runtime.CompilerServices;
using static System.Buffers.Binary.BinaryPrimitives;

namespace PmuEdge.Protocol;

/// <summary>
/// Finds the good frames in bytes that are cut anywhere and may be noisy.
/// </summary>
/// <remarks>
/// A frame that opens like the last data frame is simply awaited and checked. Anything else starts a resync, in which no
/// header is believed: each is queued under the position where it claims to end, and the first to end with a good CRC wins.
/// So a false header neither delays nor swallows the frames behind it. One running CRC tests them all, so a resync's cost is
/// linear in its length.
/// </remarks>
internal sealed class FrameScanner(IFrameHandler handler)
{
    // SYNC, type, FRAMESIZE and IDCODE, which are the same in all of a stream's data frames.
    private const int SignatureSize = 6;
    private const int FragmentHeaderSize = Frame.HeaderSize + 2;

    // The longest that a candidate waits, and twice that as the buffer's limit, so that moving its contents down stays cheap.
    private const int MaxWaitBytes = Frame.MaxSize + FragmentHeaderSize;
    private const int MaxBuffer = 2 * MaxWaitBytes;

    private readonly PriorityQueue<Candidate, long> _candidates = new(32);
    private byte[] _buffer = new byte[4096];

    // Positions count bytes from the start of the stream. The buffer holds _origin up to _end.
    private long _origin;
    private long _end;
    private long _consumed;
    private long _signature = -1;

    private bool _resyncing;
    private long _resyncStart;
    private long _cursor;
    private long _expectedEnd;
    private ushort _crcAtCursor;
    private int _dataHeadersSeen;
    private bool _afterBareFragment;

    /// <summary>Damaged frames. A run of noise counts once, or once for each data frame's header in it.</summary>
    public long BadFrames { get; private set; }

    /// <summary>The bytes since the last good frame.</summary>
    public long PendingBytes => _end - _consumed;

    public void Feed(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            if (!_resyncing && _consumed == _end)
            {
                // Nothing is pending, so whole frames need no copy.
                int taken = TakeExpected(bytes);
                _consumed += taken;
                _origin = _end = _consumed;
                bytes = bytes[taken..];
            }

            // Topping up no further than the frame that is due lets the rest go uncopied too.
            long due = (_signature >> 16 & 0xFFFF) - PendingBytes;
            bool takeAll = _resyncing || due <= 0 || MayHideNext(bytes, due);
            int stored = Store(takeAll ? bytes : bytes[..(int)Math.Min(due, bytes.Length)]);
            bytes = bytes[stored..];
            Scan();
        }
    }

    /// <summary>Ends the stream, or marks a hole in it: what is pending will never be completed. More may be fed afterwards.</summary>
    public void Finish()
    {
        while (!_resyncing && PendingBytes > 0)
        {
            StartResync();
            Scan();
        }

        BadFrames += PendingBytes > 0 ? Math.Max(1, _dataHeadersSeen) : 0;
        _origin = _consumed = _end;
        _resyncing = _afterBareFragment = false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long SignatureOf(ReadOnlySpan<byte> bytes) =>
        ((long)ReadUInt32BigEndian(bytes) << 16) | ReadUInt16BigEndian(bytes[4..]);

    private static bool MayHideNext(ReadOnlySpan<byte> bytes, long size) => bytes.Length > size && bytes[(int)size] != Frame.Sync;

    private ReadOnlySpan<byte> From(long position) => _buffer.AsSpan((int)(position - _origin), (int)(_end - position));

    /// <summary>The position before which no byte will be looked at again.</summary>
    private long FirstNeeded()
    {
        if (!_resyncing)
        {
            return _consumed;
        }

        return _candidates.Count == 0 ? _cursor : Math.Max(Math.Max(_origin, _resyncStart), _end - MaxWaitBytes);
    }

    private int Store(ReadOnlySpan<byte> bytes)
    {
        if (_end - _origin == _buffer.Length)
        {
            long keep = FirstNeeded();
            ReadOnlySpan<byte> kept = From(keep);
            if (kept.Length > _buffer.Length / 2)
            {
                _buffer = new byte[Math.Min(4 * _buffer.Length, MaxBuffer)];
            }

            kept.CopyTo(_buffer);
            _origin = keep;
        }

        int count = Math.Min(bytes.Length, _buffer.Length - (int)(_end - _origin));
        bytes[..count].CopyTo(_buffer.AsSpan((int)(_end - _origin)));
        _end += count;
        return count;
    }

    private void Scan()
    {
        while (!_resyncing || Resync())
        {
            _consumed += TakeExpected(From(_consumed));
            ReadOnlySpan<byte> rest = From(_consumed);
            if (rest.Length < SignatureSize || (SignatureOf(rest) == _signature && rest.Length < Frame.SizeOf(rest)))
            {
                return;
            }

            StartResync();
        }
    }

    private int TakeExpected(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<byte> rest = bytes;
        while (rest.Length >= Frame.MinSize && SignatureOf(rest) == _signature)
        {
            int size = Frame.SizeOf(rest);
            if (size > rest.Length || Crc.Compute(rest[..size]) != 0 || IsCut(rest, size))
            {
                break;
            }

            handler.OnFrame(new Frame(rest[..size]));
            rest = rest[size..];
        }

        return bytes.Length - rest.Length;
    }

    /// <summary>
    /// A cut frame, filled out by the start of the next, passes the CRC once in 65,536 times.
    /// The next one's header gives it away.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsCut(ReadOnlySpan<byte> bytes, int size) =>
        MayHideNext(bytes, size)
        && bytes[1..Math.Min(bytes.Length, size + SignatureSize - 1)].IndexOf(bytes[..SignatureSize]) >= 0;

    private void StartResync()
    {
        _resyncing = true;
        _resyncStart = _cursor = _consumed;
        _dataHeadersSeen = 0;
        _candidates.Clear();
    }

    /// <returns>True when it is back in step with the data frames, false when it needs more bytes.</returns>
    private bool Resync()
    {
        while (true)
        {
            long due = _candidates.TryPeek(out _, out long first) ? first : long.MaxValue;
            int open = (int)Math.Max(0, Math.Min(due, _end - SignatureSize + 1) - _cursor);
            int found = From(_cursor)[..open].IndexOf(Frame.Sync);
            Advance(found < 0 ? open : found);
            if (found >= 0)
            {
                QueueCandidate();
                Advance(1);
            }
            else if (due > _end)
            {
                return false;
            }
            else if (CheckCandidate(_candidates.Dequeue(), due))
            {
                _resyncing = false;
                return true;
            }
        }
    }

    private void Advance(int count)
    {
        _crcAtCursor = Crc.Update(_crcAtCursor, From(_cursor)[..count]);
        _cursor += count;
    }

    private void QueueCandidate()
    {
        ReadOnlySpan<byte> header = From(_cursor);
        if (Frame.CouldStart(header))
        {
            int size = Frame.SizeOf(header);
            bool expected = SignatureOf(header) == _signature;
            _dataHeadersSeen += expected ? 1 : 0;
            Candidate candidate = new(_cursor, (ushort)size, Crc.AfterGoodFrame(_crcAtCursor, size), expected);
            _candidates.Enqueue(candidate, _cursor + size);
        }
    }

    /// <returns>True for a good frame of the expected kind.</returns>
    private bool CheckCandidate(Candidate candidate, long due)
    {
        // Noise that passed the CRC by chance may overlap a real data frame, which must still count.
        if (candidate.Start < (candidate.Expected ? _expectedEnd : _consumed))
        {
            return false;
        }

        ReadOnlySpan<byte> bytes = From(candidate.Start);
        bool secondLook = due > candidate.Start + candidate.Size;
        bool good = !secondLook && Crc.Update(_crcAtCursor, From(_cursor)[..(int)(due - _cursor)]) == candidate.CrcAtEnd;
        if (good ? candidate.Expected && IsCut(bytes, candidate.Size) : !IsBareFragment(candidate, bytes, secondLook))
        {
            return false;
        }

        Frame frame = new(bytes[..candidate.Size]);
        if (candidate.Start > _consumed)
        {
            BadFrames += Math.Max(1, _dataHeadersSeen - (candidate.Expected ? 1 : 0));
        }
        else if (frame.Type == FrameType.Data)
        {
            _signature = SignatureOf(bytes);
        }

        _dataHeadersSeen = 0;
        _afterBareFragment = !good;
        _consumed = candidate.Start + candidate.Size;
        _expectedEnd = frame.Type == FrameType.Data && SignatureOf(bytes) == _signature ? _consumed : _expectedEnd;
        handler.OnFrame(frame);
        return candidate.Expected;
    }

    /// <summary>
    /// openPDC gives the fragments of a CFG-3 no CRC of their own, only one over the whole. Such a fragment is known by the next one's
    /// header standing right behind it, and the last by standing right behind such a one.
    /// </summary>
    private bool IsBareFragment(Candidate candidate, ReadOnlySpan<byte> bytes, bool secondLook)
    {
        int index = new Frame(bytes).Type == FrameType.Config3 ? ConfigAssembler.IndexOf(bytes) : ConfigAssembler.Whole;
        if (index is ConfigAssembler.Whole or ConfigAssembler.Last)
        {
            return index == ConfigAssembler.Last && _afterBareFragment && candidate.Start == _consumed;
        }

        if (!secondLook)
        {
            _candidates.Enqueue(candidate, candidate.Start + candidate.Size + FragmentHeaderSize);
            return false;
        }

        ReadOnlySpan<byte> next = bytes[candidate.Size..];
        return next[..2].SequenceEqual(bytes[..2]) && new Frame(next).IdCode == new Frame(bytes).IdCode
            && (ConfigAssembler.IndexOf(next) == index + 1 || ConfigAssembler.IndexOf(next) == ConfigAssembler.Last);
    }

    private readonly record struct Candidate(long Start, ushort Size, ushort CrcAtEnd, bool Expected);
}

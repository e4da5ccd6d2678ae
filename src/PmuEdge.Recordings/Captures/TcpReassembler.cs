using PmuEdge.Protocol;

namespace PmuEdge.Recordings.Captures;

[Flags]
internal enum TcpControlBits
{
    None = 0,
    Fin = 1,
    Syn = 2,
    Reset = 4,
}

/// <summary>
/// Puts one direction of a TCP connection in order and drops what is repeated.
/// A hole that is never filled is stepped over.
/// </summary>
internal sealed class TcpReassembler(FrameScanner scanner)
{
    /// <summary>How much may wait behind a hole before the hole is put down to the capture.</summary>
    public const int MaxWaitingBytes = 1024 * 1024;

    // What a waiting segment costs besides its bytes, so that tiny ones are bounded too.
    private const int Overhead = 64;

    // No window is this wide. A longer jump is a new connection whose opening was not captured.
    private const int MaxJump = 32 * 1024 * 1024;

    private readonly PriorityQueue<byte[], long> _waiting = new();

    // Sequence numbers, unwrapped.
    private long _next;
    private uint _first;
    private bool _open;
    private bool _closed;

    public int WaitingBytes { get; private set; }

    public void Add(uint sequence, TcpControlBits marks, ReadOnlySpan<byte> bytes)
    {
        // A reset's sequence number may be anything, and its bytes are no part of the stream.
        if (marks.HasFlag(TcpControlBits.Reset))
        {
            _closed = true;
            return;
        }

        bool syn = marks.HasFlag(TcpControlBits.Syn);
        sequence += syn ? 1u : 0;
        bool jumps = Math.Abs((long)(int)(sequence - (uint)_next)) > MaxJump;
        bool newConnection = syn
            ? !_open || _closed || sequence != _first
            : !bytes.IsEmpty && (!_open || jumps);
        if (newConnection)
        {
            Drain();
            scanner.Finish();
            _next = _first = sequence;
            _open = true;
            _closed = false;
        }

        _closed |= marks.HasFlag(TcpControlBits.Fin);
        long start = _next + (int)(sequence - (uint)_next);
        if (start <= _next)
        {
            Deliver(start, bytes);
            DeliverWaiting();
        }
        else if (!bytes.IsEmpty)
        {
            _waiting.Enqueue(bytes.ToArray(), start);
            WaitingBytes += bytes.Length + Overhead;
            while (WaitingBytes > MaxWaitingBytes)
            {
                SkipHole();
            }
        }
    }

    /// <summary>Gives up on every hole.</summary>
    public void Drain()
    {
        while (_waiting.Count > 0)
        {
            SkipHole();
        }
    }

    private void SkipHole()
    {
        scanner.Finish();
        _waiting.TryPeek(out _, out _next);
        DeliverWaiting();
    }

    private void DeliverWaiting()
    {
        while (_waiting.TryPeek(out byte[]? bytes, out long start) && start <= _next)
        {
            _waiting.Dequeue();
            WaitingBytes -= bytes.Length + Overhead;
            Deliver(start, bytes);
        }
    }

    private void Deliver(long start, ReadOnlySpan<byte> bytes)
    {
        if (start + bytes.Length > _next)
        {
            scanner.Feed(bytes[(int)(_next - start)..]);
            _next = start + bytes.Length;
        }
    }
}

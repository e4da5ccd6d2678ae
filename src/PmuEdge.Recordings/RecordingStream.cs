using System.Buffers;

namespace PmuEdge.Recordings;

/// <summary>Reads a file or a pipe with a look ahead and a report of progress. A file can be rewound by its position.</summary>
/// <param name="progress">Takes the share that has been read, from 0 to 1. A pipe gives none.</param>
/// <param name="owns">Whether the source is closed with it.</param>
internal sealed class RecordingStream(Stream source, Action<double>? progress, bool owns = false) : Stream
{
    public const int MaxPeek = 1024 * 1024;

    private const int ReadSize = 128 * 1024;

    private readonly long _length = source.CanSeek ? source.Length : 0;
    private byte[] _buffer = ArrayPool<byte>.Shared.Rent(2 * ReadSize);
    private int _start;
    private int _end;
    private long _read;

    public override bool CanRead => true;

    public override bool CanSeek => source.CanSeek;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => _read - (_end - _start);
        set => (source.Position, _read, _start, _end) = (value, value, 0, 0);
    }

    /// <summary>The next bytes, fewer than asked for only at the end. They are valid until the next look or read.</summary>
    public ReadOnlySpan<byte> Peek(int count)
    {
        if (_end - _start < count)
        {
            byte[] target = count + ReadSize > _buffer.Length ? ArrayPool<byte>.Shared.Rent(MaxPeek + ReadSize) : _buffer;
            _buffer.AsSpan(_start.._end).CopyTo(target);
            (_end, _start) = (_end - _start, 0);
            Use(target);
            for (int got = 1; got > 0 && _end < count; _end += got)
            {
                got = ReadSource(_buffer.AsSpan(_end, Math.Max(ReadSize, count - _end)));
            }
        }

        return _buffer.AsSpan(_start, Math.Min(count, _end - _start));
    }

    /// <summary>Consumes whatever is at hand; empty only at the end.</summary>
    public ReadOnlySpan<byte> Next(long limit = long.MaxValue)
    {
        Peek(1);
        ReadOnlySpan<byte> bytes = _buffer.AsSpan(_start, (int)Math.Min(limit, _end - _start));
        _start += bytes.Length;
        return bytes;
    }

    /// <returns>False if the file ends first.</returns>
    public bool Skip(long count)
    {
        while (count > 0 && Next(count).Length is int got and > 0)
        {
            count -= got;
        }

        return count == 0;
    }

    public override int Read(Span<byte> buffer)
    {
        if (_start == _end)
        {
            return ReadSource(buffer);
        }

        ReadOnlySpan<byte> bytes = Next(buffer.Length);
        bytes.CopyTo(buffer);
        return bytes.Length;
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        (_start, _end) = (0, 0);
        Use([]);
        if (owns)
        {
            source.Dispose();
        }

        base.Dispose(disposing);
    }

    private void Use(byte[] buffer)
    {
        if (buffer != _buffer)
        {
            ArrayPool<byte>.Shared.Return(_buffer);
            _buffer = buffer;
        }
    }

    private int ReadSource(Span<byte> buffer)
    {
        int got = source.Read(buffer);
        _read += got;
        if (_length > 0)
        {
            progress?.Invoke(Math.Min(1, (double)_read / _length));
        }

        return got;
    }
}

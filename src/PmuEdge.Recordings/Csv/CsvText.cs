using System.Text;
using System.Text.Unicode;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>The characters of a text file in any common encoding, which can be read from the start more than once.</summary>
internal sealed class CsvText
{
    public const int MaxLineChars = 256 * 1024;

    // A pipe cannot be rewound, so this much of it is kept for the readings that find out its form.
    private const int KeptPipeBytes = 8 * 1024 * 1024;
    private const int BufferBytes = 32 * 1024;

    private readonly Stream _stream;
    private readonly ReadOnlyMemory<byte> _start;
    private readonly Encoding _encoding;

    public CsvText(Stream stream)
    {
        _stream = stream;
        byte[] start = GC.AllocateUninitializedArray<byte>(stream.CanSeek ? BufferBytes : KeptPipeBytes);
        _start = start.AsMemory(0, stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false));
        _encoding = FindEncoding(_start.Span[..Math.Min(_start.Length, BufferBytes)]);
    }

    /// <summary>The length of a last line that has no line end. It is 0 until the last reading has come to the end of the file.</summary>
    public int UnendedChars { get; private set; }

    /// <param name="last">Only the last reading of a pipe goes beyond the part that was kept.</param>
    /// <param name="joinSpaces">Makes one space of each run, for columns that are lined up with spaces.</param>
    public TextReader Open(bool last = false, long skipChars = 0, bool joinSpaces = false)
    {
        if (_stream.CanSeek)
        {
            _stream.Position = _start.Length;
        }

        Stream rest = last || _stream.CanSeek ? _stream : Stream.Null;
        StreamReader text = new(new Joined(_start, rest), _encoding, detectEncodingFromByteOrderMarks: true, BufferBytes);
        while (skipChars-- > 0)
        {
            text.Read();
        }

        return new LimitedLines(text, joinSpaces, last ? chars => UnendedChars = chars : null);
    }

    /// <summary>The encoding of text with no byte-order mark. StreamReader knows the marks.</summary>
    private static Encoding FindEncoding(ReadOnlySpan<byte> start)
    {
        Span<int> zeros = stackalloc int[2];
        for (int i = 0; i < start.Length; i++)
        {
            zeros[i & 1] += start[i] == 0 ? 1 : 0;
        }

        if (Math.Max(zeros[0], zeros[1]) > start.Length / 4)
        {
            return new UnicodeEncoding(bigEndian: zeros[1] <= start.Length / 4, byteOrderMark: false);
        }

        // Numbers and stamps are ASCII in every code page, so a wrong guess among those can only garble a name.
        ReadOnlySpan<byte> wholeLines = start[..(start.LastIndexOfAny((byte)'\n', (byte)'\r') + 1)];
        return Utf8.IsValid(wholeLines) ? Encoding.UTF8 : Encoding.Latin1;
    }

    private sealed class LimitedLines(TextReader text, bool joinSpaces, Action<int>? atEnd) : TextReader
    {
        private int _lineChars;
        private bool _inLine;
        private bool _spaceOwed;

        public override int Read(char[] buffer, int index, int count) => Read(buffer.AsSpan(index, count));

        public override int Read(Span<char> buffer)
        {
            int kept = 0;
            int room = joinSpaces ? 1 : 0;
            while (kept == 0 && buffer.Length > room)
            {
                Span<char> read = buffer.Slice(room, text.Read(buffer.Slice(room, Math.Min(buffer.Length - room, BufferBytes))));
                if (read.IsEmpty)
                {
                    atEnd?.Invoke(_lineChars);
                    break;
                }

                int firstEnd = read.IndexOfAny('\n', '\r');
                if (_lineChars + (firstEnd < 0 ? read.Length : firstEnd) > MaxLineChars)
                {
                    throw new InputException(
                        $"A line is longer than {MaxLineChars} characters. If this is a table, export fewer columns.");
                }

                _lineChars = firstEnd < 0 ? _lineChars + read.Length : read.Length - 1 - read.LastIndexOfAny('\n', '\r');
                kept = joinSpaces ? JoinSpaces(read, buffer) : read.Length;
            }

            return kept;
        }

        /// <summary>The source starts one character into the target, which leaves room for a space owed from the last call.</summary>
        private int JoinSpaces(ReadOnlySpan<char> source, Span<char> target)
        {
            int kept = 0;
            foreach (char letter in source)
            {
                if (letter == ' ')
                {
                    _spaceOwed = _inLine;
                    continue;
                }

                _inLine = letter is not ('\n' or '\r');
                if (_spaceOwed && _inLine)
                {
                    target[kept++] = ' ';
                }

                target[kept++] = letter;
                _spaceOwed = false;
            }

            return kept;
        }
    }

    private sealed class Joined(ReadOnlyMemory<byte> start, Stream rest) : ForwardStream
    {
        public override int Read(Span<byte> buffer)
        {
            if (start.IsEmpty)
            {
                return rest.Read(buffer);
            }

            int count = Math.Min(buffer.Length, start.Length);
            start.Span[..count].CopyTo(buffer);
            start = start[count..];
            return count;
        }
    }
}

using System.Text;

namespace PmuEdge.Recordings.Csv;

/// <summary>Tables with the same columns as one, in UTF-8: the first whole, and then the rows of the others.</summary>
/// <param name="open">Opens a file by its place. Each is closed before the next is opened.</param>
internal sealed class JoinedTables(int count, Func<int, Stream> open) : ForwardStream
{
    private const int ChunkChars = 16 * 1024;

    private readonly char[] _chars = new char[ChunkChars];
    private readonly byte[] _bytes = new byte[Encoding.UTF8.GetMaxByteCount(ChunkChars)];
    private readonly Encoder _encoder = Encoding.UTF8.GetEncoder();
    private ReadOnlyMemory<byte> _ready;
    private Stream? _file;
    private TextReader? _text;
    private int _next;
    private bool _lineEnded = true;

    public override int Read(Span<byte> buffer)
    {
        while (_ready.IsEmpty && (_text is not null || _next < count))
        {
            Fill();
        }

        int taken = Math.Min(buffer.Length, _ready.Length);
        _ready.Span[..taken].CopyTo(buffer);
        _ready = _ready[taken..];
        return taken;
    }

    protected override void Dispose(bool disposing)
    {
        _file?.Dispose();
        base.Dispose(disposing);
    }

    private void Fill()
    {
        if (_text is null)
        {
            _file = open(_next);
            _text = new CsvTable(_file).OpenText(withHeader: _next++ == 0);
        }

        int read = _text.Read(_chars);
        if (read > 0)
        {
            _lineEnded = _chars[read - 1] is '\n' or '\r';
            _ready = _bytes.AsMemory(0, _encoder.GetBytes(_chars.AsSpan(0, read), _bytes, flush: false));
            return;
        }

        _file!.Dispose();
        _text = null;
        _ready = _lineEnded || _next == count ? default : "\n"u8.ToArray();
    }
}

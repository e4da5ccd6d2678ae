using System.Text;
using System.Text.Json;

namespace PmuEdge.Lab.Evaluate;

/// <summary>Cuts text into its JSON objects, whether they stand one to a line, pretty-printed, or in an array.</summary>
internal sealed class JsonObjects(TextReader reader)
{
    private const int LongestObject = 1 << 18;

    private readonly StringBuilder _text = new();
    private int _line = 1;

    /// <summary>Where the latest object began.</summary>
    public int Line { get; private set; } = 1;

    /// <returns>Null at the end.</returns>
    /// <exception cref="JsonException">What comes next is no whole object.</exception>
    public string? Next()
    {
        int next;
        while ((next = Read()) >= 0 && (char.IsWhiteSpace((char)next) || next is '[' or ']' or ',' or '\uFEFF'))
        {
        }

        Line = _line;
        if (next != '{')
        {
            return next < 0 ? null : throw new JsonException();
        }

        _text.Clear();
        (int depth, bool quoted, bool escaped) = (0, false, false);
        for (; next >= 0 && _text.Length < LongestObject; next = Read())
        {
            _text.Append((char)next);
            depth += quoted ? 0 : next switch { '{' => 1, '}' => -1, _ => 0 };
            (quoted, escaped) = (quoted ^ (next == '"' && !escaped), quoted && !escaped && next == '\\');
            if (depth == 0)
            {
                return _text.ToString();
            }
        }

        throw next >= 0 && Line == _line ? new FormatException("it is far longer than any event") : new JsonException();
    }

    private int Read()
    {
        int next = reader.Read();
        _line += next == '\n' || (next == '\r' && reader.Peek() != '\n') ? 1 : 0;
        return next;
    }
}

using System.Text;
using nietras.SeparatedValues;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>The table in a text file: its separator, its header and where its rows start, as the first lines show them.</summary>
internal sealed class CsvTable
{
    public const int MaxColumns = 4096;

    private const int MaxHeadLines = 1000;
    private const int MaxHeadChars = 4 * CsvText.MaxLineChars;
    private const int MaxHeaderRows = 6;
    private const int MaxRowsSearched = 500_000;

    private readonly CsvText _text;
    private readonly int _dataOffset;
    private readonly bool _quoted;

    public CsvTable(Stream stream)
    {
        _text = new CsvText(stream);
        List<TextLine> lines = ReadHead(_text.Open());
        Separator = FindSeparator(lines);
        (TextLine Line, string[] Cells)[] rows =
            [.. lines.Select(line => (line, Split(line.Text, Separator))).Where(row => row.Item2.Any(cell => cell.Length > 0))];
        if (rows.Any(row => row.Cells.Length > MaxColumns))
        {
            throw new InputException($"The table has more than {MaxColumns} columns. Export fewer.");
        }

        int first = FindFirstRow([.. rows.Select(row => row.Cells)]);
        Sample = [.. rows.Skip(first).Select(row => row.Cells)];
        RowsAbove = [.. rows.Take(first).TakeLast(MaxHeaderRows).Select(row => row.Cells)];
        Width = Sample.CountBy(row => row.Length).MaxBy(width => width.Value).Key;
        int named = RowsAbove.Select(row => row.Length).DefaultIfEmpty().Max();
        if (named == Width - 1 && Sample.Index().All(row => row.Item[0] == $"{row.Index + 1}"))
        {
            // R numbers the rows, and gives that column no heading.
            RowsAbove = [.. RowsAbove.Select(row => row.Prepend("").ToArray())];
        }
        else if (named > 1 && Sample.Count(row => row.Skip(named).Any(cell => cell.Length > 0)) > Sample.Count / 2)
        {
            throw new InputException(
                $"The rows have {Width} cells and the header has {named}, so the names cannot be matched to them. "
                + "If a number or a stamp holds the separator, save the file with another separator.");
        }

        Header = CsvHeader.From(RowsAbove, Width);
        Sample = [.. Sample.Where(row => row.Length >= Width)];
        _dataOffset = rows[first].Line.Offset;
        LinesAbove = rows[first].Line.Number - 1;
        _quoted = rows.Skip(first).Count(row => row.Line.Text.Contains('"', StringComparison.Ordinal)) > 1;
    }

    public char Separator { get; }

    public CsvHeader Header { get; }

    /// <summary>The cells in a row.</summary>
    public int Width { get; }

    public int LinesAbove { get; }

    public IReadOnlyList<string[]> RowsAbove { get; }

    /// <summary>The first rows of data, each at least <see cref="Width"/> cells long.</summary>
    public IReadOnlyList<string[]> Sample { get; }

    /// <summary>The cells of a line, trimmed and unquoted. Unlike Sep, it minds a quote only at a cell's start, as titles need.</summary>
    public static string[] Split(string line, char separator)
    {
        List<string> cells = [];
        StringBuilder cell = new();
        bool inQuotes = false;
        for (int i = 0; i <= line.Length; i++)
        {
            if (i == line.Length || (line[i] == separator && !inQuotes))
            {
                cells.Add(cell.ToString().Trim());
                cell.Clear();
            }
            else if (line[i] == '"' && inQuotes && line.AsSpan(i).StartsWith("\"\""))
            {
                cell.Append(line[++i]);
            }
            else if (line[i] == '"' && (inQuotes || cell.Length == 0))
            {
                inQuotes = !inQuotes;
            }
            else if (cell.Length > 0 || line[i] != ' ')
            {
                cell.Append(line[i]);
            }
        }

        return [.. separator == ' ' ? cells.Where(text => text.Length > 0) : cells];
    }

    /// <summary>The sample's cells in one column, but for the empty ones.</summary>
    public string[] Cells(ColumnName column) => [.. Sample.Select(row => row[column.Index]).Where(cell => cell.Length > 0)];

    /// <summary>The sample's numbers in one column, with whichever decimal mark reads them. Good for a first look only.</summary>
    public IEnumerable<double> Values(ColumnName column) => Sample
        .Select(row => row[column.Index])
        .Select(cell => Numbers.Read(cell, cell.Contains('.', StringComparison.Ordinal) ? '.' : ','))
        .Where(double.IsFinite);

    /// <summary>Whether a column goes round and round a few names, as those of devices or signals that share the table.</summary>
    public bool NamesTakeTurns(ColumnName column) => Sample.Count > 8 && Sample[0][column.Index].Length > 0
        && Cells(column).Count(cell => Numbers.IsNumber(cell) || StampText.IsStamp(cell)) <= Sample.Count / 2 && TakesTurns(column);

    public bool TakesTurns(ColumnName column) => Cells(column) is var cells && cells.Distinct().Count() * 2 <= cells.Length
        && cells.Zip(cells.Skip(1)).Count(pair => pair.First != pair.Second) > 0.9 * Sample.Count;

    /// <summary>
    /// The first cells of these columns that hold a point or a comma.
    /// A dropout at the start may be longer than the sample.
    /// </summary>
    public List<string> CellsWithMarks(int[] columns)
    {
        List<string> cells = [];
        using SepReader reader = Open(last: false);
        while (cells.Count < MaxHeadLines * columns.Length && reader.MoveNext() && reader.Current.RowIndex < MaxRowsSearched)
        {
            foreach (int column in columns)
            {
                if (reader.Current.ColCount >= Width && reader.Current[column].Span is var cell && cell.ContainsAny('.', ','))
                {
                    cells.Add(cell.ToString());
                }
            }
        }

        return cells;
    }

    /// <summary>
    /// Whether the file ends within this row's last number, as a copy of a growing file does:
    /// 200917.3 would be read as 20.
    /// </summary>
    public bool IsCutShort(SepReader.Row row)
    {
        bool endsTheFile = _text.UnendedChars > 0 && _text.UnendedChars == row.Span.Length;
        return endsTheFile && row.ColCount == Width && row[Width - 1].Span.Trim().Length < ShortLastCellLength();
    }

    /// <summary>Reads the rows of data from the first.</summary>
    public SepReader Open(bool last) => new Sep(Separator)
        .Reader(options => options with { HasHeader = false, DisableColCountCheck = true, DisableQuotesParsing = !_quoted })
        .From(_text.Open(last, _dataOffset, joinSpaces: Separator == ' '));

    /// <summary>The text itself, for the last time.</summary>
    public TextReader OpenText(bool withHeader) => _text.Open(last: true, withHeader ? 0 : _dataOffset);

    /// <summary>The length that all but one in fifty of the sample's last cells reach.</summary>
    private int ShortLastCellLength() =>
        Sample.Select(cells => cells[Width - 1].Length).Order().ElementAtOrDefault(Sample.Count / 50);

    private static List<TextLine> ReadHead(TextReader reader)
    {
        StringBuilder read = new();
        Span<char> chunk = stackalloc char[4096];
        int count = 1;
        int ends = 0;
        while (read.Length < MaxHeadChars && ends < MaxHeadLines && (count = reader.Read(chunk)) > 0)
        {
            read.Append(chunk[..count]);
            ends += Math.Max(chunk[..count].Count('\n'), chunk[..count].Count('\r'));
        }

        string head = read.ToString();
        List<TextLine> lines = [];
        for (int at = 0, number = 1; at < head.Length; number++)
        {
            int end = head.IndexOfAny(['\n', '\r'], at);
            if (end < 0 && count > 0)
            {
                break;
            }

            end = end < 0 ? head.Length : end;
            string text = head[at..end];

            // A spreadsheet keeps a wrapped heading's line break, inside quotes.
            bool inQuotes = lines.Count > 0 && lines[^1].Text.AsSpan().Count('"') % 2 == 1;
            if (inQuotes && text.AsSpan().Contains('"') && !StartsWithDigit(text))
            {
                lines[^1] = lines[^1] with { Text = $"{lines[^1].Text} {text}" };
            }
            else if (text.AsSpan().Trim().Length > 0)
            {
                lines.Add(new TextLine(text, at, number));
            }

            at = end + (head.AsSpan(end).StartsWith("\r\n") ? 2 : 1);
        }

        return lines;

        static bool StartsWithDigit(string text) => Numbers.Unwrap(text) is [>= '0' and <= '9', ..];
    }

    /// <summary>A comma or a space may also stand inside a number or a stamp, so they come last.</summary>
    private static char FindSeparator(List<TextLine> lines)
    {
        TextLine[] body = [.. lines.Skip(lines.Count / 2).TakeLast(50)];
        bool PartsMostLines(char separator) => body.Count(line => Split(line.Text, separator).Length > 1) * 2 > body.Length;
        return "\t;|, ".FirstOrDefault(PartsMostLines, ',');
    }

    /// <summary>The first row of data with another below it, since a lone date or number is part of a title.</summary>
    private static int FindFirstRow(string[][] rows)
    {
        string[][] body = [.. rows.Skip(rows.Length / 2).TakeLast(20)];
        int width = body.Length == 0 ? 0 : body.CountBy(row => row.Length).MaxBy(count => count.Value).Key;
        int[] numeric = [.. Enumerable.Range(0, width).Where(HoldsValues)];
        for (int i = 0; i < rows.Length; i++)
        {
            if (IsData(rows[i]) && (i + 1 == rows.Length || IsData(rows[i + 1])))
            {
                return i;
            }
        }

        if (rows.Length == 0)
        {
            throw new InputException("The file is empty.");
        }

        string start = string.Concat(string.Join(",", rows[0]).Take(100).Select(c => char.IsControl(c) ? '?' : c));
        throw new InputException($"There are no rows of data in the first lines. The file starts: {start}");

        static bool IsValue(string cell) => Numbers.IsNumber(cell) || StampText.IsStamp(cell);

        bool HoldsValues(int column) => body.Count(row => column < row.Length && IsValue(row[column])) * 2 >= body.Length;

        bool IsData(string[] row)
        {
            if (row.Length < width || numeric.Length == 0 || !IsValue(row[numeric[0]]))
            {
                return false;
            }

            bool longAsAStamp = row[numeric[0]].Length >= 10;
            int values = numeric.Count(i => IsValue(row[i]));
            int words = numeric.Count(i => row[i].Length > 0 && !IsValue(row[i]));
            return longAsAStamp || values > 2 * words;
        }
    }

    private sealed record TextLine(string Text, int Offset, int Number);
}

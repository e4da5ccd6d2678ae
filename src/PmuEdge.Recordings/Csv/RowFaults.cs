using nietras.SeparatedValues;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>Counts the rows that cannot be read, names the first few, and stops when the table has plainly changed its form.</summary>
internal sealed class RowFaults(CsvTable table, Action<string> log)
{
    private const int MaxLogged = 3;
    private const int MaxInARow = 1000;

    private int _inARow;
    private int _lastRow;
    private int _jumps;
    private long _lastNs;

    public long Count { get; private set; }

    /// <summary>A row with no time. Empty rows are passed over, and so is the header again, as in files that were joined.</summary>
    public void NotARow(SepReader.Row row, string reason)
    {
        if (row.Span.Trim([table.Separator, ' ', '\t', '"', '\0', '\u001a']).IsEmpty)
        {
            return;
        }

        string[] cells = CsvTable.Split(row.Span.TrimStart('\ufeff').ToString(), table.Separator);
        if (table.RowsAbove.Any(above => above.SequenceEqual(cells)))
        {
            return;
        }

        if (IsHeader(cells))
        {
            throw new InputException(
                $"Line {Number(row)} is a second header, unlike the first. Give each table a file of its own.");
        }

        Add(row, reason);
    }

    public void Garbled(SepReader.Row row, int column) =>
        Add(row, $"{table.Header.Columns[column]} holds '{Shown(row[column].Span)}', which is not a number");

    public void NoTime(SepReader.Row row, int column) =>
        NotARow(row, $"'{Shown(row[column].Span)}' is not a stamp like those above");

    /// <summary>The detector follows a clock that goes back, which in a file may give the same event twice.</summary>
    public void CheckOrder(SepReader.Row row, long ns)
    {
        if (_lastNs - ns > 2 * StampText.Second && ++_jumps <= MaxLogged)
        {
            log($"Line {Number(row)}: the time goes back by {(_lastNs - ns) / 1e9:0.#} s, "
                + "as where exports overlap or summer time ends. The rows are read as they come.");
        }

        _lastNs = ns;
    }

    public int Number(SepReader.Row row) => table.LinesAbove + row.LineNumberFrom;

    private static bool IsHeader(string[] cells) =>
        cells.Length <= CsvTable.MaxColumns
        && !cells.Any(Numbers.IsNumber)
        && new CsvHeader(cells).Phasors.Any(phasor => phasor.Second is not null);

    private static string Shown(ReadOnlySpan<char> cell)
    {
        char[] start = cell[..Math.Min(cell.Length, 40)].ToArray();
        return string.Concat(start.Select(c => char.IsControl(c) ? '?' : c));
    }

    private void Add(SepReader.Row row, string reason)
    {
        _inARow = row.RowIndex - _lastRow <= 1 ? _inARow + 1 : 1;
        _lastRow = row.RowIndex;
        if (_inARow >= MaxInARow)
        {
            throw new InputException($"Line {Number(row)}: {reason}. "
                + $"The {MaxInARow} rows up to it are all unreadable; save them in the form of the first rows.");
        }

        if (++Count <= MaxLogged)
        {
            log($"Line {Number(row)}: {reason}. Read as missing.");
        }
    }
}

using System.Text;
using nietras.SeparatedValues;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Csv;

/// <summary>A historian's table with a row for each signal at each time, read as one with a column for each signal.</summary>
internal sealed class LongTable : ForwardStream
{
    private static readonly string[] ValueKeys = ["value", "val", "measurementvalue", "wert", "valor", "valeur"];

    private readonly CsvTable _table;
    private readonly SepReader _reader;
    private readonly Action<string> _log;
    private readonly int[] _timeColumns;
    private readonly (int Signal, int Value) _column;
    private readonly StatusColumn? _quality;
    private readonly Dictionary<string, int> _signals = [];

    // The frame being gathered: its time's cells, then each signal's value.
    private readonly string[] _cells;
    private ReadOnlyMemory<byte> _ready;
    private long _skipped;
    private bool _ended;

    private LongTable(CsvTable table, ColumnName[] time, ColumnName signal, ColumnName value, Action<string> log)
    {
        _table = table;
        _log = log;
        _timeColumns = [.. time.Select(column => column.Index)];
        _column = (signal.Index, value.Index);
        ColumnName? status = Array.Find(table.Header.Columns, column => column.IsStatus);
        _quality = status is null ? null : new StatusColumn(status, table.Cells(status));
        _cells = [.. time.Select(column => column.Text), .. table.Cells(signal).Distinct()];
        for (int i = time.Length; i < _cells.Length; i++)
        {
            _signals[_cells[i]] = i;
        }

        Emit();
        _reader = table.Open(last: true);
    }

    /// <summary>Null if the table is of the usual kind.</summary>
    public static LongTable? From(CsvTable table, Action<string> log)
    {
        ColumnName[] columns = table.Header.Columns;
        ColumnName? value = Array.Find(columns, column => ValueKeys.Contains(ColumnName.Key(column.Text)));
        if (table.Header.Phasors.Count > 0 || value is null)
        {
            return null;
        }

        // Of a signal's several names, the one that says the most; else the shortest, which the user will have to type.
        ColumnName[] time = [.. columns.Where(column => column != value && ClockFinder.IsTimeName(column))];
        ColumnName? signal = columns.Except(time).Where(column => column != value && table.TakesTurns(column))
            .OrderByDescending(column => table.Cells(column).Distinct().Count())
            .ThenByDescending(column => new CsvHeader(table.Cells(column).Distinct()).Phasors.Count)
            .ThenBy(column => table.Cells(column)[0].Length).FirstOrDefault();
        if (signal is null || time.Length == 0)
        {
            ColumnName? named = Array.Find(columns, column => column.Has("tag", "signal", "point", "field", "channel"));
            return time.Length > 0 && named is not null
                ? throw new InputException($"The table has a row for each value, and its first rows are all of one {named}. "
                    + "Sort the rows by time, or export a column for each signal.")
                : null;
        }

        log($"Each row holds one value. Each {signal} is read as a column, and each time as a line.");
        return new LongTable(table, time, signal, value, log);
    }

    public override int Read(Span<byte> buffer)
    {
        while (_ready.IsEmpty && !_ended)
        {
            TakeRow();
        }

        int count = Math.Min(buffer.Length, _ready.Length);
        _ready.Span[..count].CopyTo(buffer);
        _ready = _ready[count..];
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        _reader.Dispose();
        base.Dispose(disposing);
    }

    private void TakeRow()
    {
        if (!_reader.MoveNext())
        {
            _ended = true;
            Emit();
            if (_skipped > 0)
            {
                _log($"Rows that were too short, or of a signal that the first rows lack, were left out: {_skipped}.");
            }

            return;
        }

        SepReader.Row row = _reader.Current;
        if (row.ColCount < _table.Width || !TryFindSignal(row, out int at))
        {
            _skipped += row.Span.IsEmpty ? 0 : 1;
            return;
        }

        // Where the stamps are coarse, only a signal that comes again shows the next frame.
        bool sameFrame = _cells[at].Length == 0;
        for (int i = 0; i < _timeColumns.Length; i++)
        {
            sameFrame &= Numbers.Unwrap(row[_timeColumns[i]].Span).SequenceEqual(_cells[i]);
        }

        if (!sameFrame)
        {
            Emit();
            for (int i = 0; i < _timeColumns.Length; i++)
            {
                _cells[i] = Numbers.Unwrap(row[_timeColumns[i]].Span).ToString();
            }
        }

        bool unusable = _quality is not null && (_quality.Read(row) & StatusColumn.Unusable) != 0;
        _cells[at] = unusable ? "NaN" : Numbers.Unwrap(row[_column.Value].Span).ToString();
    }

    private bool TryFindSignal(SepReader.Row row, out int at) =>
        _signals.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(Numbers.Unwrap(row[_column.Signal].Span), out at);

    private void Emit()
    {
        if (_cells.Any(cell => cell.Length > 0))
        {
            string line = string.Join('\t', _cells.Select(cell => cell.Replace('\t', ' ').Replace('"', '?')));
            _ready = Encoding.UTF8.GetBytes(line + "\n");
            Array.Fill(_cells, "");
        }
    }
}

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
        (_table, _log, _timeColumns, _column) = (table, log, [.. time.Select(column => column.Index)], (signal.Index, value.Index));
        _quality = table.Header.Columns.FirstOrDefault(column => column.IsStatus) is { } status ? new StatusColumn(status, table.Cells(status)) : null;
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
        if (table.Header.Phasors.Count > 0 || columns.FirstOrDefault(column => ValueKeys.Contains(ColumnName.Key(column.Text))) is not { } value)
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
            return time.Length > 0 && columns.FirstOrDefault(column => column.Has("tag", "signal", "point", "field", "channel")) is { } named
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
        if (row.ColCount < _table.Width || !_signals.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(Numbers.Unwrap(row[_column.Signal].Span), out int at))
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

        _cells[at] = (_quality?.Read(row) & StatusColumn.Unusable) is null or 0 ? Numbers.Unwrap(row[_column.Value].Span).ToString() : "NaN";
    }

    private void Emit()
    {
        if (_cells.Any(cell => cell.Length > 0))
        {
            _ready = Encoding.UTF8.GetBytes(string.Join('\t', _cells.Select(cell => cell.Replace('\t', ' ').Replace('"', '?'))) + "\n");
            Array.Fill(_cells, "");
        }
    }
}

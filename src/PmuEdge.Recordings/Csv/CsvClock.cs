using nietras.SeparatedValues;

namespace PmuEdge.Recordings.Csv;

/// <summary>Gives each row its time, from the columns that <see cref="ClockFinder"/> chose.</summary>
/// <param name="columns">With none, rows are counted at <paramref name="rowNs"/> each.</param>
internal sealed class CsvClock(StampColumn[] columns, long originNs, double rowNs, string description)
{
    private long _rows;

    public string Description => description;

    public int FirstColumn => columns.Length > 0 ? columns[0].Index : 0;

    public void Rewind()
    {
        _rows = 0;
        Array.ForEach(columns, column => column.Rewind());
    }

    public bool TryRead(SepReader.Row row, out long ns)
    {
        ns = originNs + (columns.Length == 0 ? (long)Math.Round(_rows++ * rowNs) : 0);
        foreach (StampColumn column in columns)
        {
            if (!column.TryRead(row, out long part))
            {
                return false;
            }

            ns += part;
        }

        return ns is >= 0 and <= StampColumn.MaxNs;
    }
}

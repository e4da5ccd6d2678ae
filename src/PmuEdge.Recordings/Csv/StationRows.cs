using System.Globalization;
using nietras.SeparatedValues;

namespace PmuEdge.Recordings.Csv;

/// <summary>Picks one station's rows from a table in which a column says whose each row is.</summary>
/// <param name="Id">That column's value in the station's rows.</param>
/// <param name="Others">The other values among the first rows.</param>
internal sealed record StationRows(ColumnName Column, string Id, string[] Others)
{
    private static readonly string[] Keys =
    [
        "termid", "terminal", "terminalid", "pmu", "pmuid", "pmuname", "idcode", "station", "stationid", "stationname",
        "stn", "substation", "device", "deviceid", "devicename", "unitid", "streamid", "bus", "busid", "site", "siteid",
        "location", "pmunumber", "id",
    ];

    /// <summary>The column that tells the most stations apart. One that is known only by its names taking turns counts as two.</summary>
    public static ColumnName? FindColumn(CsvTable table)
    {
        IEnumerable<(ColumnName Column, int Ids)> byHeading = table.Header.Columns
            .Where(column => Keys.Contains(ColumnName.Key(column.Text)) && HoldsIds(column, table.Cells(column)))
            .Select(column => (column, table.Cells(column).Distinct().Count()));
        IEnumerable<(ColumnName Column, int Ids)> byContent = table.Header.Columns
            .Where(column => !column.IsStatus && table.NamesTakeTurns(column))
            .Select(column => (column, 2));
        return byHeading.Concat(byContent).OrderByDescending(found => found.Ids).Select(found => found.Column).FirstOrDefault();
    }

    /// <summary>With nothing asked for, the station of the first row.</summary>
    public static StationRows Choose(CsvTable table, ColumnName column, string? station, int? idCode)
    {
        string[] ids = [.. table.Cells(column).Distinct()];

        // A gateway's settings name its station, which a table that only numbers its one terminal does not contradict.
        bool numbered = ids.All(Numbers.IsNumber);
        string id = station is not null && (!numbered || ids.Length > 1 || Numbers.IsNumber(station))
            ? Array.Find(ids, id => Lines.PhasorNames.Same(id, station)) ?? station
            : (numbered ? idCode?.ToString(CultureInfo.InvariantCulture) : null) ?? ids[0];
        return new StationRows(column, id, [.. ids.Where(other => other != id)]);
    }

    public bool Holds(SepReader.Row row)
    {
        ReadOnlySpan<char> cell = row[Column.Index].Span;
        return cell.SequenceEqual(Id) || Numbers.Unwrap(cell).SequenceEqual(Id);
    }

    private static bool HoldsIds(ColumnName column, string[] cells)
    {
        if (cells.Length == 0 || cells.Distinct().Count() * 2 > cells.Length)
        {
            return false;
        }

        // A plain "id" may as well number rows or batches, whose values do not come back.
        return ColumnName.Key(column.Text) != "id" || cells.SkipWhile(id => id == cells[0]).Contains(cells[0]);
    }
}

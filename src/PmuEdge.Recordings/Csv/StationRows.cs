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
        "termid", "terminal", "terminalid", "pmu", "pmuid", "pmuname", "idcode", "station", "stationid", "stationname", "stn", "substation",
        "device", "deviceid", "devicename", "unitid", "streamid", "bus", "busid", "site", "siteid", "location", "pmunumber", "id",
    ];

    public static ColumnName? FindColumn(CsvTable table) => table.Header.Columns
        .Where(column => Keys.Contains(ColumnName.Key(column.Text)))
        .Select(column => (Column: column, Cells: table.Cells(column)))
        .Select(found => (found.Column, found.Cells, Ids: found.Cells.Distinct().Count()))

        // A plain "id" may as well number rows or batches, whose values do not come back.
        .Where(found => found.Cells.Length > 0 && found.Ids * 2 <= found.Cells.Length
            && (ColumnName.Key(found.Column.Text) != "id" || found.Cells.SkipWhile(id => id == found.Cells[0]).Contains(found.Cells[0])))
        .Select(found => (found.Column, found.Ids))
        .Concat(table.Header.Columns.Where(column => !column.IsStatus && table.NamesTakeTurns(column)).Select(column => (Column: column, Ids: 2)))
        .OrderByDescending(found => found.Ids).Select(found => found.Column).FirstOrDefault();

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

    public bool Holds(SepReader.Row row) => row[Column.Index].Span is var cell && (cell.SequenceEqual(Id) || Numbers.Unwrap(cell).SequenceEqual(Id));
}

using PmuEdge.Lines;

namespace PmuEdge.Recordings.Csv;

/// <summary>The lines of a table that were not chosen.</summary>
internal static class OtherLines
{
    /// <param name="chosen">The columns of each spec.</param>
    /// <param name="everyStation">False looks only at the columns, and not at the other stations that a column names.</param>
    public static LineSpec[] Of(
        CsvTable table, ColumnName? stationColumn, IReadOnlyList<LineSpec> specs, LineColumns[] chosen, bool everyStation)
    {
        NamedPhasor[] phasors = [.. table.Header.Phasors.Select(phasor => new NamedPhasor(phasor.Name, phasor.IsCurrent))];
        string IdOf(LineSpec spec) => stationColumn is null ? "" : StationRows.Choose(table, stationColumn, spec.Station, idCode: null).Id;
        IEnumerable<string> ids = stationColumn is not null && everyStation ? table.Cells(stationColumn).Distinct() : [IdOf(specs[0])];

        bool IsChosen(LineSpec line) => specs.Zip(chosen).Any(one => IdOf(one.First) == line.Station && (line.Current is ["none"]
            ? one.Second.Voltage.Any(phasor => line.Voltage.Contains(phasor.Name))
            : one.Second.Current.Any(phasor => line.Current.Contains(phasor.Name))));

        return
        [
            .. LineFinder.Every(ids.Select(id => new StationPhasors(id, phasors))).Where(line => !IsChosen(line))
                .Select(line => stationColumn is null ? line with { Station = null } : line),
        ];
    }
}

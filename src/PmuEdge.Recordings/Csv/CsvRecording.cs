using nietras.SeparatedValues;
using PmuEdge.Analytics;
using PmuEdge.Lines;

namespace PmuEdge.Recordings.Csv;

/// <param name="Rows">Rows with a time, of the stations that were read.</param>
/// <param name="BadRows">Rows with an unreadable time or number, or with too few or too many cells.</param>
/// <param name="UnusableRows">Rows left out as dropouts or for their status.</param>
internal sealed record CsvSummary(long Rows, long BadRows, long UnusableRows);

/// <summary>Streams a table of phasors into a sink. docs/csv.md says what is understood, and how.</summary>
internal static class CsvRecording
{
    /// <param name="stream">At its start. It need not be seekable.</param>
    /// <param name="station">The station's name, unless the table or a spec gives one.</param>
    /// <param name="idCode">Picks the station where a column numbers them.</param>
    /// <exception cref="InputException">The table cannot be read, or only by a guess that would be unsafe.</exception>
    public static CsvSummary Read(
        Stream stream,
        string station,
        CsvOptions options,
        IReadOnlyList<LineSpec> lines,
        ISampleSink sink,
        Action<string> log,
        int? idCode = null)
    {
        try
        {
            CsvTable table = new(stream);
            using LongTable? signals = LongTable.From(table, log);
            table = signals is null ? table : new CsvTable(signals);
            ColumnName? stationColumn = StationRows.FindColumn(table);
            IReadOnlyList<LineSpec> specs = Specs(table.Header, options, lines, stationColumn is null);
            LineColumns Columns(LineSpec spec) => LineColumns.Choose(table, options, spec, stationColumn is null);
            LineColumns[] columns = [.. specs.Select(Columns)];
            LineSpec[] others = options.Voltage.Count > 0 ? [] : OtherLines.Of(table, stationColumn, specs, columns, options.AllLines);
            if (options.AllLines)
            {
                (specs, columns) = ([.. specs, .. others], [.. columns, .. others.Select(Columns)]);
            }

            char mark = MarkOf(table, columns[0], options);
            CsvClock clock = new ClockFinder(table, options, mark).Find();
            log($"Time {clock.Description}.");

            List<WatchedLine> read = [];
            foreach ((LineSpec spec, LineColumns line) in specs.Zip(columns))
            {
                StationRows? rows = stationColumn is null ? null : StationRows.Choose(table, stationColumn, spec.Station, idCode);
                StatusColumn? status = line.Status is null ? null : new StatusColumn(line.Status, table.Cells(line.Status));
                LineForm form = new LineSurvey(table, clock, line, rows, status, options, mark).Run();
                CsvLineReader reader = new(table, line, status, form, options, mark);
                string at = spec.Station ?? StationName(station, rows);
                bool nameTaken = read.Any(other => other.Info.Station == at && other.Info.Name == line.Name);
                string name = nameTaken ? $"{line.Name} ({read.Count + 1})" : line.Name;
                LineInfo info = new(at, name, form.Rate.PerSecond, reader.Description, spec.RatedVolts)
                {
                    HasPhaseVoltages = line.VoltagePhases.Length > 0,
                    HasPhaseCurrents = line.CurrentPhases.Length > 0,
                };
                CsvLineSampler sampler = new(sink, read.Count, form);
                FrameSpreader? spreader = form.Rate.CoarseNs > 0 ? new FrameSpreader(form.Rate, sampler) : null;
                read.Add(new WatchedLine(info, rows, reader, sampler, spreader));
                log($"Line {name} at {at}: {reader.Description}; {form.Rate.PerSecond:0.###} frames/s"
                    + (form.Rate.CoarseNs > 0 ? $", spread over stamps {form.Rate.CoarseNs / 1e9} s apart." : "."));
            }

            bool unasked = lines.Count == 0 && options is { Station: null, AllLines: false };
            if (unasked && LineFinder.Mention([.. others.Select(LineFinder.Name)]) is { } mention)
            {
                log(mention);
            }

            sink.Configure([.. read.Select(line => line.Info)]);
            return ReadRows(table, clock, [.. read], log);
        }
        catch (NotSupportedException problem) when (problem.Message.StartsWith("Buffer or row", StringComparison.Ordinal))
        {
            throw new InputException("A quote opens in a row and does not close. Remove it.", problem);
        }
    }

    /// <summary>The first stamp and the column names, by which files are put in order and joined.</summary>
    public static (long FirstNs, string Header) Glance(Stream stream, CsvOptions options, IReadOnlyList<LineSpec> lines)
    {
        CsvTable table = new(stream);
        string header = table.Separator + string.Join('\n', table.Header.Columns.Select(column => column.Text));
        using LongTable? signals = LongTable.From(table, _ => { });
        table = signals is null ? table : new CsvTable(signals);
        bool stationInNames = StationRows.FindColumn(table) is null;
        LineColumns line = LineColumns.Choose(table, options, Specs(table.Header, options, lines, stationInNames)[0], stationInNames);
        CsvClock clock = new ClockFinder(table, options, MarkOf(table, line, options)).Find();
        clock.Rewind();
        using SepReader reader = table.Open(last: false);
        foreach (SepReader.Row row in reader)
        {
            if (row.ColCount >= table.Width && clock.TryRead(row, out long ns))
            {
                return (ns, header);
            }
        }

        throw new InputException($"No row has a readable time {clock.Description}.");
    }

    private static char MarkOf(CsvTable table, LineColumns line, CsvOptions options) =>
        Numbers.FindMark(table.CellsWithMarks([.. line.Measured.Select(column => column.Index)]), table.Separator, options.DecimalMark);

    private static string StationName(string given, StationRows? rows) => rows switch
    {
        null => given,
        _ when !Numbers.IsNumber(rows.Id) => rows.Id,
        { Others.Length: > 0 } => $"{given} {rows.Id}",
        _ => given,
    };

    /// <summary>Options that name columns or a station describe one line, whatever the settings list.</summary>
    private static IReadOnlyList<LineSpec> Specs(
        CsvHeader header, CsvOptions options, IReadOnlyList<LineSpec> lines, bool stationInNames)
    {
        if (options.Station is not { } station)
        {
            return lines.Count > 0 && options.Voltage.Count == 0 ? lines : [lines.Count > 0 ? lines[0] : new LineSpec()];
        }

        if (stationInNames && !header.Phasors.Any(phasor => !phasor.IsCurrent && phasor.First.IsAt(station)))
        {
            throw new InputException($"--station is '{station}', and no voltage has that in its name. {header.Listing}");
        }

        return [new LineSpec { Station = station }];
    }

    private static CsvSummary ReadRows(CsvTable table, CsvClock clock, WatchedLine[] lines, Action<string> log)
    {
        RowFaults faults = new(table, log);
        long rows = 0;
        long foreign = 0;
        int width = table.Width;
        string? otherStation = null;
        bool readsLastColumn = lines.Any(line => line.Reader.Reads(width - 1));
        clock.Rewind();
        using SepReader reader = table.Open(last: true);
        foreach (SepReader.Row row in reader)
        {
            if (!HasWidth(row, width, table.Separator, faults))
            {
                continue;
            }

            if (readsLastColumn && table.IsCutShort(row))
            {
                faults.NotARow(row, "the file ends in the middle of it");
                continue;
            }

            if (!clock.TryRead(row, out long ns))
            {
                faults.NoTime(row, clock.FirstColumn);
                continue;
            }

            bool taken = false;
            int garbled = -1;
            foreach (WatchedLine line in lines)
            {
                if (line.Rows?.Holds(row) != false)
                {
                    line.Add(row, ns);
                    taken = true;
                    garbled = Math.Max(garbled, line.Reader.GarbledColumn);
                }
            }

            if (!taken)
            {
                foreign++;
                otherStation ??= Numbers.Unwrap(row[lines[0].Rows!.Column.Index].Span).ToString();
                continue;
            }

            rows++;
            if (lines.Length == 1)
            {
                faults.CheckOrder(row, ns);
            }

            if (garbled >= 0)
            {
                faults.Garbled(row, garbled);
            }
        }

        Array.ForEach(lines, line => line.Spreader?.Finish());
        long dropouts = lines.Max(line => line.Sampler.Dropouts);
        long flagged = lines.Max(line => line.Sampler.Flagged);
        IEnumerable<string?> seen = (lines[0].Rows?.Others ?? []).Append(otherStation);
        string others = string.Join(", ", seen.Except(lines.Select(line => line.Rows?.Id)).Take(20));
        (long Count, string What)[] leftOut =
        [
            (faults.Count, "wholly or partly unreadable"),
            (dropouts, "all zero, and left out as dropouts"),
            (flagged, "flagged unusable, and left out"),
            (foreign, $"of other stations ({others}); choose one with --station, or all with --all-lines"),
        ];
        foreach ((long count, string what) in leftOut.Where(kind => kind.Count > 0))
        {
            log($"{count} {(count == 1 ? "row was" : "rows were")} {what}.");
        }

        return new CsvSummary(rows, faults.Count, dropouts + flagged);
    }

    /// <summary>A cell too many or too few shifts the others, so such a row is not read at all.</summary>
    private static bool HasWidth(SepReader.Row row, int width, char separator, RowFaults faults)
    {
        if (row.LineNumberToExcl - row.LineNumberFrom > 1)
        {
            throw new InputException(
                $"A quote opens on line {faults.Number(row)} and does not close there. Remove it, or the line break.");
        }

        bool fits = row.ColCount >= width;
        for (int i = width; i < row.ColCount; i++)
        {
            // A note at the end shifts nothing.
            fits &= !row[i].Span.ContainsAnyInRange('0', '9');
        }

        if (!fits && !row.Span.IsEmpty)
        {
            string shown = separator == '\t' ? "tab" : $"{separator}";
            faults.NotARow(row, $"it has {row.ColCount} cells parted by '{shown}', and the rows above have {width}");
        }

        return fits;
    }

    private sealed record WatchedLine(
        LineInfo Info, StationRows? Rows, CsvLineReader Reader, CsvLineSampler Sampler, FrameSpreader? Spreader)
    {
        public void Add(SepReader.Row row, long ns)
        {
            CsvFrame frame = Reader.Read(row, ns);
            if (Spreader is null)
            {
                Sampler.Add(frame);
            }
            else
            {
                Spreader.Add(frame);
            }
        }
    }
}

using System.Globalization;
using System.Text.Json;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Web.Spreadsheet;

namespace PmuEdge.Central.Web;

/// <summary>Disturbances for a spreadsheet, a row for each.</summary>
internal static class DisturbanceCsv
{
    // Columns are only ever added at the end.
    private static readonly Column[] Columns =
    [
        new("time", row => UtcTimeConverter.Format(row.Disturbance.Time)),
        First("gateway"), First("station"), First("line"),
        new("label", row => TextCell(row.Disturbance.Label)),
        new("confidence", row => Cell(Array.Find(row.History, json => json.Text("label") == row.Disturbance.Label), "confidence")),
        First("score"), First("threshold"), First("trigger"), First("time_quality"),
        .. from variable in (string[])["voltage_v", "current_a", "frequency_hz"]
           from moment in (string[])["before", "extreme", "after"]
           select Latest(variable, moment),
        new("verdict", row => row.Disturbance.Verdict ?? ""),
        new("operator_label", row => TextCell(row.Disturbance.Mark?.Label)),
        new("note", row => TextCell(row.Disturbance.Mark?.Note)),
        new("marked_by", row => TextCell(row.Disturbance.Mark?.By)),
        new("received", row => UtcTimeConverter.Format(row.Disturbance.Received)),
        new("id", row => row.Disturbance.HasFirst ? Cell(row.History[0], "id") : TextCell(row.Disturbance.Id)),
        new("state", row => EnumWords.Of(row.Disturbance.State)),
        new("ending", row => row.Disturbance.Ending ?? ""),
        new("duration_s", row => Cell(row.Disturbance.Size.DurationS)),
        new("messages", row => row.Disturbance.Messages.ToString(CultureInfo.InvariantCulture)),
        Latest("repeats", "count"),
        .. from figure in (string[])["frequency_hz", "damping_ratio", "amplitude_mw", "amplitude_mvar", "amplitude_kv", "amplitude_mhz"]
           select Latest("oscillation", figure),
        Latest("oscillation", "source"),
        new("summary", row => TextCell(row.Disturbance.Summary)),
        new("severity", row => row.Disturbance.Size.Severity is { } severity ? EnumWords.Of(severity) : ""),
        new("depth_percent", row => Cell(row.Disturbance.Size.DepthPercent)),
        Latest("fault", "type"), Latest("fault", "side"), Latest("fault", "duration_s"),
        .. from variable in (string[])["voltage_v", "current_a"]
           from phase in EventSize.Phases
           from moment in (string[])["before", "extreme", "after"]
           select new Column($"phase_{phase}_{variable}_{moment}", row => Cell(row.Last("phases").Field(phase).Field(variable), moment)),
        new("ieee_1159", row => TextCell(row.History.Select(json => json.Text("ieee_1159")).LastOrDefault(text => text is not null))),
        new("also", row => TextCell(string.Join(' ', row.History.SelectMany(json => json.Texts("also")).Distinct()))),
        Latest("unbalance", "voltage_percent"), Latest("unbalance", "current_percent"),
        Latest("unbalance", "phase"), Latest("unbalance", "cause"),
        .. from unit in (string[])["mw", "mvar"]
           from moment in (string[])["before", "after"]
           select new Column($"power_{unit}_{moment}", row => Cell(row.Last("power").Field(unit), moment)),
        new("rocof_hz_s", row => Cell(row.History.Select(json => json.Number("rocof_hz_s")).MaxBy(rate => Math.Abs(rate ?? 0)))),
    ];

    public static string Header => $"{Start}{string.Join(',', Columns.Select(column => column.Name))}\r\n";

    public static string Line(StoredDisturbance disturbance, List<StoredEvent> history)
    {
        // Retention may have taken the history since the disturbance was read.
        IEnumerable<StoredEvent> events = history.DefaultIfEmpty(disturbance.Latest);
        CsvSubject row = new(disturbance, [.. events.Select(stored => JsonElement.Parse(stored.Json))]);
        return $"{string.Join(',', Columns.Select(column => column.Cell(row)))}\r\n";
    }

    private static Column First(string name) => new(name, row => Cell(row.History[0], name));

    private static Column Latest(string parent, string name) => new($"{parent}_{name}", row => Cell(row.Last(parent), name));

    private static string Cell(JsonElement parent, string name) =>
        parent.Number(name)?.ToString(CultureInfo.InvariantCulture) ?? TextCell(parent.Text(name));

    private static string Cell(double? number) => number?.ToString(CultureInfo.InvariantCulture) ?? "";

    private sealed record CsvSubject(StoredDisturbance Disturbance, JsonElement[] History)
    {
        /// <summary>From the last event that has it, which holds the worst values so far.</summary>
        public JsonElement Last(string name) =>
            History.Select(json => json.Field(name)).LastOrDefault(field => field.ValueKind == JsonValueKind.Object);
    }

    private sealed record Column(string Name, Func<CsvSubject, string> Cell);
}

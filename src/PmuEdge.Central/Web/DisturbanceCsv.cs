using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>Disturbances for a spreadsheet, a row for each.</summary>
internal static partial class DisturbanceCsv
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
        new("duration_s", row => row.Disturbance.DurationS?.ToString(CultureInfo.InvariantCulture) ?? ""),
        new("messages", row => row.Disturbance.Messages.ToString(CultureInfo.InvariantCulture)),
        Latest("repeats", "count"),
        .. from figure in (string[])["frequency_hz", "damping_ratio", "amplitude_mw", "amplitude_mvar", "amplitude_kv", "amplitude_mhz"]
           select Latest("oscillation", figure),
        Latest("oscillation", "source"),
    ];

    /// <summary>Without the byte-order mark, Excel reads the file in a legacy code page.</summary>
    public static string Header => $"\uFEFF{string.Join(',', Columns.Select(column => column.Name))}\r\n";

    public static string Line(StoredDisturbance disturbance, List<StoredEvent> history)
    {
        // Retention may have taken the history since the disturbance was read.
        IEnumerable<StoredEvent> events = history.DefaultIfEmpty(disturbance.Latest);
        Row row = new(disturbance, [.. events.Select(stored => JsonElement.Parse(stored.Json))]);
        return $"{string.Join(',', Columns.Select(column => column.Cell(row)))}\r\n";
    }

    private static Column First(string name) => new(name, row => Cell(row.History[0], name));

    /// <summary>From the last event that has the parent, which holds the worst values so far.</summary>
    private static Column Latest(string parent, string name) => new($"{parent}_{name}", row =>
        Cell(row.History.Select(json => json.Field(parent)).LastOrDefault(field => field.ValueKind == JsonValueKind.Object), name));

    private static string Cell(JsonElement parent, string name) =>
        parent.Number(name)?.ToString(CultureInfo.InvariantCulture) ?? TextCell(parent.Text(name));

    /// <summary>Quoted, on one line, and with an apostrophe wherever a spreadsheet could take what follows for a formula.</summary>
    private static string TextCell(string? text)
    {
        if (string.IsNullOrEmpty(text))
        {
            return "";
        }

        string oneLine = Text.Clip(text, int.MaxValue);
        string escaped = FormulaStart().Replace(oneLine, "'").Replace("\"", "\"\"", StringComparison.Ordinal);
        return $"\"{escaped}\"";
    }

    // Where the list separator is a semicolon, a spreadsheet starts a new cell at one even inside our quotes.
    [GeneratedRegex("""(?<=^|;)(?=[\s"]*[-=+@\uFF0D\uFF1D\uFF0B\uFF20])""")]
    private static partial Regex FormulaStart();

    private sealed record Row(StoredDisturbance Disturbance, JsonElement[] History);

    private sealed record Column(string Name, Func<Row, string> Cell);
}

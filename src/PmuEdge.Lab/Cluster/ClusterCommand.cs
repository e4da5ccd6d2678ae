using System.CommandLine;
using PmuEdge.Clustering;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Lab.Cluster;

/// <summary>`pmuedge-lab cluster`: groups events by shape and physical size, so that new kinds can be found and named.</summary>
internal sealed class ClusterCommand
{
    private readonly Option<string> _events = Flag.Of<string>("--events", "FILE", "Events as JSON lines. Their labels play no part");
    private readonly Option<string> _out =
        Flag.Of<string>("--out", "FILE", "Where each event's id and cluster go, as JSON lines").WithDefault("clusters.jsonl");
    private readonly Option<string?> _report = Flag.Of<string?>("--report", "FILE", "Also write an HTML report that draws each group");

    public static Command Create()
    {
        ClusterCommand self = new();
        self._events.Required = true;
        Command command = new("cluster", "Group events by shape and physical size, without their labels.")
        {
            self._events, self._out, self._report,
        };
        command.SetAction(self.Run);
        return command;
    }

    private void Run(ParseResult parsed)
    {
        string eventsPath = parsed.GetRequiredValue(_events), outPath = parsed.GetRequiredValue(_out);
        string? reportPath = parsed.GetValue(_report);
        using OutputFile outFile = OutputFile.Reserve(_out.Name, outPath, eventsPath)!;
        using OutputFile? reportFile = OutputFile.Reserve(_report.Name, reportPath, eventsPath, outPath);
        List<FiledEvent> events = EventFile.Read(eventsPath, parsed.InvocationConfiguration.Error);

        // A disturbance counts once: its follow-ups go where its first event goes.
        Dictionary<(string?, string?), FiledEvent> firsts = events.Where(one => one.Follows is null).DistinctBy(one => one.Key)
            .ToDictionary(one => one.Key);
        FiledEvent FirstOf(FiledEvent one) => one.Follows is { } key ? firsts.GetValueOrDefault(key, one) : one;
        FiledEvent[] grouped = [.. events.Where(one => ReferenceEquals(FirstOf(one), one))
            .OrderBy(one => one.Time, StringComparer.Ordinal)];
        Grouping grouping = Grouping.Of(Array.ConvertAll(grouped, one => one.Outline));
        Dictionary<FiledEvent, int> numbers = new(
            grouping.Groups.SelectMany(group => group.Members.Select(i => KeyValuePair.Create(grouped[i], group.Number))),
            ReferenceEqualityComparer.Instance);
        outFile.Write(string.Concat(events.Select(one => $"{{\"id\": {one.Id}, \"cluster\": {numbers[FirstOf(one)]}}}\n")));

        string subject = $"{Findings.Count(grouped.Length, "event")} in {Findings.Count(grouping.Groups.Count, "group")}";
        Table table = new("group", "events", "shape", "size");
        foreach (EventGroup group in grouping.Groups)
        {
            table.Add($"{group.Number}", $"{group.Members.Length}", group.Shape, group.Size);
        }

        reportFile?.Write(ClusterReport.Of($"{Path.GetFileName(eventsPath)}: {subject}", table, grouping, grouped).ToString());
        int followUps = events.Count - grouped.Length;
        string also = followUps > 0 ? $", and {Findings.Count(followUps, "follow-up")} with their first events" : "";
        parsed.InvocationConfiguration.Output.WriteLine(
            $"{table}\n{subject}{also}. Wrote {outPath}{(reportPath is null ? "" : $" and {reportPath}")}.");
    }
}

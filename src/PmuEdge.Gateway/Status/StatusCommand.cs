using System.CommandLine;
using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Service;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Status;

internal static class StatusCommand
{
    public static Command Create()
    {
        Command command = new(
            "status", "Say how the running gateway is, and what to do about it. Exits with 0 if it is well or learning, else 1.");
        SettingsFlags flags = new(command, "state-dir");
        Option<bool> json = new("--json") { Description = "Print one JSON object." };
        command.Options.Add(json);
        command.SetAction(parsed =>
        {
            StatusReport report = Find(flags.Input(parsed));
            Console.WriteLine(parsed.GetValue(json) ? ToJson(report) : Describe(report));
            return report.Healthy ? ExitCode.Done : ExitCode.Failed;
        });
        return command;
    }

    public static string Describe(StatusReport report)
    {
        List<(string Name, string? Text)> rows =
        [
            ("State", report.Meaning),
            ("LED", report.Led),
            .. report.Problems.Select(problem => ("Problem", problem)),
            .. report.Warnings.Select(warning => ("Warning", warning)),
            ("What to do", report.Advice),
            ("Gateway", DescribeGateway(report)),
            ("Source", report.Source),
            ("Broker", report.Broker),
            ("State folder", report.StateDir),
        ];
        if (report.Health is { } health)
        {
            rows.Add(("Frames", DescribeFrames(health)));
            rows.Add(("PMU clock", DescribeClock(health)));
            rows.AddRange(report.Lines.Select(line => ("Line", (string?)Describe(line))));
            rows.Add(("Events", DescribeEvents(health)));
            rows.Add(("Last event", report.LastEvent));
            rows.Add(("Tree", health.Trees is { } trees ? Describe(trees) : health.Tree));
            rows.Add(("Records", health.Records is { } records ? Describe(records) : null));
            rows.Add(("Certificate", health.CertificateExpires is { } end ? $"expires on {end:yyyy-MM-dd}" : null));
        }

        IEnumerable<string> lines = rows
            .Where(row => row.Text is not null)
            .Select(row => $"{row.Name + ":",-14}{Text.Clip(row.Text!, 2000)}");
        return string.Join('\n', lines);
    }

    private static string ToJson(StatusReport report) =>
        Encoding.UTF8.GetString(MessageJson.ToUtf8(report, StatusJson.Default.StatusReport));

    /// <summary>Bad or unreadable settings are no obstacle here: they are when the status is most wanted.</summary>
    private static StatusReport Find(SettingsInput input)
    {
        LoadedSettings loaded = LoadedSettings.From(input, forRunning: false);
        string[] folders = StateFolder.Candidates(loaded.Settings);
        return folders.Select(StatusSocket.Ask).FirstOrDefault(report => report is not null)
            ?? StatusReport.NotRunning(folders[0]) with { Problems = loaded.Problems.ConvertAll(problem => problem.ToString()) };
    }

    private static string Describe(LineStatus line) => string.Join(
        "; ",
        [
            $"{line.Station}/{line.Line}: {StateOf(line)}",
            $"{line.Events} events, {line.Gaps} gaps, {line.BadStamps} bad stamps",
            .. line.OpenDisturbances > 0 ? [$"open disturbances: {line.OpenDisturbances}"] : Array.Empty<string>(),
            .. HealthWords.Impairments(line),
        ]);

    private static string Describe(RecordsHealth records) =>
        $"{records.Kept} kept, {records.Skipped} skipped; {records.Held} on the disk, in {records.Bytes / 1e6:0.0} MB";

    private static string Describe(TreeReport trees) => trees.Running
        + (trees.Serial is { } serial ? $", from offer {serial}" : "")
        + (trees.Before is { } before ? $"; it can go back to {before}" : "")
        + (trees.Keys is [_, ..] ? $"; takes offers signed by {string.Join(", ", trees.Keys)}" : "");

    private static string StateOf(LineStatus line) =>
        line.Problem is not null ? "not watched" : line.Learning ? $"learning, {line.StepsLearned} steps so far" : "watching";

    private static string? DescribeGateway(StatusReport report) => report.Health is { } health
        ? $"{report.Gateway}, version {health.Version}, up for {Duration(health.UptimeS)}"
        : report.Gateway;

    private static string DescribeFrames(HealthMessage health)
    {
        string foreign = health.ForeignDatagrams > 0 ? $", {health.ForeignDatagrams} datagrams ignored from other senders" : "";
        return $"{health.DataFrames} read, {health.BadFrames} bad, {health.UnusableFrames} flagged unusable{foreign}";
    }

    private static string DescribeEvents(HealthMessage health) =>
        $"{health.EventsFound} found, {health.EventsSent} sent, {health.EventsWaiting} waiting, {health.EventsDropped} dropped";

    private static string? DescribeClock(HealthMessage health)
    {
        if (health is not { TimeQuality: { } quality, ClockOffsetS: { } ahead })
        {
            return null;
        }

        double seconds = Math.Abs(ahead);
        string offset = seconds < 10 ? $"{seconds:0.000} s" : Duration((long)seconds);
        string side = ahead > 0 ? "ahead of" : "behind";
        string uneven = health.UnevenStamps > 0 ? $"; {health.UnevenStamps} uneven stamps" : "";
        return $"{quality.ToString().ToLowerInvariant()}, {offset} {side} this gateway's{uneven}";
    }

    private static string Duration(long seconds) => seconds switch
    {
        < 120 => $"{seconds} s",
        < 7200 => $"{seconds / 60} min",
        < 172_800 => $"{seconds / 3600} h",
        _ => $"{seconds / 86_400} days",
    };
}

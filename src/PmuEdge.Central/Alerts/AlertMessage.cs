using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Alerts;

/// <summary>An alert as it is sent: a webhook's JSON, or a mail's subject and body.</summary>
/// <param name="Id">The same on every try.</param>
/// <param name="Kind">"event", "incident", "digest", "trouble", "well" or "test".</param>
/// <param name="Text">Starts with the title.</param>
/// <param name="Count">Of events or troubles, of which only the first few are listed.</param>
internal sealed record AlertMessage(
    int Schema, string Id, string Kind, DateTime Created, string Title, string Text, EventSeverity? Severity, long Count,
    IReadOnlyList<string> Gateways, IReadOnlyList<AlertEvent> Events, IReadOnlyList<AlertTrouble> Troubles)
{
    private const int NamesInText = 50;

    private static readonly TimeSpan IncidentSpan = TimeSpan.FromSeconds(3);

    /// <summary>The gateway of the worst event, or of the first trouble.</summary>
    public string? Gateway => Events.Count > 0 ? Events[0].Gateway : Gateways.Count > 0 ? Gateways[0] : null;

    public static string NewId() => Guid.NewGuid().ToString();

    public static AlertMessage Of(string id, DateTime created, AlertContent content)
    {
        AlertTrouble[] troubles = [.. content.Troubles.OrderBy(one => one.Over).ThenBy(one => one.Gateway, StringComparer.Ordinal)];
        string[] gateways = [.. content.Gateways.Order(StringComparer.Ordinal)
            .Union(troubles.Select(one => one.Gateway).OfType<string>()).Take(AlertContent.MaxGateways)];
        (string kind, string title, IEnumerable<string> details) =
            content.Tester is string tester ? ("test", $"Test alert from {tester}", ["Alerts reach you. Nothing is wrong."])
            : troubles.Length > 0 ? OfTroubles(troubles)
            : OfEvents(content, created);

        long count = content.Count + troubles.Length;
        List<string> lines = [title, .. details];
        if (count > AlertContent.MaxListed)
        {
            string rest = gateways.Length > NamesInText ? " and others" : "";
            lines.Add($"And {count - AlertContent.MaxListed} more. Gateways: {string.Join(", ", gateways.Take(NamesInText))}{rest}.");
        }

        return new AlertMessage(
            Schema: 1, id, kind, created, Inert(title, 200), string.Join('\n', lines.Select(line => Inert(line, 2000))),
            content.Events.FirstOrDefault()?.Severity, count, gateways, content.Events, [.. troubles.Take(AlertContent.MaxListed)]);
    }

    public static string Moment(DateTime time) => $"{time:yyyy-MM-dd HH:mm:ss} UTC";

    private static (string, string, IEnumerable<string>) OfEvents(AlertContent content, DateTime created)
    {
        AlertEvent worst = content.Events[0];
        int gateways = content.Gateways.Count;
        string where = gateways == 1 ? worst.Gateway : $"{gateways}{(gateways == AlertContent.MaxGateways ? " or more" : "")} gateways";
        string labels = string.Join(", ", content.Labels.OrderByDescending(one => one.Value).Select(one => $"{one.Value} {one.Key}"));
        (string kind, string title) = content.Count == 1 ? ("event", $"{What(worst)} at {where}")
            : gateways > 1 && content.To - content.From <= IncidentSpan ? ("incident", $"Incident at {where}: {labels}")
            : ("digest", $"{content.Count} events at {where}: {labels}");

        List<string> lines = [.. content.Events.Select(one =>
            $"{Moment(one.Time)}, {string.Join(" / ", new[] { one.Gateway, one.Station, one.Line }.Where(part => part != ""))}: "
            + $"{What(one)}{(one.Severity is EventSeverity size ? $" ({EnumWords.Of(size)})" : "")}. {one.Summary}".TrimEnd())];
        if (content is { From: DateTime from, To: DateTime to } && (created - from).Duration() > TimeSpan.FromMinutes(30))
        {
            string stamps = to - from > IncidentSpan ? $"from {Moment(from)} to {Moment(to)}" : Moment(from);
            lines.Insert(0, $"Stamped {stamps}, but received {Moment(created)}: a backlog, a replay, or a wrong clock.");
        }

        return (kind, worst.Severity is EventSeverity severity ? $"{EnumWords.Of(severity)}: {title}" : title, lines);
    }

    private static string What(AlertEvent one) => one.FollowUp is string change ? $"{one.Label} [{change}]" : one.Label;

    private static (string, string, IEnumerable<string>) OfTroubles(AlertTrouble[] troubles)
    {
        static string Who(AlertTrouble one) => one.Gateway ?? "The central server";

        IEnumerable<string> parts = troubles.GroupBy(one => (IsServer: one.Gateway is null, State: Concern.Words(one))).Select(alike =>
            $"{(alike.Count() == 1 ? Who(alike.First()) : $"{alike.Count()} gateways")}: {alike.Key.State}");
        return (
            troubles[0].Over ? "well" : "trouble",
            string.Join("; ", parts),
            troubles.Take(AlertContent.MaxListed).Select(one => $"{Who(one)}: {one.Detail}"));
    }

    /// <summary>One line, in which a chat tool finds no mention, no markup tag and no disguised link.</summary>
    private static string Inert(string text, int maxBytes) => Messaging.Text.Clip(
        string.Concat(text.Replace("](", "] (").Select(letter => letter switch
        {
            '<' => '‹',
            '>' => '›',
            '@' => '＠',
            (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069') => ' ',
            _ => letter,
        })),
        maxBytes);
}

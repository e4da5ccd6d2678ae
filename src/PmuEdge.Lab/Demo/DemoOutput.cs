using System.Runtime.CompilerServices;
using System.Text.Json;
using PmuEdge.Analytics.Labels;
using PmuEdge.Central;
using PmuEdge.Gateway;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>All that the demo prints.</summary>
internal sealed class DemoOutput(TextWriter output, bool colour)
{
    private const string Indent = "          ";
    private const string Bold = "1", Faint = "2", Green = "32", Amber = "33", Label = "1;36";

    // Far more than are ever open at once.
    private const int MostRemembered = 64;

    private readonly Queue<ArrivedEvent> _firstEvents = [];
    private bool _brief;

    public void Welcome(Uri page, BrokerOptions broker, IEnumerable<Substation> substations, string? keyFile) => Write(
    [
        Paint(Bold, "PmuEdge demo"),
        $"{(keyFile is null ? "Three" : "Four")} simulated PMUs stream C37.118, each to a real gateway. That learns its line, and",
        $"sends only labelled events, over MQTT, to the central server. The grid runs {DemoClock.Speed} times as fast.",
        "",
        .. substations.Select(Describe),
        $"  Broker           {broker}",
        .. keyFile is null ? Array.Empty<string>() : [$"  Key for trees    {keyFile}"],
        $"  Page             {Paint(Bold, page.ToString())}",
    ]);

    /// <summary>What the simulators do, which the gateways are not told.</summary>
    public void Announce(DateTime time, string description) => Write("", Paint(Bold, $"{time:HH:mm:ss}  {description}"));

    public void Led(Place place, GatewayState state)
    {
        string text = $"LED at {place.Gateway}: {EmbeddedGateway.LedWords(state)} ({state.Meaning()})";
        Write(Indent + Paint(state == GatewayState.Ok ? Green : Amber, text));
    }

    /// <param name="led">What its gateway's LED shows now; null for another sender's event.</param>
    public void Event(ArrivedEvent report, GatewayState? led)
    {
        if (report.Follows is not null)
        {
            FollowUp(report);
            return;
        }

        _firstEvents.Enqueue(report);
        if (_firstEvents.Count > MostRemembered)
        {
            _firstEvents.Dequeue();
        }

        JsonElement json = report.Fields;
        string station = Plain(json.Text("station") ?? "");
        string head = $"{Indent}{Paint(Label, Plain(report.Label))} at {station}, {report.Time:HH:mm:ss.fff} UTC";
        string?[] facts =
        [
            json.Text("summary") is { } summary ? Plain(summary) : EventWords.Change(json, report.Label),
            EventWords.Swings(json), EventWords.Certainty(json), EventWords.Promise(json),
        ];
        Write(_brief ? [$"{head}: {facts.OfType<string>().First()}"] :
        [
            led is GatewayState state ? $"{head}  {Paint(Amber, $"[LED: {EmbeddedGateway.LedWords(state)}]")}" : head,
            .. facts.OfType<string>().Select(fact => $"{Indent}  {fact}"),
            .. json.Texts("why").Select((reason, i) => Paint(Faint, $"{Indent}  {(i == 0 ? "why:" : ""),-4} {Plain(reason)}")),
        ]);
    }

    public void Hint(string hint) => Write($"{Indent}Incident hint: {Plain(hint)}");

    public void Trouble(string text) => Write(Indent + Paint(Amber, text));

    public void Summary(DemoResult result, long frames, TimeSpan gridTime, TimeSpan took) => Write(
        "",
        Paint(Bold, $"{gridTime.TotalMinutes:0.0} minutes of the grid took {took.TotalSeconds:0} s."),
        $"  Of {result.Expected} events staged, {result.Right} arrived rightly named, "
            + $"{result.Misnamed} misnamed and {result.Missed} not at all. False alarms: {result.FalseAlarms}.",
        $"  {result.Opened} were still going on when first reported, and {result.Ended} were followed to their end.",
        $"  The gateways read {frames:N0} frames, and sent {result.Bytes / 1000.0:0} KB of events.");

    public void NextSteps() => Write(
        "",
        "To keep the page up, and see each event's plots, add --stay:",
        $"  {Program("Lab", "pmuedge-lab")} demo --stay",
        "To try a recording of your own:",
        $"  {Program("Gateway", "pmuedge")} replay FILE");

    /// <summary>From now on an event takes one line, so that the address stays on the screen.</summary>
    public void Staying(Uri page, BrokerAddress broker, string keyFile)
    {
        _brief = true;
        Write(
            "",
            $"The page stays up at {Paint(Bold, page.ToString())} and the grid goes on in real time.",
            $"Other clients may listen too: mosquitto_sub -V 5 -h {broker.Host} -p {broker.Port} -t \"pmuedge/#\"",
            "The tree has no name for the motor starts at PUMPHOUSE. To teach it one, name them under Groups,",
            "export the marks under Feedback, run these, and upload and offer tree.signed.json under Trees:",
            $"  {Program("Lab", "pmuedge-lab")} train --labels labels.jsonl --out tree.json",
            $"  {Program("Lab", "pmuedge-lab")} sign --tree tree.json --key \"{keyFile}\"",
            "Ctrl+C ends the demo, and removes its events, marks and key.");
    }

    /// <summary>How to start a program: by its name where this one is a published executable, else from the source.</summary>
    private static string Program(string project, string name) =>
        RuntimeFeature.IsDynamicCodeCompiled ? $"dotnet run --project src/PmuEdge.{project} --" : name;

    private static string Describe(Substation substation)
    {
        Place place = substation.Place;
        string line = $"{place.Site.Name}, {place.Kind}";
        return $"  Gateway {place.Gateway,-8} {line,-24} {place.Site.FramesPerSecond} frames/s from {substation.Source}";
    }

    private static string Plain(string outside) => Text.Clip(outside, 300);

    private void FollowUp(ArrivedEvent report)
    {
        JsonElement json = report.Fields;
        ArrivedEvent? first = _firstEvents.LastOrDefault(one => one.Fields.Text("id") == report.Follows);
        string subject = first is null ? "an earlier event" : $"the {Plain(first.Label)} event of {first.Time:HH:mm:ss}";
        string kind = Plain(report.Label == EventLabel.Ended ? report.Label : json.Text("follow_up") ?? "follow-up");
        string head = $"{Indent}{Paint(Label, kind)} at {Plain(json.Text("station") ?? "")}: {subject} {Plain(EventWords.News(json))}";
        string? size = EventWords.Swings(json) ?? EventWords.Change(json, first?.Label);
        Write(_brief || size is null ? [head] : [head, $"{Indent}  {size}"]);
    }

    private string Paint(string style, string text) => colour ? $"\e[{style}m{text}\e[0m" : text;

    private void Write(params string[] lines) => output.WriteLine(string.Join(output.NewLine, lines));
}

using System.Text;
using System.Text.Json.Nodes;
using PmuEdge.Central.Alerts;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Tests.Alerts;

/// <summary>What makes alerts, on a real database, with time that moves only when it is told to. Nothing is sent anywhere.</summary>
internal sealed class AlertBench : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly TestServer.MovableClock _clock = new();
    private readonly List<Receiver> _receivers;
    private TroubleWatch _troubles;

    /// <param name="rules">The filters of each. All have one receiver.</param>
    public AlertBench(params string[] rules)
    {
        File.WriteAllText(
            _folder.File("a.toml"), string.Concat(rules.Select(rule => $"[[rule]]\nwebhook = 'http://127.0.0.1/'\n{rule}\n")));
        _receivers = AlertFile.Read(_folder.File("a.toml")).Receivers;
        Database = Database.Open(TestDatabase.New(_folder));
        Store = new AlertStore(Database, _receivers, _clock);
        _troubles = new TroubleWatch(Database, _receivers, _clock);
        Store.TurnOn();
    }

    public Database Database { get; }

    public AlertStore Store { get; }

    public string? Deafness { get; set; }

    /// <summary>How the receiver answers.</summary>
    public SendFailure? Failure { get; set; }

    /// <summary>Since noon.</summary>
    public double Seconds => (_clock.Now - TestServer.Noon).TotalSeconds;

    public void Send(params IEnumerable<JsonObject> events) =>
        Publish(events.Select(one => ($"{one["gateway"]}/event", one.ToJsonString())));

    public void Status(string status, params IEnumerable<string> gateways) => Publish(gateways.Select(name => ($"{name}/status", status)));

    public void Health(string gateway, string fields) => Publish([($"{gateway}/health", $"{{{fields}}}")]);

    /// <summary>The server is away for so long, and starts afresh.</summary>
    public void Restart(double seconds = 0)
    {
        _clock.Now = _clock.Now.AddSeconds(seconds);
        _troubles = new TroubleWatch(Database, _receivers, _clock);
        Store.TurnOn();
    }

    /// <summary>Lets time pass, and returns what the receiver took meanwhile.</summary>
    public List<AlertMessage> Pass(double seconds = 1, double step = 0.5)
    {
        List<AlertMessage> taken = [];
        for (DateTime end = _clock.Now.AddSeconds(seconds); ; _clock.Now = _clock.Now.AddSeconds(step))
        {
            _troubles.Note(Deafness);
            for (EventWatch events = new(Database, _receivers); events.Look(_clock.Now);)
            {
            }

            _troubles.Look(_clock.Now);
            foreach ((_, long number, _) in Store.Due())
            {
                AlertMessage message = Store.Take(number)!;
                Store.Record(_receivers[0], number, Failure);
                taken.AddRange(Failure is null ? [message] : []);
            }

            if (_clock.Now >= end)
            {
                return taken;
            }
        }
    }

    public string[] Titles(double seconds = 1, double step = 0.5) => [.. Pass(seconds, step).Select(message => message.Title)];

    public void Dispose()
    {
        Database.Dispose();
        _folder.Dispose();
    }

    private void Publish(IEnumerable<(string Topic, string Payload)> messages) => new MessageStore(Database).Store([.. messages.Select(
        one => MessageReader.Read($"pmuedge/{one.Topic}", new(Encoding.UTF8.GetBytes(one.Payload)), retained: false, _clock.Now)!)]);
}

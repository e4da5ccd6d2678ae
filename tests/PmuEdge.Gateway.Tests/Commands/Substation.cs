using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Gateway.Status;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Commands;

/// <summary>A simulated PMU, a state folder and a settings file, around the pmuedge executable.</summary>
internal sealed class Substation : IDisposable
{
    private readonly List<ChildProcess> _gateways = [];
    private readonly CancellationTokenSource _stop = new();

    public Substation()
    {
        if (!OperatingSystem.IsLinux())
        {
            Needs.Lacking("the service needs Linux");
        }

        Pmu = NewPmu();
    }

    public TempFolder Folder { get; } = new();

    public PmuServer Pmu { get; private set; }

    public string StateDir => Folder.File("state");

    public string SettingsFile => Folder.File("pmuedge.toml");

    /// <summary>A crowded machine may stall the PMU, which must not count as a lost link.</summary>
    public string SourceUrl => Pmu.SourceUrl + "?timeout=300";

    public Dictionary<string, string> Variables { get; } = [];

    /// <summary>Null while no gateway runs.</summary>
    public StatusReport? Status => StatusSocket.Ask(StateDir);

    /// <summary>A stream in which every event is found, the first soon after the warm-up.</summary>
    public static Scenario Stream(int events, int day = 0) => new(new ScenarioOptions
    {
        Seed = day + 1,
        Start = new DateTime(2026, 1, 1, 0, 0, 0, DateTimeKind.Utc).AddDays(day),
        Labels = [EventLabel.Sag, EventLabel.Spike],
        Spacing = TimeSpan.FromSeconds(20),
        SmallestSize = 100,
        Duration = TimeSpan.FromSeconds(85 + (20 * events)),
    });

    public static JsonElement Json(string text) => JsonSerializer.Deserialize<JsonElement>(text);

    /// <param name="more">Further lines, which start under [broker].</param>
    public void Configure(string brokerUrl, string more = "") => File.WriteAllText(SettingsFile, $"""
        gateway = "north"
        state_dir = "state"
        source.url = "{SourceUrl}"
        [broker]
        url = "{brokerUrl}"
        {more}
        """);

    /// <param name="wrapper">A program that runs the gateway, with its arguments.</param>
    public ChildProcess Run(params string[] wrapper)
    {
        string[] line = [.. wrapper, Programs.Gateway, "run", "--config", SettingsFile];
        _gateways.Add(new ChildProcess(line[0], line[1..], Variables));
        return _gateways[^1];
    }

    /// <summary>Runs another command with the same settings, to its end.</summary>
    public ChildProcess Command(params string[] arguments) => ChildProcess.Run(Programs.Gateway, [.. arguments, "--config", SettingsFile]);

    /// <summary>Streams in the background, as fast as the gateway reads.</summary>
    public Task Play(Scenario scenario, IEnumerable<LineSample>? samples = null)
    {
        PmuServer pmu = Pmu;
        void Send() => pmu.Play(scenario.Line, samples ?? scenario.Samples());
        return Task.Factory.StartNew(Send, _stop.Token, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    /// <summary>Ends the stream. The new PMU has another port, so the settings must be written again.</summary>
    public void ReplacePmu()
    {
        Pmu.Dispose();
        Pmu = NewPmu();
    }

    public StatusReport WaitFor(Func<StatusReport, bool> wanted, TimeSpan? patience = null)
    {
        StatusReport? last = null;
        Wait.Until(
            () => (last = Status) is not null && wanted(last),
            () => $"a status; the last was:\n{(last is null ? "none" : StatusCommand.Describe(last))}\n{_gateways.LastOrDefault()}",
            patience);
        return last!;
    }

    public void Dispose()
    {
        // Shown only if the test has failed.
        _gateways.ForEach(gateway => TestContext.Current.TestOutputHelper?.WriteLine(gateway.ToString()));
        _gateways.ForEach(gateway => gateway.Dispose());
        _stop.Cancel();
        Folder.Dispose();
    }

    private PmuServer NewPmu() => new("tcp://127.0.0.1:0", new ServerOptions { Speed = double.PositiveInfinity }, _stop.Token);
}

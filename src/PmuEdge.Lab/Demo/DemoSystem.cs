using System.Collections.Concurrent;
using PmuEdge.Central;

namespace PmuEdge.Lab.Demo;

/// <summary>The demo's running parts, which reach each other by loopback sockets alone. Their files go when they stop.</summary>
internal sealed class DemoSystem : IAsyncDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("pmuedge-demo-");
    private readonly List<Substation> _substations = [];
    private EmbeddedCentral? _central;

    private DemoSystem(double fastSeconds) => Clock = new DemoClock(fastSeconds);

    public DemoClock Clock { get; }

    public DemoBroker Broker { get; } = new();

    public EmbeddedCentral Central => _central!;

    public IReadOnlyList<Substation> Substations => _substations;

    /// <summary>Events, as the central server stores them.</summary>
    public ConcurrentQueue<ArrivedEvent> Arrivals { get; } = [];

    /// <summary>What the parts log that the script did not mean to happen.</summary>
    public ConcurrentQueue<string> Troubles { get; } = [];

    /// <exception cref="IOException">The page's port is taken.</exception>
    public static async Task<DemoSystem> StartAsync(double fastSeconds, int pagePort)
    {
        DemoSystem system = new(fastSeconds);
        try
        {
            await system.StartPartsAsync(pagePort);
            return system;
        }
        catch
        {
            await system.DisposeAsync();
            throw;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(_substations.Select(substation => substation.DisposeAsync().AsTask()));
        await (_central?.DisposeAsync() ?? default);
        Broker.Dispose();
        _folder.Delete(recursive: true);
    }

    private async Task StartPartsAsync(int pagePort)
    {
        await Broker.StartAsync();
        try
        {
            _central = await EmbeddedCentral.StartAsync(Broker.Access, _folder.FullName, pagePort, Stored, CentralSays);
        }
        catch (IOException taken)
        {
            string cause = taken.GetBaseException().Message;
            throw new IOException($"Cannot serve the page on port {pagePort}: {cause}. Leave --port out.", taken);
        }

        foreach (Place place in DemoScript.Places)
        {
            _substations.Add(new Substation(place, Clock.Start, Broker.Access, _folder.FullName, Troubles.Enqueue));
        }
    }

    private void Stored(string gateway, DateTime time, string json) => Arrivals.Enqueue(new ArrivedEvent(gateway, time, json));

    private void CentralSays(string line)
    {
        if (!line.StartsWith("Subscribed", StringComparison.Ordinal))
        {
            Troubles.Enqueue($"Central server: {line}");
        }
    }
}

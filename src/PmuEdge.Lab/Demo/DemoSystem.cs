using System.Collections.Concurrent;
using PmuEdge.Central;
using PmuEdge.Lab.Sign;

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

    /// <summary>Only in a demo that stays, as is the private key that its gateways trust.</summary>
    public Substation? Pumps { get; private set; }

    public string KeyFile => Path.Combine(_folder.FullName, "demo.key");

    public IEnumerable<Substation> WithPumps => Pumps is null ? _substations : [.. _substations, Pumps];

    /// <summary>Events, as the central server stores them.</summary>
    public ConcurrentQueue<ArrivedEvent> Arrivals { get; } = [];

    /// <summary>What the parts log that the script did not mean to happen.</summary>
    public ConcurrentQueue<string> Troubles { get; } = [];

    /// <exception cref="IOException">The page's port is taken.</exception>
    public static async Task<DemoSystem> StartAsync(double fastSeconds, int pagePort, bool stays)
    {
        DemoSystem system = new(fastSeconds);
        try
        {
            await system.StartPartsAsync(pagePort, stays);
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
        await Task.WhenAll(WithPumps.Select(substation => substation.DisposeAsync().AsTask()));
        await (_central?.DisposeAsync() ?? default);
        Broker.Dispose();
        _folder.Delete(recursive: true);
    }

    private async Task StartPartsAsync(int pagePort, bool stays)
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

        string[] signers = stays ? [TreeSigner.MakeKeys(KeyFile, Path.ChangeExtension(KeyFile, ".pub"))] : [];
        Substation Build(Place place) => new(place, Clock.Start, Broker.Access, _folder.FullName, signers, Troubles.Enqueue);
        _substations.AddRange(DemoScript.Places.Select(Build));
        Pumps = stays ? Build(PumpScript.Pumps) : null;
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

using System.Collections.Concurrent;
using PmuEdge.Central;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Web;

namespace PmuEdge.Lab.Demo;

/// <summary>The demo's running parts, which reach each other by loopback sockets alone. Their files go when they stop.</summary>
internal sealed class Stage : IAsyncDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("pmuedge-demo-");
    private readonly List<Substation> substations = [];
    private CentralHost? central;

    private Stage(double hurriedSeconds) => Clock = new StoryClock(hurriedSeconds);

    public StoryClock Clock { get; }

    public DemoBroker Broker { get; } = new();

    public CentralHost Central => central!;

    public IReadOnlyList<Substation> Substations => substations;

    /// <summary>Events, as the central server stores them.</summary>
    public ConcurrentQueue<EventReport> Arrivals { get; } = [];

    /// <summary>What the parts log that the story did not mean to happen.</summary>
    public ConcurrentQueue<string> Troubles { get; } = [];

    /// <exception cref="IOException">The page's port is taken.</exception>
    public static async Task<Stage> SetAsync(double hurriedSeconds, int pagePort)
    {
        Stage stage = new(hurriedSeconds);
        try
        {
            await stage.StartAsync(pagePort);
            return stage;
        }
        catch
        {
            await stage.DisposeAsync();
            throw;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(substations.Select(substation => substation.DisposeAsync().AsTask()));
        await (central?.DisposeAsync() ?? default);
        Broker.Dispose();
        folder.Delete(recursive: true);
    }

    private async Task StartAsync(int pagePort)
    {
        await Broker.StartAsync();
        CentralOptions options = new()
        {
            Broker = Broker.Access,
            Database = Path.Combine(folder.FullName, CentralOptions.DefaultDatabase),
            Web = new WebOptions { Listen = $"http://127.0.0.1:{pagePort}" },
            EventStored = Arrivals.Enqueue,
        };
        try
        {
            central = await CentralHost.StartAsync(options, CentralSays);
        }
        catch (IOException taken)
        {
            throw new IOException($"Cannot serve the page on port {pagePort}: {taken.GetBaseException().Message}. Leave --port out.", taken);
        }

        foreach (Place place in Story.Places)
        {
            substations.Add(new Substation(place, Clock.Start, Broker.Access, folder.FullName, Troubles.Enqueue));
        }
    }

    private void CentralSays(string line)
    {
        if (!line.StartsWith("Subscribed", StringComparison.Ordinal))
        {
            Troubles.Enqueue($"Central server: {line}");
        }
    }
}

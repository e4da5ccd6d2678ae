using PmuEdge.Central.Web;
using PmuEdge.Messaging;

namespace PmuEdge.Central;

/// <summary>A running server inside another program: all that the lab's demo may know of this one.</summary>
internal sealed class EmbeddedCentral : IAsyncDisposable
{
    private readonly CentralHost _host;

    private EmbeddedCentral(CentralHost host) => _host = host;

    public Uri Address => _host.Address;

    public bool Subscribed => _host.Subscribed;

    public (DateTime Time, string Hint)? LatestIncident =>
        _host.Incidents.Page(new()).Incidents is [var latest, ..] ? (latest.Time, latest.Hint) : null;

    /// <param name="folder">For the database.</param>
    /// <param name="port">Of the page, on the loopback address; 0 takes any.</param>
    /// <param name="stored">Takes each event's gateway, onset and JSON, once it is in the database.</param>
    /// <exception cref="IOException">The port is taken.</exception>
    public static async Task<EmbeddedCentral> StartAsync(
        BrokerOptions broker, string folder, int port, Action<string, DateTime, string> stored, Action<string> log)
    {
        CentralOptions options = new()
        {
            Broker = broker,
            Database = Path.Combine(folder, CentralOptions.DefaultDatabase),
            Web = new WebOptions { Listen = $"http://127.0.0.1:{port}" },
            EventStored = received => stored(received.Gateway, received.Time, received.Json),
        };
        return new EmbeddedCentral(await CentralHost.StartAsync(options, log));
    }

    public ValueTask DisposeAsync() => _host.DisposeAsync();
}

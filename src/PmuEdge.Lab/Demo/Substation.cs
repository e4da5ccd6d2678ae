using PmuEdge.Analytics;
using PmuEdge.Gateway;
using PmuEdge.Gateway.Service;
using PmuEdge.Gateway.Settings;
using PmuEdge.Gateway.Sources;
using PmuEdge.Messaging;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Lab.Demo;

/// <summary>A simulated PMU on a loopback port, and the real gateway that reads it.</summary>
internal sealed class Substation : IAsyncDisposable
{
    private readonly PmuServer pmu = new("tcp://127.0.0.1:0", new ServerOptions { Speed = double.PositiveInfinity, WaitsForClient = false });
    private readonly IEnumerator<LineSample> samples;
    private long framesMeasured;

    public Substation(Place place, DateTime start, BrokerOptions broker, string folder, Action<string> trouble)
    {
        Place = place;
        samples = Story.Samples(place, start).GetEnumerator();

        // The PMU takes its configuration from the first frame, which no one is yet there to read.
        pmu.Samples.Configure([new LineInfo(place.Site.Name, "", place.Site.FramesPerSecond)]);
        MeasureUntil(0);
        GatewaySettings settings = new()
        {
            Gateway = place.Gateway,
            StateDir = Path.Combine(folder, place.Gateway),
            Broker = broker,

            // The story stands still whenever it waits for a gateway, and that must not pass for a dead PMU.
            Source = SourceOptions.Parse(pmu.SourceUrl, idCode: 1) with { Timeout = Director.Patience },
            Led = LedSettings.None,
        };
        ClientId = settings.ClientIdOrDefault;
        Gateway = GatewayHost.Start(settings, new Log((level, text) =>
        {
            if (level == LogLevel.Error)
            {
                trouble($"Gateway {place.Gateway}: {text}");
            }
        }));
    }

    public Place Place { get; }

    public GatewayHost Gateway { get; }

    public string ClientId { get; }

    public string Source => pmu.SourceUrl;

    public bool Streaming => pmu.IsStreaming;

    public HealthMessage Health => Gateway.Report().Health!;

    /// <summary>Whether the gateway has read all that was sent. Its count is up to a second old.</summary>
    public bool CaughtUp => Health.DataFrames >= framesMeasured - 1;

    /// <summary>Sends every frame up to that second of the story.</summary>
    public void MeasureUntil(double seconds)
    {
        for (; framesMeasured <= seconds * Place.Site.FramesPerSecond && samples.MoveNext(); framesMeasured++)
        {
            pmu.Samples.Add(0, samples.Current);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Gateway.DisposeAsync();
        pmu.Dispose();
        samples.Dispose();
    }
}

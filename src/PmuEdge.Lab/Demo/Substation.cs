using PmuEdge.Analytics;
using PmuEdge.Gateway;
using PmuEdge.Messaging;
using PmuEdge.Settings;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Lab.Demo;

/// <summary>A simulated PMU on a loopback port, and the real gateway that reads it.</summary>
internal sealed class Substation : IAsyncDisposable
{
    private static readonly ServerOptions Unpaced = new() { Speed = double.PositiveInfinity, WaitsForClient = false };

    private readonly PmuServer _pmu = new("tcp://127.0.0.1:0", Unpaced);
    private readonly IEnumerator<LineSample> _samples;
    private readonly double _pastSeconds;
    private long _framesMeasured;

    /// <param name="signers">The keys whose trees its gateway takes.</param>
    public Substation(Place place, DateTime start, BrokerOptions broker, string folder, string[] signers, Action<string> trouble)
    {
        Place = place;
        bool isPumps = place == PumpScript.Pumps;
        _samples = (isPumps ? PumpScript.Samples(start) : DemoScript.Samples(place, start)).GetEnumerator();
        _pastSeconds = isPumps ? PumpScript.PastSeconds : 0;

        // The PMU takes its configuration from the first frame, which no one is yet there to read.
        _pmu.Samples.Configure([place.Line]);
        MeasureUntil(-_pastSeconds);
        GatewaySettings settings = new()
        {
            Gateway = place.Gateway,
            StateDir = Path.Combine(folder, place.Gateway),
            Broker = broker,

            // The script stands still whenever it waits for a gateway, and that must not pass for a dead PMU.
            Source = SourceOptions.Parse(_pmu.SourceUrl, idCode: 1) with { Timeout = DemoRunner.Timeout },
            Led = LedSettings.None,
            Records = new RecordSettings { Send = true },
            TreeSigners = signers,

            // It would sum up the motor starts after an hour.
            Detector = new DetectorOptions { StormGuard = !isPumps },
        };
        ClientId = settings.ClientIdOrDefault;
        Gateway = new EmbeddedGateway(settings, text => trouble($"Gateway {place.Gateway}: {text}"));
    }

    public Place Place { get; }

    public EmbeddedGateway Gateway { get; }

    public string ClientId { get; }

    public string Source => _pmu.SourceUrl;

    public bool Streaming => _pmu.IsStreaming;

    public HealthMessage Health => Gateway.Health;

    /// <summary>Whether the gateway has read all that was sent. Its count is up to a second old.</summary>
    public bool CaughtUp => Health.DataFrames >= _framesMeasured - 1;

    /// <summary>Sends every frame up to that second of the script.</summary>
    public void MeasureUntil(double seconds)
    {
        for (; _framesMeasured <= (seconds + _pastSeconds) * Place.Site.FramesPerSecond && _samples.MoveNext(); _framesMeasured++)
        {
            _pmu.Samples.Add(0, _samples.Current);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Gateway.DisposeAsync();
        _pmu.Dispose();
        _samples.Dispose();
    }
}

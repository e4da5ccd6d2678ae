using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Testing.Wire;
using static PmuEdge.Testing.Wire.QuietStream;

namespace PmuEdge.Recordings.Tests.Lines;

/// <summary>Takes quiet lines, which a test may change, all the way from bytes to events.</summary>
internal sealed class WatchedStream
{
    private readonly QuietStream _stream;
    private readonly List<string> _log = [];
    private readonly List<GridEvent> _messages = [];

    public WatchedStream(StreamConfig config, LineSpec[]? lines = null, StreamOptions? options = null, int seed = 1)
    {
        Bank = new DetectorBank(new DetectorOptions(), DecisionTree.Default, _messages.Add);
        Sampler = new StreamSampler(Bank, lines ?? [], options: options, log: _log.Add);
        _stream = new QuietStream(bytes => Sampler.Feed(bytes), seed);
        Configure(config);
    }

    public DetectorBank Bank { get; }

    public StreamSampler Sampler { get; }

    public string Log => string.Join('\n', _log);

    public IEnumerable<GridEvent> Events => _messages.Where(message => message.Origin is null);

    /// <summary>Such as "sag at 100".</summary>
    public string[] Found => [.. Events.Select(found => $"{found.Label} at {SecondsOf(found.Time):0}")];

    public void Configure(StreamConfig config) => _stream.Configure(config);

    /// <param name="rate">The declared one, if null.</param>
    public WatchedStream Run(double from, double until, Meddling? change = null, double? rate = null)
    {
        double perSecond = rate ?? _stream.FramesPerSecond;
        for (long frame = (long)Math.Round(from * perSecond); frame < until * perSecond; frame++)
        {
            _stream.Send(frame / perSecond, change);
        }

        return this;
    }

    public WatchedStream End()
    {
        Sampler.Finish();
        Bank.End();
        return this;
    }
}

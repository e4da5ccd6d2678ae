using System.Diagnostics;
using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Simulation.Serving;

/// <summary>
/// A simulated PMU. It answers commands on threads of its own; the caller's thread feeds it, and is held back to the
/// stream's pace. Feeding throws <see cref="OperationCanceledException"/> once it has been stopped or disposed of.
/// </summary>
internal sealed class PmuServer : IFrameSink, IDisposable
{
    // A stamp further ahead than this is a jump of the clock, not a gap to sit through.
    private const double LongestGapSeconds = 30;

    private readonly ServerOptions _options;
    private readonly IServerPort _port;
    private readonly CancellationTokenRegistration _stopping;
    private readonly object _gate = new();
    private Peer[] _receivers = [];
    private StreamConfig? _config;
    private long? _lastNs;
    private long? _announcedNs;
    private double _dueSeconds;
    private long _framesSent;
    private bool _stopped;

    /// <param name="url">Where to serve: one of <see cref="ServerUrl.Forms"/>. Port 0 takes a free one.</param>
    /// <exception cref="InputException">The URL is wrong, or its port or device cannot be opened.</exception>
    public PmuServer(string url, ServerOptions? options = null, CancellationToken stop = default)
    {
        _options = options ?? new ServerOptions();
        Samples = new SampleEncoder(this, _options.Wire);
        _port = ServerUrl.Open(url, new PortEvents(Serve, peer => Receive(peer, false)));
        _receivers = _port.UnsolicitedPeer is Peer peer ? [peer] : _receivers;
        _stopping = stop.Register(Stop);
    }

    /// <summary>The URL with which a gateway on this machine reads it.</summary>
    public string SourceUrl => _port.SourceUrl;

    /// <summary>Feeds it from any source, a recording included.</summary>
    public SampleEncoder Samples { get; }

    public long FramesSent => Interlocked.Read(ref _framesSent);

    /// <summary>Whether any client is being sent data.</summary>
    public bool IsStreaming => Volatile.Read(ref _receivers).Length > 0;

    private static double Now => Stopwatch.GetElapsedTime(0).TotalSeconds;

    /// <summary>Returns when the last sample has been sent. Another call continues the stream.</summary>
    public void Play(LineInfo line, IEnumerable<LineSample> samples) => Samples.Play(line, samples);

    public void Configure(StreamConfig config)
    {
        lock (_gate)
        {
            _config = config;
            _announcedNs = null;
            Monitor.PulseAll(_gate);
        }
    }

    public void Send(ReadOnlySpan<byte> frame, long timeNs)
    {
        Peer[] receivers = AwaitTurn(timeNs);
        if (_port.UnsolicitedPeer is Peer peer && IsConfigDue(timeNs))
        {
            _announcedNs = timeNs;
            Reply(peer, Command.SendConfig2);
        }

        foreach (Peer receiver in receivers)
        {
            receiver.Send(frame);
        }

        Interlocked.Increment(ref _framesSent);
    }

    public void Dispose()
    {
        _stopping.Dispose();
        Stop();
    }

    private void Stop()
    {
        lock (_gate)
        {
            if (_stopped)
            {
                return;
            }

            _stopped = true;
            Monitor.PulseAll(_gate);
        }

        _port.Dispose();
    }

    private bool IsConfigDue(long timeNs) =>
        Math.Abs(timeNs - _announcedNs ?? long.MaxValue) >= _options.ConfigInterval.TotalNanoseconds;

    private Peer[] AwaitTurn(long timeNs)
    {
        double stepSeconds = (timeNs - _lastNs ?? 0) / 1e9;
        if (_lastNs is null)
        {
            _dueSeconds = Now;
        }
        else if (stepSeconds is > 0 and < LongestGapSeconds)
        {
            _dueSeconds += stepSeconds / _options.Speed;
        }

        _lastNs = timeNs;
        lock (_gate)
        {
            while (!_stopped)
            {
                if (_receivers.Length == 0 && _options.WaitsForClient)
                {
                    Monitor.Wait(_gate);
                    _dueSeconds = Now;
                }
                else if (_dueSeconds - Now is double early and >= 0.001)
                {
                    Monitor.Wait(_gate, TimeSpan.FromSeconds(Math.Min(early, 1)));
                }
                else
                {
                    // After a stall it carries on at its pace, and does not rush to catch up.
                    _dueSeconds = Math.Max(_dueSeconds, Now - 1);
                    return _receivers;
                }
            }
        }

        throw new OperationCanceledException("The simulated PMU has been stopped.");
    }

    /// <returns>False to hang up.</returns>
    private bool Serve(Frame frame, Peer asker, Peer receiver)
    {
        Request request = new(frame.Command, frame.IdCode, frame.Version, Volatile.Read(ref _receivers).Contains(receiver));
        Reaction usual = request.IdCode == _options.Wire.IdCode ? Reaction.Obey : Reaction.Ignore;
        Reaction reaction = _options.Habit?.Invoke(request) ?? usual;
        if (reaction.HasFlag(Reaction.Obey))
        {
            if (request.Command is Command.Start or Command.Stop)
            {
                Receive(receiver, request.Command == Command.Start);
            }
            else
            {
                Reply(reaction.HasFlag(Reaction.ReplyWithData) ? receiver : asker, request.Command);
            }
        }

        return !reaction.HasFlag(Reaction.HangUp);
    }

    private void Receive(Peer peer, bool wanted)
    {
        lock (_gate)
        {
            if (_receivers.Contains(peer) == wanted)
            {
                return;
            }

            // A client on UDP may vanish without a word, so the oldest makes room.
            _receivers = wanted
                ? [.. _receivers.TakeLast(IServerPort.MaxClients - 1), peer]
                : [.. _receivers.Where(other => other != peer)];
            Monitor.PulseAll(_gate);
        }

        _options.Log(wanted ? $"Sending to {peer.Name}." : $"No longer sending to {peer.Name}.");
    }

    private void Reply(Peer peer, Command command)
    {
        StreamConfig? config;
        lock (_gate)
        {
            // The configuration comes with the first sample, which a client may be ahead of.
            while ((config = _config) is null && !_stopped)
            {
                Monitor.Wait(_gate);
            }
        }

        if (config is not null)
        {
            ReplyFrames(config, command).ForEach(frame => peer.Send(frame));
        }
    }

    private List<byte[]> ReplyFrames(StreamConfig config, Command command)
    {
        int version = _options.Wire.Version;
        uint seconds = (uint)DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        return command switch
        {
            Command.SendHeader => [Header()],
            Command.SendConfig1 => ConfigEncoder.Encode(config with { Type = FrameType.Config1 }, version, seconds),
            Command.SendConfig2 => ConfigEncoder.Encode(config with { Type = FrameType.Config2 }, version, seconds),
            Command.SendConfig3 => ConfigEncoder.Encode(config with { Type = FrameType.Config3 }, version, seconds),
            _ => [],
        };

        byte[] Header() =>
            FrameEncoder.Encode(new Envelope(FrameType.Header, config.IdCode, version, seconds), "PmuEdge simulator"u8);
    }
}

using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Testing.Wire;

namespace PmuEdge.Recordings.Tests.Lines;

/// <summary>Takes quiet lines, which a test may change, all the way from bytes to events. It owes nothing to the simulator.</summary>
internal sealed class WatchedStream
{
    private readonly Random _random;
    private readonly List<string> _log = [];
    private readonly List<GridEvent> _messages = [];
    private DataLayout _layout = null!;
    private PmuValues[] _values = [];
    private byte[] _frame = [];

    public WatchedStream(StreamConfig config, LineSpec[]? lines = null, StreamOptions? options = null, int seed = 1)
    {
        _random = new Random(seed);
        Bank = new DetectorBank(new DetectorOptions(), DecisionTree.Default, _messages.Add);
        Sampler = new StreamSampler(Bank, lines ?? [], options: options, log: _log.Add);
        Configure(config);
    }

    /// <summary>Changes one station's values at so many seconds from the start.</summary>
    public delegate void Meddling(string station, PmuValues values, double seconds);

    public DetectorBank Bank { get; }

    public StreamSampler Sampler { get; }

    public string Log => string.Join('\n', _log);

    public IEnumerable<GridEvent> Events => _messages.Where(message => message.Origin is null);

    /// <summary>Such as "sag at 100".</summary>
    public string[] Found => [.. Events.Select(found => $"{found.Label} at {SecondsOf(found.Time):0}")];

    /// <summary>Stations of those names, each with the float phasors V1 and I1.</summary>
    public static StreamConfig Stations(int rate, params string[] names) => Frames.Plain with
    {
        DataRate = rate,
        Pmus = [.. names.Select(name => Frames.Plain.Pmus[0] with { Station = name, IdCode = name[0] })],
    };

    public static double SecondsOf(DateTime time) => (time - DateTime.UnixEpoch).TotalSeconds - (Frames.StartNs / 1e9);

    /// <summary>Takes a tenth off the voltages for 0.3 s from each of those times.</summary>
    public static Meddling Sags(params double[] times) => (_, values, seconds) =>
    {
        if (Array.Exists(times, at => seconds >= at && seconds < at + 0.3))
        {
            Scale(values, phasor => phasor.Magnitude > 5000 ? 0.9 : 1);
        }
    };

    public static void Scale(PmuValues values, Func<Phasor, double> by)
    {
        for (int i = 0; i < values.Phasors.Length; i++)
        {
            values.Phasors[i] = Phasor.Polar(values.Phasors[i].Magnitude * by(values.Phasors[i]), values.Phasors[i].AngleRad);
        }
    }

    public void Configure(StreamConfig config)
    {
        _layout = new DataLayout(config);
        _values = [.. config.Pmus.Select(pmu => new PmuValues(pmu))];
        _frame = new byte[config.DataFrameSize];
        Sampler.Feed(config.Bytes());
    }

    /// <param name="rate">The declared one, if null.</param>
    public WatchedStream Run(double from, double until, Meddling? change = null, double? rate = null)
    {
        double perSecond = rate ?? _layout.Config.FramesPerSecond;
        for (long frame = (long)Math.Round(from * perSecond); frame < until * perSecond; frame++)
        {
            Send(frame / perSecond, change);
        }

        return this;
    }

    /// <param name="stamp">What the frame says that the time is, if not the truth.</param>
    public void Send(double seconds, Meddling? change, double? stamp = null)
    {
        foreach ((PmuConfig pmu, PmuValues values) in _layout.Config.Pmus.Zip(_values))
        {
            // The frequency is 20 mHz high, so the angles turn.
            double angle = Math.IEEERemainder(Math.Tau * 0.02 * seconds, Math.Tau);
            (values.Stat, values.FrequencyHz) = (default, 50.02 + Noise(1e-3));
            for (int i = 0; i < values.Phasors.Length; i++)
            {
                values.Phasors[i] = pmu.Phasors[i].IsCurrent
                    ? Phasor.Polar(300 + Noise(1), Math.IEEERemainder(angle - 0.4 + Noise(2e-3), Math.Tau))
                    : Phasor.Polar(132_000 + Noise(50), angle);
            }

            change?.Invoke(pmu.Station, values, seconds);
        }

        _layout.Write(_frame, Frames.StartNs + (long)Math.Round((stamp ?? seconds) * 1e9), default, _values);
        Unwrap();
        Sampler.Feed(_frame);
    }

    public WatchedStream End()
    {
        Sampler.Finish();
        Bank.End();
        return this;
    }

    /// <summary>The encoder wraps angles, which the devices under test do not.</summary>
    private void Unwrap()
    {
        for (int i = 0; i < _values[0].Phasors.Length; i++)
        {
            if (_values[0].Phasors[i].AngleRad is var angle && Math.Abs(angle) > Math.PI)
            {
                System.Buffers.Binary.BinaryPrimitives.WriteSingleBigEndian(_frame.AsSpan(Frame.HeaderSize + 6 + (8 * i)), (float)angle);
                FrameEncoder.WriteCheck(_frame);
            }
        }
    }

    private double Noise(double width) => width * (_random.NextDouble() + _random.NextDouble() - 1);
}

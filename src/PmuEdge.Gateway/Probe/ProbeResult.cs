using PmuEdge.Analytics;
using PmuEdge.Gateway.Sources;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Probe;

/// <summary>What one short look at a source shows. It reads with the service's own reader, so the two cannot disagree.</summary>
internal sealed class ProbeResult : ISampleSink, IFrameHandler
{
    private static readonly TimeSpan WatchTime = TimeSpan.FromSeconds(2);

    private readonly PmuReader _reader;
    private readonly TimeSpan _started;
    private (TimeSpan At, long Frames)? _first;
    private long _framesTaken;

    private ProbeResult(SourceOptions source, IReadOnlyList<LineSpec> lines, TimeSpan patience, CancellationTokenSource done)
    {
        Source = source;
        _reader = new PmuReader(source, lines, this, _ => { }) { Tick = () => Check(patience, done) };
        _reader.Receiver.Observer = this;
        _started = Now;
    }

    public SourceOptions Source { get; }

    public StreamSampler Sampler => _reader.Receiver.Sampler;

    public DataLayout? Layout => Sampler.Decoder.Layout;

    public SourceStatus Status { get; private set; } = null!;

    /// <summary>Null if usable data was flowing at the end.</summary>
    public Diagnosis? Diagnosis { get; private set; }

    /// <summary>The latest data frame that fits <see cref="Layout"/>, and how far its stamp was ahead of this machine's clock.</summary>
    public (byte[] Bytes, TimeSpan Ahead)? Latest { get; private set; }

    /// <summary>Counted against this machine's clock; null if there were too few to count.</summary>
    public double? FramesPerSecond { get; private set; }

    /// <summary>Whether anything that came was C37.118 from a PMU.</summary>
    public bool HeardFrames => _reader.Receiver.Frames > _reader.Receiver.CommandFrames;

    private TimeSpan Now => _reader.Time.Now;

    /// <param name="patience">How long to wait for the first data.</param>
    public static ProbeResult Take(SourceOptions source, IReadOnlyList<LineSpec> lines, TimeSpan patience)
    {
        using CancellationTokenSource done = new();
        ProbeResult seen = new(source, lines, patience, done);
        seen._reader.Run(done.Token);
        return seen;
    }

    public void Configure(IReadOnlyList<LineInfo> lines) => Latest = null;

    public void Add(int line, in LineSample sample)
    {
    }

    public void OnFrame(Frame frame)
    {
        if (frame.Type == FrameType.Data && Sampler.Decoder.Counts.DataFrames > _framesTaken && frame.Bytes.Length >= Layout?.FrameSize
            && frame.IdCode == Sampler.Decoder.IdCode)
        {
            _framesTaken = Sampler.Decoder.Counts.DataFrames;
            TimeSpan stamp = TimeSpan.FromTicks(Layout!.TimeNs(frame) / TimeSpan.NanosecondsPerTick) + Source.Stream.TimeOffset;
            Latest = (frame.Bytes.ToArray(), stamp - (DateTime.UtcNow - DateTime.UnixEpoch));
        }
    }

    private void Check(TimeSpan patience, CancellationTokenSource done)
    {
        if (done.IsCancellationRequested)
        {
            return;
        }

        long frames = Sampler.Decoder.Counts.DataFrames;
        _first ??= frames > 0 ? (Now, frames) : null;
        bool hopeless = IsHopeless();
        if (!hopeless && !HasWaitedEnough(patience))
        {
            return;
        }

        // A link that closes after giving data has still shown that it works.
        bool clockStands = Sampler.Counts.RepeatedStamps >= Math.Max(2, frames - 1);
        Diagnosis = Sampler.Counts.Samples > 0 && !clockStands ? OfLines() : _reader.Verdict();
        Status = _reader.Status();
        if (!hopeless && _first is { } first && frames - first.Frames >= 10)
        {
            FramesPerSecond = (frames - first.Frames) / (Now - first.At).TotalSeconds;
        }

        done.Cancel();
    }

    /// <summary>One line may be out while the others are well.</summary>
    private Diagnosis? OfLines() => Sampler.Feeds.FirstOrDefault(feed => feed is { Trouble: not null, GaveSample: false }) is { } blind
        ? new Diagnosis(SourceFault.Unusable, (blind.Info is { } line ? $"Line {line.Station}/{line.Name}: " : "") + blind.Trouble)
        : null;

    private bool IsHopeless() => _reader.Diagnosis?.Fault switch
    {
        SourceFault.Link or SourceFault.Unsupported or SourceFault.WrongIdCode or SourceFault.BadConfig => true,
        SourceFault.HungUp => Source.IdCode is not null,
        _ => false,
    };

    private bool HasWaitedEnough(TimeSpan patience)
    {
        if (_first is { } first)
        {
            return Now - first.At >= WatchTime;
        }

        // A stream may be as slow as a frame in several seconds.
        TimeSpan forFirstFrame = Layout is null ? TimeSpan.Zero : _reader.Receiver.Timeout;
        return Now - _started >= patience + forFirstFrame;
    }
}

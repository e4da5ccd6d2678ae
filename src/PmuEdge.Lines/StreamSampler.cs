using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <summary>Turns one C37.118 stream into the samples of its lines, live or replayed. Once configured it allocates nothing.</summary>
internal sealed class StreamSampler : IStreamHandler
{
    private const int LeapMarginSeconds = 60;
    private const int SecondsPerDay = 86_400;

    // Zeros that come from nowhere, beside a frequency, are a dead line if they last this long.
    private const long DeadAfterNs = 1_000_000_000;

    private readonly ISampleSink _sink;
    private readonly StreamOptions _options;
    private readonly bool _chosenByUser;
    private readonly HashSet<string> _logged = [];
    private readonly Action<string> _log;
    private readonly long _offsetNs;
    private readonly int _refusedStatBits;
    private LineFeed[] _feeds;
    private DataLayout? _layout;
    private StationPhasors[] _stations = [];
    private double _framesPerCount;
    private long _leapPendingAt = long.MinValue / 2;

    /// <param name="lines">None chooses one line by itself.</param>
    /// <param name="idCode">The stream to follow; null takes the first that is configured.</param>
    public StreamSampler(
        ISampleSink sink,
        IReadOnlyList<LineSpec> lines,
        int? idCode = null,
        StreamOptions? options = null,
        Action<string>? log = null,
        int maxHeldBytes = StreamDecoder.LiveHeldBytes)
    {
        _sink = sink;
        _options = options ??= new StreamOptions();
        _chosenByUser = lines.Count > 0;
        _feeds = [.. lines.DefaultIfEmpty(new LineSpec()).Select(spec => new LineFeed(spec, options))];
        _log = log ?? (_ => { });
        _offsetNs = options.TimeOffset.Ticks * TimeSpan.NanosecondsPerTick;
        _refusedStatBits = options.Accept switch { StatPolicy.All => 0, StatPolicy.Good => 0xC000, _ => 0x8000 };
        Decoder = new StreamDecoder(this, idCode, maxHeldBytes);
        Scanner = new FrameScanner(Decoder);
    }

    /// <summary>Takes the stream's bytes. A second flow of bytes needs a scanner of its own, in front of <see cref="Decoder"/>.</summary>
    public FrameScanner Scanner { get; }

    public StreamDecoder Decoder { get; }

    public SampleCounts Counts { get; } = new();

    public IReadOnlyList<LineInfo> Lines { get; private set; } = [];

    /// <summary>One for each line that was asked for, whether or not the stream has it.</summary>
    public IReadOnlyList<LineFeed> Feeds => _feeds;

    /// <summary>Why the configuration in force lacks a line, in words; null when it gives them all.</summary>
    public string? LineProblem { get; private set; }

    /// <summary>The last data frame's stamp, in Unix nanoseconds.</summary>
    public long LastTimeNs { get; private set; }

    /// <summary>Frames that were decoded and left out, for any reason.</summary>
    public long UnusableFrames =>
        Counts.Flagged + Counts.Missing + Counts.Dropouts + Counts.ImpossibleStamps + Counts.Settling + Decoder.Counts.AmbiguousFrames;

    public TimeQuality LastQuality { get; private set; }

    /// <summary>The STAT word that last caused a sample to be left out.</summary>
    public Stat LastRefusedStat { get; private set; }

    public void Feed(ReadOnlySpan<byte> bytes) => Scanner.Feed(bytes);

    /// <summary>Ends the stream, passing on or counting whatever was waiting.</summary>
    public void Finish()
    {
        Scanner.Finish();
        Decoder.Finish();
    }

    void IStreamHandler.OnConfig(DataLayout layout, bool restated)
    {
        StreamConfig config = layout.Config;
        if (_layout is not null && !restated)
        {
            _log($"Stream {config.IdCode} has sent a new configuration.");
        }

        _layout = layout;
        _framesPerCount = config.DataRate > 0 ? config.FramesPerSecond / config.TimeBase : 0;
        _stations = StationPhasors.Of(config);

        // The device may be configured again, so a line that it lacks is a state and not the end.
        Array.ForEach(_feeds, feed => feed.Choose(_stations));
        LineSpec[] others = [.. LineFinder.Every(_stations).Where(line => !_feeds.Any(feed => feed.Covers(line)))];
        foreach (LineSpec other in _options.AllLines ? others.Take(LineFinder.MostLines - _feeds.Length) : [])
        {
            _feeds = [.. _feeds, new LineFeed(other, _options)];
            _feeds[^1].Choose(_stations);
        }

        Array.ForEach(_feeds, feed => Follow(feed, changed: !restated));
        LineProblem = _feeds.Select(feed => feed.Absence).FirstOrDefault(absence => absence is not null);
        Announce();
        string[] names = [.. others.Select(LineFinder.Name)];
        if (!_chosenByUser && !_options.AllLines && LineFinder.Mention(names) is { } mention && _logged.Add(nameof(mention)))
        {
            _log(mention);
        }
    }

    void IStreamHandler.OnData(Frame frame)
    {
        DataLayout layout = _layout!;
        int fraction = frame.Fraction;
        if (fraction > layout.Config.TimeBase)
        {
            Counts.ImpossibleStamps++;
            return;
        }

        double place = fraction * _framesPerCount;
        Counts.UnevenStamps += Math.Abs(place - double.ConvertToIntegerNative<int>(place + 0.5)) > 0.25 ? 1 : 0;
        long timeNs = layout.TimeNs(frame) + _offsetNs;
        Counts.RepeatedStamps += timeNs == LastTimeNs ? 1 : 0;
        LastTimeNs = timeNs;
        TimeQuality clock = frame.TimeFlags.Bits == 0 ? TimeQuality.Locked : ClockOf(frame);
        foreach (LineFeed feed in _feeds)
        {
            if (feed.Sampler is not null)
            {
                feed.Loss = Take(feed, frame, timeNs, clock);
            }
        }
    }

    private LineLoss Take(LineFeed feed, Frame frame, long timeNs, TimeQuality clock)
    {
        if (feed.IsSettling())
        {
            Counts.Settling++;
            return LineLoss.Settling;
        }

        Stat stat = feed.Sampler!.Block.Stat(frame);
        if ((stat.Bits & _refusedStatBits) != 0)
        {
            Counts.Flagged++;
            LastRefusedStat = feed.RefusedStat = stat;
            return LineLoss.Flagged;
        }

        if (feed.IsUntried && feed.TryOn(frame, _stations))
        {
            Follow(feed, changed: false);
            Announce();
        }

        LineSampler sampler = feed.Sampler;
        LastQuality = stat.TimeInDoubt ? TimeQuality.Unlocked : clock;
        LineSample sample = sampler.Read(frame, timeNs, LastQuality);
        if (sampler.Doubt is { } doubt && _logged.Add(doubt))
        {
            _log(doubt);
        }

        if ((double.IsNaN(sample.VoltageV) && double.IsNaN(sample.CurrentA)) || sampler.IsImplausible)
        {
            Counts.Missing++;
            return sampler.IsImplausible ? LineLoss.Implausible : LineLoss.Missing;
        }

        if (IsDropout(feed, sample))
        {
            Counts.Dropouts++;
            return LineLoss.Zeros;
        }

        Pass(feed, sample);
        return LineLoss.None;
    }

    /// <summary>Zeros with no frequency are a dropout however long they last. Others are held back until it is clear.</summary>
    private bool IsDropout(LineFeed feed, in LineSample sample)
    {
        (long firstNs, int held) = feed.HeldZeros;
        feed.HeldZeros = default;
        bool zeros = double.IsNaN(sample.VoltageV) ? feed.Sampler!.HadNoFrequency : sample.VoltageV == 0;
        if (!zeros || sample.CurrentA > 0 || !feed.Dropouts.ZerosAreDropout)
        {
            feed.Dropouts.Add(sample.VoltageV);
            return false;
        }

        firstNs = held == 0 || sample.TimeNs < firstNs ? sample.TimeNs : firstNs;
        if (feed.Sampler!.HadNoFrequency || sample.TimeNs - firstNs < DeadAfterNs)
        {
            feed.HeldZeros = feed.Sampler.HadNoFrequency ? default : (firstNs, held + 1);
            return true;
        }

        feed.Dropouts.Collapse();
        Counts.Dropouts -= held;
        for (int i = 0; i < held; i++)
        {
            Pass(feed, sample with { TimeNs = firstNs + ((sample.TimeNs - firstNs) / held * i) });
        }

        return false;
    }

    private void Pass(LineFeed feed, in LineSample sample)
    {
        LineSampler sampler = feed.Sampler!;
        sampler.Level = (sample.VoltageV, sample.CurrentA);
        if (sampler.FormerLevel is not null)
        {
            RelearnIfRescaled(feed);
        }

        if (feed.Rate.Add(sample.TimeNs))
        {
            GoByRealRate(feed);
        }

        feed.GaveSample = true;
        Counts.Samples++;
        Counts.Unlocked += sample.Quality == TimeQuality.Unlocked ? 1 : 0;
        _sink.Add(feed.Index, in sample);
    }

    private void Follow(LineFeed feed, bool changed)
    {
        string station = feed.Chosen is { } line ? _stations[line.Station].Name : "", name = feed.Chosen?.Name ?? "";

        // Events are told apart by station and line.
        int place = Array.IndexOf(_feeds, feed);
        bool taken = _feeds.Take(place).Any(other => other.Info?.Name == name && other.Info.Station == station);
        feed.Follow(_layout!, station, taken ? $"{name} ({place + 1})" : name, changed);
    }

    /// <summary>A line that has left stays with the sink, which keeps its model for its return.</summary>
    private void Announce()
    {
        LineFeed[] known = [.. _feeds.Where(feed => feed.Info is not null)];
        LineInfo[] lines = [.. known.Select(feed => feed.Info!)];
        foreach (LineInfo line in lines.Except(Lines))
        {
            _log($"Watching line {line.Name} of {line.Station} "
                + $"(ID code {_layout!.Config.IdCode}, {line.FramesPerSecond:0.###} frames/s): {line.Channels}.");
        }

        for (int i = 0; i < known.Length; i++)
        {
            known[i].Index = i;
        }

        Lines = lines;
        if (lines.Length > 0)
        {
            _sink.Configure(lines);
        }
    }

    private void GoByRealRate(LineFeed feed)
    {
        (LineInfo line, RateMeter rate) = (feed.Info!, feed.Rate);
        _log($"Line {line.Name} of {line.Station} comes at {rate.PerSecond:0.###} frames/s; the stream declares {rate.Declared:0.###}.");
        feed.Info = line with { FramesPerSecond = rate.PerSecond };
        Decoder.WantConfig();
        Announce();
    }

    private void RelearnIfRescaled(LineFeed feed)
    {
        if (feed.Sampler!.IsRescaled)
        {
            _log($"Line {feed.Info!.Name} reads on another scale under the new configuration, and is learned anew.");

            // A sink forgets a line that is left out.
            _sink.Configure([.. Lines.Where((_, index) => index != feed.Index)]);
            _sink.Configure(Lines);
        }

        feed.Sampler.FormerLevel = null;
    }

    /// <summary>"Occurred" stays on for a day, so it counts only just after "pending", or just after midnight, when leaps fall.</summary>
    private TimeQuality ClockOf(Frame frame)
    {
        TimeFlags flags = frame.TimeFlags;
        _leapPendingAt = flags.LeapPending ? frame.Seconds : _leapPendingAt;
        if (flags.Quality != 0)
        {
            return TimeQuality.Unlocked;
        }

        bool justAfterPending = Math.Abs(frame.Seconds - _leapPendingAt) <= LeapMarginSeconds;
        bool justAfterMidnight = frame.Seconds % SecondsPerDay <= LeapMarginSeconds;
        bool leap = flags.LeapPending || (flags.LeapOccurred && (justAfterPending || justAfterMidnight));
        return leap ? TimeQuality.LeapSecond : TimeQuality.Locked;
    }
}

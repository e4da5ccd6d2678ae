using PmuEdge.Analytics;
using PmuEdge.Protocol;

namespace PmuEdge.Lines;

/// <summary>Turns one C37.118 stream into the samples of its lines, live or replayed. Once configured it allocates nothing.</summary>
internal sealed class StreamSampler : IStreamHandler
{
    private const int LeapMarginSeconds = 60;
    private const int SecondsPerDay = 86_400;
    private const int DeviationsBeforeHint = 300;

    // A new configuration may bring a new calibration. Leaving this much out makes a gap, across which a jump is no event.
    private const double SettlingSeconds = 1;

    private readonly ISampleSink _sink;
    private readonly IReadOnlyList<LineSpec> _specs;
    private readonly StreamOptions _options;
    private readonly Action<string> _log;
    private readonly long _offsetNs;
    private readonly int _refusedStatBits;
    private DataLayout? _layout;
    private LineSampler[] _samplers = [];
    private double _framesPerCount;
    private long _leapPendingAt = long.MinValue / 2;
    private int _settlingFrames;
    private bool _hinted;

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
        _specs = lines;
        _options = options ?? new StreamOptions();
        _log = log ?? (_ => { });
        _offsetNs = _options.TimeOffset.Ticks * TimeSpan.NanosecondsPerTick;
        _refusedStatBits = _options.Accept switch { StatPolicy.All => 0, StatPolicy.Good => 0xC000, _ => 0x8000 };
        Decoder = new StreamDecoder(this, idCode, maxHeldBytes);
        Scanner = new FrameScanner(Decoder);
    }

    /// <summary>Takes the stream's bytes. A second flow of bytes needs a scanner of its own, in front of <see cref="Decoder"/>.</summary>
    public FrameScanner Scanner { get; }

    public StreamDecoder Decoder { get; }

    public SampleCounts Counts { get; } = new();

    public IReadOnlyList<LineInfo> Lines { get; private set; } = [];

    /// <summary>Why the configuration in force gives no line, in words; null when it gives them all.</summary>
    public string? LineProblem { get; private set; }

    /// <summary>The last data frame's stamp, in Unix nanoseconds.</summary>
    public long LastTimeNs { get; private set; }

    /// <summary>Frames that were decoded and left out, for any reason.</summary>
    public long UnusableFrames =>
        Counts.Flagged + Counts.Missing + Counts.ImpossibleStamps + Counts.Settling + Decoder.Counts.AmbiguousFrames;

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
            _settlingFrames = (int)Math.Ceiling(SettlingSeconds * config.FramesPerSecond);
            _log($"Stream {config.IdCode} has sent a new configuration.");
        }

        _layout = layout;
        _framesPerCount = config.DataRate > 0 ? config.FramesPerSecond / config.TimeBase : 0;
        StationPhasors[] stations = StationPhasors.Of(config);
        List<ChosenLine> chosen;
        try
        {
            chosen = LineChooser.Choose(stations, _specs);
        }
        catch (InputException problem)
        {
            // The device may be configured again, so this is a state and not the end.
            LineProblem = problem.Message;
            _samplers = [];
            return;
        }

        LineInfo[] lines = [.. chosen.Select(line => Describe(config, stations[line.Station].Name, line))];
        foreach (LineInfo line in lines.Except(Lines))
        {
            _log($"Watching line {line.Name} of {line.Station} "
                + $"(ID code {config.IdCode}, {line.FramesPerSecond:0.###} frames/s): {line.Channels}.");
        }

        LineSampler NewSampler(ChosenLine line, LineInfo info)
        {
            LineSampler? former = Lines.Zip(_samplers).FirstOrDefault(old => old.First == info).Second;
            return new LineSampler(layout, line, _options) { FormerLevel = former?.FormerLevel ?? former?.Level };
        }

        _samplers = [.. chosen.Zip(lines, NewSampler)];
        Lines = lines;
        LineProblem = null;
        _sink.Configure(lines);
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

        if (_settlingFrames > 0)
        {
            _settlingFrames--;
            Counts.Settling++;
            return;
        }

        double place = fraction * _framesPerCount;
        Counts.UnevenStamps += Math.Abs(place - double.ConvertToIntegerNative<int>(place + 0.5)) > 0.25 ? 1 : 0;
        long timeNs = layout.TimeNs(frame) + _offsetNs;
        Counts.RepeatedStamps += timeNs == LastTimeNs ? 1 : 0;
        LastTimeNs = timeNs;
        TimeQuality clock = frame.TimeFlags.Bits == 0 ? TimeQuality.Locked : ClockOf(frame);
        LineSampler[] samplers = _samplers;
        for (int line = 0; line < samplers.Length; line++)
        {
            LineSampler sampler = samplers[line];
            Stat stat = sampler.Block.Stat(frame);
            if ((stat.Bits & _refusedStatBits) != 0)
            {
                Counts.Flagged++;
                LastRefusedStat = stat;
                continue;
            }

            TimeQuality quality = stat.TimeInDoubt ? TimeQuality.Unlocked : clock;
            LastQuality = quality;
            LineSample sample = sampler.Read(frame, timeNs, quality);
            if (double.IsNaN(sample.VoltageV) && double.IsNaN(sample.CurrentA))
            {
                Counts.Missing++;
                continue;
            }

            sampler.Level = (sample.VoltageV, sample.CurrentA);
            if (sampler.FormerLevel is not null)
            {
                RelearnIfRescaled(line);
            }

            if (sampler.DeviationsInARow == DeviationsBeforeHint)
            {
                HintAtDeviation();
            }

            Counts.Samples++;
            Counts.Unlocked += sample.Quality == TimeQuality.Unlocked ? 1 : 0;
            _sink.Add(line, in sample);
        }
    }

    private void RelearnIfRescaled(int line)
    {
        if (_samplers[line].IsRescaled)
        {
            _log($"Line {Lines[line].Name} reads on another scale under the new configuration, and is learned anew.");

            // A sink forgets a line that is left out.
            _sink.Configure([.. Lines.Where((_, index) => index != line)]);
            _sink.Configure(Lines);
        }

        _samplers[line].FormerLevel = null;
    }

    /// <summary>
    /// An integer channel's step is part of the description: a new step is new noise, or a new ratio, and wants a new
    /// model.
    /// </summary>
    private static LineInfo Describe(StreamConfig config, string station, ChosenLine line)
    {
        PmuConfig pmu = config.Pmus[line.Station];
        string steps = pmu.Format.HasFlag(DataFormat.FloatPhasors) ? ""
            : $", in steps of {pmu.Phasors[line.Voltage[0]].Scale:G4} V"
                + (line.Current.Length > 0 ? $" and {pmu.Phasors[line.Current[0]].Scale:G4} A" : "");
        return new LineInfo(station, line.Name, config.FramesPerSecond, line.Channels + steps, line.RatedVolts);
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

    private void HintAtDeviation()
    {
        if (!_hinted)
        {
            _hinted = true;
            _log("The frequency reads near 0 Hz and is left out. "
                + "If this device sends the deviation from nominal, add freq=deviation to its source URL.");
        }
    }
}

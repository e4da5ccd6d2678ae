using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>
/// Plays COMTRADE records as the C37.118 stream that they were taken from, so that lines are chosen and frames are judged just as they
/// are live. It stands before the sink to take out again what a frame must say and the record does not.
/// </summary>
internal sealed class ComtradePlayer(RecordingOptions options, ISampleSink sink, Func<StreamSampler, RecordingSummary> summarise)
    : ISampleSink
{
    private readonly HashSet<string> _logged = [];
    private RecordingSummary _sum = new("comtrade", 0, 0, 0);
    private StreamSampler? _sampler;
    private RecordedStation[] _stations = [];
    private byte[] _channels = [];
    private ComtradeRow _row;
    private double _perSecond;
    private bool _knowsClock;

    /// <summary>A record with the channels of the one before carries on from it, past any rows that both have.</summary>
    /// <exception cref="InputException">It holds no phasors, or none that can be read as asked.</exception>
    public void Play(ComtradeRecord record, string path)
    {
        StreamConfig config = Recording.NamingErrors(path, () => Configure(record, path));
        byte[] channels = ConfigEncoder.Payload(config);
        long afterNs = _row.TimeNs + (long)(0.5e9 / _perSecond);
        if (_sampler is null || !channels.SequenceEqual(_channels))
        {
            Finish();
            _sampler = new StreamSampler(this, Specs(), idCode: null, options.Stream, options.Log);
            (_channels, afterNs) = (channels, long.MinValue);
        }

        int[] clockBits = ComtradeChannels.ClockBits(record.Config);
        _knowsClock = clockBits.Length > 0 || record.Config.ClockQuality is not null || _stations[0].Pmu.Stat.Length > 0;
        DataLayout layout = new(config);
        (PmuValues[] values, byte[] frame) = (layout.NewValues(), new byte[layout.FrameSize]);
        bool configured = false;
        foreach (ComtradeRow row in record.Rows().SkipWhile(row => row.TimeNs < afterNs))
        {
            if (!configured || (row.PerSecond > 0 && row.PerSecond != _perSecond))
            {
                (configured, _perSecond) = (true, row.PerSecond > 0 ? row.PerSecond : _perSecond);
                ConfigEncoder.Encode(config with { DataRate = DataRate(_perSecond) }).ForEach(part => _sampler.Decoder.OnFrame(new(part)));
            }

            for (int i = 0; i < values.Length; i++)
            {
                _stations[i].Read(row, _perSecond, values[i]);
            }

            int clock = clockBits.Length > 0 ? RecordedStation.Word(row, clockBits) : record.Config.ClockQuality ?? 0;
            layout.Write(frame, (_row = row).TimeNs, new TimeFlags((byte)clock), values);
            _sampler.Decoder.OnFrame(new Frame(frame));
        }

        _sum = _sum with { BadFrames = _sum.BadFrames + record.BadRows };
        foreach (string warning in record.Warnings())
        {
            options.Log($"{path}: {warning}");
        }
    }

    /// <summary>The counts of all that has been played.</summary>
    public RecordingSummary Finish()
    {
        if (_sampler is { } sampler)
        {
            sampler.Finish();
            RecordingSummary read = summarise(sampler);
            _sum = _sum with { DataFrames = _sum.DataFrames + read.DataFrames, UnusableFrames = _sum.UnusableFrames + read.UnusableFrames };
            _sampler = null;
        }

        return _sum;
    }

    /// <summary>A configuration frame cannot tell of a rate such as 12.5.</summary>
    void ISampleSink.Configure(IReadOnlyList<LineInfo> lines) => sink.Configure(
        [.. lines.Select(line => line.FramesPerSecond == DataRate(_perSecond) ? line with { FramesPerSecond = _perSecond } : line)]);

    void ISampleSink.Add(int line, in LineSample sample)
    {
        ChosenLine chosen = ChoiceOf(line);
        RecordedStation station = _stations[chosen.Station];
        (bool voltage, bool current) = (station.HasAngles(_row, chosen.Voltage), station.HasAngles(_row, chosen.Current));
        sink.Add(line, sample with
        {
            Quality = _knowsClock ? sample.Quality : TimeQuality.Unknown,
            AngleRad = voltage && current ? sample.AngleRad : double.NaN,
            VoltageRad = voltage ? sample.VoltageRad : float.NaN,
            Voltages = voltage ? sample.Voltages : Sizes(sample.Voltages),
            Currents = current ? sample.Currents : Sizes(sample.Currents),
        });
    }

    private static PhaseSet Sizes(PhaseSet set) => new(new(set.A.Size, float.NaN), new(set.B.Size, float.NaN), new(set.C.Size, float.NaN));

    private static int DataRate(double perSecond) => (int)(perSecond < 0.75 ? -Math.Round(1 / perSecond) : Math.Round(perSecond));

    private StreamConfig Configure(ComtradeRecord record, string path)
    {
        ComtradeConfig config = record.Config;
        (RecordedPmu[] pmus, double perSecond) = PhasorSurvey.Of(record, path);
        (_stations, _perSecond) = ([.. pmus.Select(pmu => new RecordedStation(pmu, record, options.Csv, perSecond))], perSecond);
        LogOnce($"COMTRADE {config.Revision}, {config.DataType.ToString().ToUpperInvariant()}. " + (config.UtcOffset is { } offset
            ? $"Its times are UTC{(offset == default ? "" : $"{(offset.Ticks < 0 ? '-' : '+')}{offset:hh\\:mm}")}."
            : "It gives no time zone, and is taken as UTC; give another with --utc-offset."));
        if (_stations.Any(station => station.DerivesFrequency))
        {
            LogOnce("Where a station has no frequency channel, the frequency is derived from its voltage's angle.");
        }

        StreamConfig stream = new(1, 1_000_000, DataRate(perSecond), [.. _stations.Select((station, i) => station.Config(i + 1))])
        {
            Type = FrameType.Config3,
        };
        return stream.DataFrameSize <= Frame.MaxSize ? stream
            : throw new InputException("It has more phasors than a C37.118 stream can hold. Export fewer.");
    }

    /// <summary>The flags that name a table's station and columns do the same for a record's channels, and outrank the settings.</summary>
    private IReadOnlyList<LineSpec> Specs()
    {
        CsvOptions flags = options.Csv;
        if (flags is { Station: null, Voltage: [], Current: [] })
        {
            return options.Lines;
        }

        (RecordedPmu Pmu, RecordedPhasor Phasor)[] all =
            [.. _stations.SelectMany(one => one.Pmu.Phasors.Select(phasor => (one.Pmu, phasor)))];
        (RecordedPmu? Pmu, RecordedPhasor? Phasor) Holding(string typed) => Array.Find(all, one =>
            ((ColumnName?[])[one.Phasor.Columns.First, one.Phasor.Columns.Second])
                .Any(column => column is not null && (PhasorNames.Same(column.Text, typed) || typed == $"{column.Index + 1}")));
        string[] Names(IReadOnlyList<string> typed) => [.. typed.Select(name => Holding(name).Phasor?.Name ?? name).Distinct()];

        LineSpec first = options.Lines is [LineSpec given, ..] && flags.Station is null ? given : new LineSpec();
        return
        [
            first with
            {
                Station = flags.Station ?? (flags.Voltage is [string named, ..] ? Holding(named).Pmu?.Name : null) ?? first.Station,
                Voltage = flags.Voltage.Count > 0 ? Names(flags.Voltage) : first.Voltage,
                Current = flags.Current.Count > 0 ? Names(flags.Current) : first.Current,
            },
        ];
    }

    private ChosenLine ChoiceOf(int line)
    {
        for (int i = 0; ; i++)
        {
            if (_sampler!.Feeds[i] is { Chosen: { } chosen } feed && feed.Index == line)
            {
                return chosen;
            }
        }
    }

    private void LogOnce(string text)
    {
        if (_logged.Add(text))
        {
            options.Log(text);
        }
    }
}

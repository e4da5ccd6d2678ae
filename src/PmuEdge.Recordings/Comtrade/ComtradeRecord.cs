using PmuEdge.Analytics;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings.Comtrade;

/// <param name="PerSecond">The rate that the record declares for this row, or 0.</param>
internal readonly record struct ComtradeRow(long TimeNs, double[] Analogs, ushort[] Words, double PerSecond);

/// <summary>An open record, with what the flags say laid over its CFG, and its first rows read ahead to show what it holds.</summary>
internal sealed class ComtradeRecord : IDisposable
{
    private const int MostRowsAhead = 1200, MostValuesAhead = 1 << 20;

    private readonly ComtradeRows _rows;

    /// <param name="stream">The file that was named, which may be any of the record's.</param>
    /// <param name="progress">Takes the share that has been read of data that is in other files.</param>
    /// <exception cref="InputException">It cannot be understood, or has no row.</exception>
    public ComtradeRecord(RecordingStream stream, string path, CsvOptions flags, Action<double>? progress)
    {
        bool single = ComtradeParser.IsSingleFile(stream.Peek(Recording.SniffBytes));
        string? beside = single ? null : ComtradeFiles.ConfigOf(path);
        using RecordingStream? text = beside is null ? null : new(Recording.Open(beside), progress: null, owns: true);
        ComtradeConfig config = ComtradeParser.Read(text ?? stream, flags.DateOrder);
        Config = config = config with
        {
            StartNs = config.StartNs ?? (flags.Start - DateTime.UnixEpoch)?.Ticks * TimeSpan.NanosecondsPerTick,
            UtcOffset = config.StartNs is null ? TimeSpan.Zero : config.UtcOffset ?? flags.UtcOffset,
            NominalHz = flags.NominalHz ?? config.NominalHz,
            Rates = flags.FramesPerSecond is { } rate ? [new ComtradeRate(rate, config.RowCount)] : config.Rates,
        };

        string[] parts = single ? [] : ComtradeFiles.DataOf(beside ?? path);
        int opened = 0;
        RecordingStream? Next() => opened++ is int part && part < parts.Length
            ? new RecordingStream(Recording.Open(parts[part]), share => progress?.Invoke((part + share) / parts.Length), owns: true)
            : null;
        _rows = new ComtradeRows(config, Next() ?? stream, Next);
        while (Ahead.Count < Math.Min(MostRowsAhead, MostValuesAhead / (config.Analogs.Length + 1)) && _rows.Next())
        {
            Ahead.Add(new ComtradeRow(_rows.TimeNs, [.. _rows.Analogs], [.. _rows.Words], _rows.Clock.PerSecond));
        }

        if (Ahead.Count <= _rows.BadRows / 2)
        {
            Dispose();
            throw new InputException(_rows.BadRows == 0 ? "The COMTRADE record has no samples." : WhyUnfit(config));
        }
    }

    public ComtradeConfig Config { get; }

    public List<ComtradeRow> Ahead { get; } = [];

    public long BadRows => _rows.BadRows;

    /// <summary>From the first. Each is valid until the next.</summary>
    public IEnumerable<ComtradeRow> Rows()
    {
        foreach (ComtradeRow row in Ahead)
        {
            yield return row;
        }

        while (_rows.Next())
        {
            yield return new ComtradeRow(_rows.TimeNs, _rows.Analogs, _rows.Words, _rows.Clock.PerSecond);
        }
    }

    /// <summary>A channel's values in the rows read ahead, less those that are missing or zero.</summary>
    public double[] Values(int channel) => [.. Ahead.Select(row => row.Analogs[channel]).Where(value => Math.Abs(value) > 0)];

    /// <summary>What was amiss, once every row has been read.</summary>
    public IEnumerable<string> Warnings()
    {
        if (_rows.BadRows > 0)
        {
            yield return $"{_rows.BadRows} rows were cut short, unlike the CFG or without a time, and were left out.";
        }

        if (_rows.Garbled > 0)
        {
            yield return $"{_rows.Garbled} values were not plain numbers such as -1.5, and were taken as missing.";
        }

        if (Config.RowCount > 0 && _rows.Count + _rows.BadRows != Config.RowCount)
        {
            yield return $"The CFG counts {Config.RowCount} rows, and the data has {_rows.Count + _rows.BadRows}.";
        }

        if (Config.Rates.Length > 0 && _rows.Clock is { StampsKeepRate: false, StampedRate: > 0 } clock)
        {
            yield return $"The rows were timed by the rate of {clock.PerSecond:0.###} a second, though their stamps give "
                + $"{clock.StampedRate:0.##}. If the rate is wrong, give the right one with --frame-rate.";
        }
    }

    public void Dispose() => _rows.Dispose();

    private static string WhyUnfit(ComtradeConfig config) =>
        $"Its rows are not what the COMTRADE CFG describes: {config.DataType.ToString().ToUpperInvariant()}, with "
        + $"{config.Analogs.Length} analog and {config.Digitals.Length} digital channels"
        + (config.DataType == ComtradeDataType.Ascii ? " parted by commas" : "")
        + (config.Rates.Length == 0 ? ", each with a stamp. Give --frame-rate if they have none, or check" : ". Check")
        + " that the CFG and the data are of one record.";
}

using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Captures;
using PmuEdge.Recordings.Comtrade;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings;

/// <summary>Reads a recording of any kind, which it knows by content, in one pass and in bounded memory.</summary>
internal static class Recording
{
    /// <summary>How much data may come before its configuration: an hour and a half of small frames at 60 a second.</summary>
    public const int MaxHeldBytes = 16 * 1024 * 1024;

    public const int SniffBytes = 128 * 1024;

    /// <param name="progress">Takes the share that has been read, from 0 to 1, many times a second.</param>
    /// <exception cref="InputException">The file cannot be opened, or holds nothing that can be read as asked.</exception>
    public static RecordingSummary Read(string path, RecordingOptions options, ISampleSink sink, Action<double>? progress = null)
    {
        using FileStream file = Open(path);
        return Read(file, path, options, sink, progress);
    }

    /// <summary>Reads several files as the one that they would have been.</summary>
    public static RecordingSummary Read(Archive archive, RecordingOptions options, ISampleSink sink, Action<double>? progress = null)
    {
        if (archive.IsOneFile)
        {
            return Read(archive.Path, options, sink, progress);
        }

        List<ArchivedFile> files = archive.InOrder(options);
        options.Log($"Reading {files.Count} {(files.Count == 1 ? "file" : "files")}, from {files[0].Path} to {files[^1].Path}.");
        (double total, long done) = (files.Sum(file => file.Bytes), 0);
        RecordingStream Next(ArchivedFile file)
        {
            long before = done;
            done += file.Bytes;
            return new RecordingStream(Open(file.Path), share => progress?.Invoke((before + (share * file.Bytes)) / total), owns: true);
        }

        if (files[0].Kind == FileKind.Comtrade)
        {
            return ReadComtrade(files.Select(file => (Next(file), file.Path)), archive.Path, options, sink, progress: null);
        }

        if (files[0].Kind != FileKind.Table)
        {
            return ReadFrames(files.Select(Next), archive.Path, options, sink);
        }

        RecordingSummary sum = new("csv", 0, 0, 0);
        for (int first = 0, count; first < files.Count; first += count)
        {
            int start = first;
            count = files.Skip(start).TakeWhile(file => file.Header == files[start].Header).Count();
            using JoinedTables joined = new(count, place => Next(files[start + place]));
            RecordingSummary read = ReadTable(joined, archive.Path, archive.Station, options, sink);
            sum = new("csv", sum.DataFrames + read.DataFrames, sum.BadFrames + read.BadFrames, sum.UnusableFrames + read.UnusableFrames);
        }

        return sum;
    }

    /// <param name="path">For messages, and the station's name where the file gives none.</param>
    public static RecordingSummary Read(
        Stream source, string path, RecordingOptions options, ISampleSink sink, Action<double>? progress = null)
    {
        using RecordingStream stream = new(source, progress);
        FileKind kind = FileKinds.Of(stream.Peek(SniffBytes), path);
        try
        {
            return kind switch
            {
                FileKind.Table => ReadTable(stream, path, Path.GetFileNameWithoutExtension(path), options, sink),
                FileKind.Comtrade => ReadComtrade([(stream, path)], path, options, sink, progress),
                _ => ReadFrames([stream], path, options, sink),
            };
        }
        catch (InputException problem) when (kind != FileKind.Comtrade && path.EndsWith(".dat", StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException($"{problem.Message} If it is a COMTRADE record's data, put its .cfg beside it.", problem);
        }
    }

    public static T NamingErrors<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (InputException problem)
        {
            throw new InputException($"{path}: {problem.Message}", problem);
        }
    }

    /// <exception cref="InputException">The file cannot be opened.</exception>
    public static FileStream Open(string path)
    {
        try
        {
            const FileShare WithWriters = FileShare.ReadWrite | FileShare.Delete;
            return new FileStream(path, FileMode.Open, FileAccess.Read, WithWriters, bufferSize: 0, FileOptions.SequentialScan);
        }
        catch (Exception failure) when (failure is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new InputException($"There is no file {path}.", failure);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read {path}: {failure.Message}", failure);
        }
    }

    private static RecordingSummary ReadTable(Stream stream, string path, string station, RecordingOptions options, ISampleSink sink)
    {
        CsvOptions csv = options.Csv with { AllLines = options.Stream.AllLines };
        CsvSummary read =
            NamingErrors(path, () => CsvRecording.Read(stream, station, csv, options.Lines, sink, options.Log, options.IdCode));
        return new RecordingSummary("csv", read.Rows, read.BadRows, read.UnusableRows);
    }

    private static RecordingSummary ReadComtrade(
        IEnumerable<(RecordingStream Stream, string Path)> files, string name, RecordingOptions options, ISampleSink sink,
        Action<double>? progress)
    {
        ComtradePlayer player = new(options, sink, sampler => Summarise(name, "comtrade", sampler, 0, [], "no samples", options));
        foreach ((RecordingStream file, string path) in files)
        {
            using RecordingStream stream = file;
            using ComtradeRecord record = NamingErrors(path, () => new ComtradeRecord(stream, path, options.Csv, progress));
            player.Play(record, path);
        }

        return player.Finish();
    }

    /// <param name="parts">Raw frames or captures, all of one kind. A frame or a connection may run on from one into the next.</param>
    private static RecordingSummary ReadFrames(IEnumerable<RecordingStream> parts, string path, RecordingOptions options, ISampleSink sink)
    {
        StreamSampler sampler = new(sink, options.Lines, options.IdCode, options.Stream, options.Log, MaxHeldBytes);
        CaptureStreams streams = new(sampler.Decoder);
        string? capture = null, damage = null, unknown = null;
        foreach (RecordingStream part in parts)
        {
            using RecordingStream stream = part;
            ReadOnlySpan<byte> head = stream.Peek(SniffBytes);
            capture = CaptureFile.FormatOf(head);
            unknown ??= FileKinds.AreIeee1344(head)
                ? "no C37.118 frames. It seems to be IEEE 1344, which is not supported; record the PMU in C37.118"
                : $"no C37.118 frames, and is not CSV, pcap or pcapng. It starts with {ContentSniffer.Show(head)}";
            damage = capture is null ? null : CaptureFile.Read(stream, streams, options.Log) ?? damage;
            while (capture is null && stream.Next() is { IsEmpty: false } bytes)
            {
                sampler.Feed(bytes);
            }
        }

        streams.Finish();
        sampler.Finish();
        string nothing = "no C37.118 frames over TCP or UDP" + (damage is null ? "" : $" ({damage})");
        List<string> otherCodes = [.. sampler.Decoder.OtherStreams.Select(id => $"ID code {id}")];
        return capture is null
            ? Summarise(path, "raw", sampler, sampler.Scanner.BadFrames, otherCodes, unknown!, options)
            : Summarise(path, capture, sampler, streams.BadFrames, streams.Others(), nothing, options);
    }

    private static RecordingSummary Summarise(
        string path, string format, StreamSampler sampler, long damaged,
        List<string> others, string nothing, RecordingOptions options)
    {
        DecoderCounts decoded = sampler.Decoder.Counts;
        SampleCounts sampled = sampler.Counts;
        string otherStreams = others.Count > 0
            ? $" It also holds {string.Join("; ", others)}. Choose a stream with --id-code."
            : "";
        if (sampler.Decoder.Layout is null)
        {
            throw new InputException($"{path} {WhyNothing(sampler.Decoder, others, nothing)}");
        }

        if (sampler.Feeds.FirstOrDefault(feed => feed.Info is null) is { } neverFound)
        {
            throw new InputException($"{path}: {neverFound.Absence}{otherStreams}");
        }

        string configProblem = sampler.Decoder.ConfigProblem ?? "a later one could";
        (long Count, string Words)[] warnings =
        [
            (damaged, "damaged frames were skipped"),
            (decoded.UnconfiguredFrames, "data frames fitted no configuration and were left out"),
            (decoded.AmbiguousFrames + sampled.Settling, "data frames sent during a change of configuration were left out"),
            (decoded.BadConfigs, $"configuration frames could not be read ({configProblem})"),
            (sampled.Flagged, $"samples flagged as unusable (STAT 0x{sampler.LastRefusedStat.Bits:X4}) were left out"),
            (sampled.Missing, "samples had no values"),
            (sampled.Dropouts, "samples were all zero, and were left out as dropouts"),
            (sampled.ImpossibleStamps, "frames had a FRACSEC beyond TIME_BASE and were left out"),
            (sampled.UnevenStamps, "stamps were off the frame grid, which is a fault of the PMU's timing"),
            (sampled.Unlocked, "samples were stamped by an unlocked clock"),
        ];
        foreach ((long count, string words) in warnings.Where(warning => warning.Count > 0))
        {
            options.Log($"{count} {words}.");
        }

        foreach (LineFeed gone in sampler.Feeds.Where(feed => feed.Absence is not null))
        {
            options.Log($"Line {gone.Info!.Name}: the frames after the last change of configuration were left out. {gone.Absence}");
        }

        if (others.Count > 0)
        {
            options.Log($"Read the stream with ID code {sampler.Decoder.IdCode} from {path}.{otherStreams}");
        }

        long badFrames = damaged + decoded.UnconfiguredFrames + decoded.BadConfigs;
        return new RecordingSummary(format, decoded.DataFrames, badFrames, sampler.UnusableFrames)
        {
            IdCode = sampler.Decoder.IdCode,
            OtherStreams = others,
        };
    }

    private static string WhyNothing(StreamDecoder decoder, List<string> others, string nothing) => decoder switch
    {
        { ConfigProblem: { } problem } => $"has a configuration frame that cannot be used: {problem}.",
        { Counts.UnconfiguredFrames: > 0 and long frames } =>
            $"has {frames} data frames, but not the CFG-2 or CFG-3 frame without which they cannot be decoded. "
            + "Start recording before the client connects, or record for over a minute where the PMU sends its "
            + "configuration unasked.",
        { IdCode: int asked } when others.Count > 0 =>
            $"has no stream with ID code {asked}. It holds {string.Join("; ", others)}.",
        { Counts.Frames2024: > 0 } =>
            "holds a C37.118.2-2024 stream, which is not supported. Set the PMU to the 2011 or 2005 format.",
        { Counts.IgnoredFrames: > 0 } => "has only command, header or CFG-1 frames, and no data.",
        _ => $"holds {nothing}.",
    };
}

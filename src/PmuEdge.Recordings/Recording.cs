using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Captures;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings;

/// <summary>Reads a recording of any kind, which it knows by content, in one pass and in bounded memory.</summary>
internal static class Recording
{
    /// <summary>How much data may come before its configuration: an hour and a half of small frames at 60 a second.</summary>
    public const int MaxHeldBytes = 16 * 1024 * 1024;

    private const int SniffBytes = 128 * 1024;

    /// <param name="progress">Takes the share that has been read, from 0 to 1, many times a second.</param>
    /// <exception cref="InputException">The file cannot be opened, or holds nothing that can be read as asked.</exception>
    public static RecordingSummary Read(string path, RecordingOptions options, ISampleSink sink, Action<double>? progress = null)
    {
        using FileStream file = Open(path);
        return Read(file, path, options, sink, progress);
    }

    /// <param name="path">For messages, and the station's name where the file gives none.</param>
    public static RecordingSummary Read(
        Stream source, string path, RecordingOptions options, ISampleSink sink, Action<double>? progress = null)
    {
        using RecordingStream stream = new(source, progress);
        ReadOnlySpan<byte> head = stream.Peek(SniffBytes);
        string? capture = CaptureFile.FormatOf(head);
        if (capture is null && !ContentSniffer.HoldFrames(head))
        {
            RefuseKnownMistakes(head, path);
            if (ContentSniffer.AreText(head))
            {
                return ReadTable(stream, path, options, sink);
            }
        }

        string firstBytes = ContentSniffer.Show(head);
        StreamSampler sampler = new(sink, options.Lines, options.IdCode, options.Stream, options.Log, MaxHeldBytes);
        if (capture is not null)
        {
            CaptureStreams streams = new(sampler.Decoder);
            string? damage = CaptureFile.Read(stream, streams, options.Log);
            sampler.Finish();
            string nothing = "no C37.118 frames over TCP or UDP" + (damage is null ? "" : $" ({damage})");
            return Summarise(path, capture, sampler, streams.BadFrames, streams.Others(), nothing, options);
        }

        for (ReadOnlySpan<byte> bytes = stream.Next(); !bytes.IsEmpty; bytes = stream.Next())
        {
            sampler.Feed(bytes);
        }

        sampler.Finish();
        return Summarise(
            path, "raw", sampler, sampler.Scanner.BadFrames, [.. sampler.Decoder.OtherStreams.Select(id => $"ID code {id}")],
            $"no C37.118 frames, and is not CSV, pcap or pcapng. It starts with {firstBytes}", options);
    }

    /// <exception cref="InputException">The file cannot be opened.</exception>
    public static FileStream Open(string path)
    {
        try
        {
            if (Directory.Exists(path))
            {
                throw new InputException($"{path} is a folder. Name a recording in it.");
            }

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

    private static RecordingSummary ReadTable(Stream stream, string path, RecordingOptions options, ISampleSink sink)
    {
        try
        {
            string station = Path.GetFileNameWithoutExtension(path);
            CsvSummary read = CsvRecording.Read(stream, station, options.Csv, options.Lines, sink, options.Log, options.IdCode);
            return new RecordingSummary("csv", read.Rows, read.BadRows, read.UnusableRows);
        }
        catch (InputException problem)
        {
            throw new InputException($"{path}: {problem.Message}", problem);
        }
    }

    private static void RefuseKnownMistakes(ReadOnlySpan<byte> head, string path)
    {
        string? mistake = head switch
        {
            [] => "is empty",
            _ when ContentSniffer.AreHexFrames(head) =>
                "holds frames as hexadecimal text. Turn them into bytes first, for example with xxd -r -p",
            [0xD0, 0xCF, 0x11, 0xE0, ..] => "is an Excel workbook. Save it as CSV",
            _ => ContentSniffer.Archive(head) switch
            {
                null => null,
                "zip" => "is a zip archive or a workbook. Unpack it, or save the workbook as CSV",
                string kind => $"is compressed. Unpack it, or pipe it through \"{kind} -dc\" and read /dev/stdin",
            },
        };
        if (mistake is not null)
        {
            throw new InputException($"{path} {mistake}.");
        }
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

        if (sampler.Lines.Count == 0)
        {
            throw new InputException($"{path}: {sampler.LineProblem}{otherStreams}");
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
            (sampled.ImpossibleStamps, "frames had a FRACSEC beyond TIME_BASE and were left out"),
            (sampled.UnevenStamps, "stamps were off the frame grid, which is a fault of the PMU's timing"),
            (sampled.Unlocked, "samples were stamped by an unlocked clock"),
        ];
        foreach ((long count, string words) in warnings.Where(warning => warning.Count > 0))
        {
            options.Log($"{count} {words}.");
        }

        if (sampler.LineProblem is not null)
        {
            options.Log($"The frames after the last change of configuration were left out. {sampler.LineProblem}");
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

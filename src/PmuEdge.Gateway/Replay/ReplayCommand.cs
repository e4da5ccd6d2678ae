using System.CommandLine;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Records;
using PmuEdge.Gateway.Status;
using PmuEdge.Messaging;
using PmuEdge.Recordings;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Replay;

internal static class ReplayCommand
{
    private const double LearningSeconds = 10;

    public static Command Create()
    {
        Command command = new("replay", "Find the events in a recording, and print each as a line of JSON.");
        Option<string> scores = new("--scores") { HelpName = "OUT.csv", Description = "Write every step's scores." };
        Option<string> summary = new("--summary")
        {
            HelpName = "OUT.json",
            Description = "Write the counts of frames and events.",
        };
        Option<string> records = new("--records")
        {
            HelpName = "DIR",
            Description = "Write each event's record to this folder, as COMTRADE.",
        };
        RecordingFlags flags = new(command, scores, summary, records);
        command.SetAction(parsed =>
        {
            Log log = Log.ForCommand();
            using Progress progress = new();
            (Archive archive, RecordingOptions options, GatewaySettings settings) = flags.Read(parsed, text =>
            {
                progress.Clear();
                log.Info(text);
            });
            string? scoresPath = parsed.GetValue(scores);
            using OutputFile? scoresFile = OutputFile.Reserve(scores.Name, scoresPath, archive.Files);
            using OutputFile? summaryFile = OutputFile.Reserve(summary.Name, parsed.GetValue(summary), [.. archive.Files, scoresPath]);
            RecordExport? export = parsed.GetValue(records) is { } folder
                ? new RecordExport(RecordExport.Reserve(records.Name, folder), settings)
                : null;
            Run(archive, options, settings, scoresFile, summaryFile, export, progress);
            if (export is not null)
            {
                log.Info($"{export.Count} {(export.Count == 1 ? "record" : "records")} written to {parsed.GetValue(records)}.");
            }

            return ExitCode.Done;
        });
        return command;
    }

    private static void Run(
        Archive archive, RecordingOptions options, GatewaySettings settings,
        OutputFile? scoresFile, OutputFile? summaryFile, RecordExport? export, Progress progress)
    {
        using Stream output = Console.OpenStandardOutput();
        SortedDictionary<string, long> labels = new(StringComparer.Ordinal);
        DetectorBank bank = new(settings.Detector, settings.Tree, found =>
        {
            labels[found.Label] = labels.GetValueOrDefault(found.Label) + 1;
            byte[] json = EventCodec.Encode(EventCodec.Address(found, settings.Gateway), settings.Publish.Waveform);
            progress.Interrupt(output, [.. json, (byte)'\n']);
        });
        ScoreWriter? scores = scoresFile is null ? null : new ScoreWriter(scoresFile, settings.Lines.Count > 1 || settings.AllLines);
        bank.Scored = scores is null ? null : scores.Write;
        bank.Records = export;

        RecordingSummary read = Read(archive, options, bank, progress);
        bank.End();
        scores?.Finish();
        IReadOnlyList<LineStatus> lines = bank.Status();
        if (summaryFile is not null)
        {
            WriteSummary(summaryFile.Stream, read, lines, labels);
        }

        Conclude(read, lines, labels.Values.Sum(), settings.Detector, options.Log);
    }

    private static RecordingSummary Read(Archive archive, RecordingOptions options, DetectorBank bank, Progress progress)
    {
        using FileStream? file = archive.IsOneFile ? Recording.Open(archive.Path) : null;
        RecordingSummary ReadInto(ISampleSink sink, RecordingOptions how) => file is null
            ? Recording.Read(archive, how, sink, progress.Show)
            : Recording.Read(file, archive.Path, how, sink, progress.Show);

        // A pipe may be live, and its events must not wait for a batch to fill.
        if (file is { CanSeek: false } || Environment.ProcessorCount == 1)
        {
            return ReadInto(bank, options);
        }

        // Events that come before a warning or an error in the file are printed before it.
        using OverlappedSink overlapped = new(bank);
        try
        {
            return ReadInto(overlapped, options with { Log = LogInOrder });
        }
        finally
        {
            overlapped.CatchUp();
        }

        void LogInOrder(string text)
        {
            overlapped.CatchUp();
            options.Log(text);
        }
    }

    private static void Conclude(
        RecordingSummary read, IReadOnlyList<LineStatus> lines, long events, DetectorOptions detector, Action<string> log)
    {
        foreach (LineStatus line in lines)
        {
            string name = $"{line.Station}/{line.Line}";
            if (line.WhyUnscored(detector) is { } why)
            {
                log($"{name}: {why}");
            }
            else if (HealthWords.Impairments(line) is [_, ..] impairments)
            {
                log($"{name}: {string.Join(", ", impairments)}.");
            }

            // The first seconds never are.
            if (line.Unwatched?.Where((span, i) => i > 0 || span.Seconds > LearningSeconds).ToArray() is [_, ..] spans)
            {
                log($"{name}: not watched for {spans.Sum(span => span.Seconds):0.#} s in all. --summary says when.");
            }

            if (line.EventsSummed > 0)
            {
                log($"{name}: the line kept firing, so {line.EventsSummed} events were summed up. storm_guard = false gives them all.");
            }

            if (line.BadStamps > 0)
            {
                log($"{name}: {line.BadStamps} frames were left out for stamps that repeat, run backwards or stray.");
            }
        }

        log($"{events} {(events == 1 ? "event" : "events")} in {read.DataFrames} frames.");
    }

    private static void WriteSummary(
        Stream file, RecordingSummary read, IReadOnlyList<LineStatus> lines, SortedDictionary<string, long> labels)
    {
        using (Utf8JsonWriter json = new(file, MessageJson.WriterOptions with { Indented = true }))
        {
            json.WriteStartObject();
            json.WriteNumber("schema", 1);
            json.WriteString("format", read.Format);
            if (read.IdCode is { } id)
            {
                json.WriteNumber("id_code", id);
            }

            json.WriteNumber("data_frames", read.DataFrames);
            json.WriteNumber("bad_frames", read.BadFrames);
            json.WriteNumber("unusable_frames", read.UnusableFrames);
            json.WriteNumber("events", labels.Values.Sum());
            json.WriteStartObject("labels");
            foreach ((string label, long count) in labels)
            {
                json.WriteNumber(label, count);
            }

            json.WriteEndObject();
            json.WritePropertyName("lines");
            JsonSerializer.Serialize(json, lines, StatusJson.Default.IReadOnlyListLineStatus);
            json.WritePropertyName("other_streams");
            JsonSerializer.Serialize(json, read.OtherStreams, StatusJson.Default.IReadOnlyListString);
            json.WriteEndObject();
        }

        file.WriteByte((byte)'\n');
        file.Flush();
    }
}

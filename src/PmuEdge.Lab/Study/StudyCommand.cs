using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Lab.Reports;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;

namespace PmuEdge.Lab.Study;

/// <summary>A procedure that takes one line of a recording, sample by sample, and then says what it found.</summary>
internal interface ILineStudy : IDisposable
{
    void Add(in LineSample sample);

    /// <exception cref="InputException">The recording was too short.</exception>
    void Report(Findings findings);
}

/// <summary>What tune and survey share: the recording and its options, the choice of a line, and the report.</summary>
internal static class StudyCommand
{
    public static Command Create(string name, string description, string title, Func<LineInfo, GatewaySettings, ILineStudy> start)
    {
        Command command = new(name, description);
        Option<string> report = Flag.Report(name);
        Option<string> line =
            Flag.Of<string>("--line", "NAME", "Which of the settings' lines to study. The default is the first.");
        RecordingFlags flags = new(command, report, line);
        command.SetAction(parsed =>
        {
            RecordingInput input = new(flags, parsed);
            string reportPath = parsed.GetRequiredValue(report);
            using OutputFile file = OutputFile.Reserve(report.Name, reportPath, input.Files)!;
            using OneLine sink = new(parsed.GetValue(line), info => start(info, input.Settings), input.Log);
            input.Read(sink);

            (LineInfo chosen, ILineStudy study) = sink.Chosen ?? throw new InputException($"{input.Path} has no line to study.");
            string subject = $"line {chosen.Name} at {chosen.Station}, {chosen.FramesPerSecond:0.###} frames/s";
            HtmlReport page = new(title, $"{Path.GetFileName(input.Path)}: {subject}");
            study.Report(new Findings(page, parsed.InvocationConfiguration.Output));
            file.Write(page.ToString());
            input.Log($"The report, with plots, is in {reportPath}.");
        });
        return command;
    }

    private sealed class OneLine(string? name, Func<LineInfo, ILineStudy> start, Action<string> log) : ISampleSink, IDisposable
    {
        private int _index = -1;

        public (LineInfo Line, ILineStudy Study)? Chosen { get; private set; }

        public void Configure(IReadOnlyList<LineInfo> lines)
        {
            if (Chosen is null && lines.Count > 0)
            {
                string names = string.Join(", ", lines.Select(line => line.Name));
                LineInfo line = lines.FirstOrDefault(line => name is null || line.Name == name)
                    ?? throw new InputException($"--line names '{name}'. The lines are {names}.");
                Chosen = (line, start(line));
            }

            _index = lines.ToList().IndexOf(Chosen?.Line!);
            if (_index < 0 && Chosen is not null)
            {
                log("The stream changed its rate or its channels. What follows the change is not studied.");
            }
        }

        public void Add(int line, in LineSample sample)
        {
            if (line == _index)
            {
                Chosen!.Value.Study.Add(sample);
            }
        }

        public void Dispose() => Chosen?.Study.Dispose();
    }
}

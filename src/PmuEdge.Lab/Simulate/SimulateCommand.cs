using System.CommandLine;
using System.Globalization;
using PmuEdge.Analytics;
using PmuEdge.Lab.Study;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;
using DataFormat = PmuEdge.Protocol.DataFormat;

namespace PmuEdge.Lab.Simulate;

/// <summary>Takes generated samples, or a recording's, to a simulated PMU or into a file.</summary>
internal sealed class SimulateCommand
{
    private const string UsualUrl = "tcp://127.0.0.1:4712";

    private readonly Command _command =
        new("simulate", "Act as a PMU, or write a recording, with generated events or the data of FILE.");
    private readonly Option<string> _serve =
        Flag.Of<string>("--serve", "URL", $"Where to be a PMU: {ServerUrl.Forms}. Default: {UsualUrl}.");
    private readonly Option<string> _out =
        Flag.Of<string>("--out", "FILE", "Write a file instead: CSV if it ends in .csv, else raw C37.118.");
    private readonly Option<string> _truth =
        Flag.Of<string>("--truth", "OUT.jsonl", "Where the generated events are listed. Default: beside --out.");
    private readonly Option<string> _speed =
        Flag.Of<string>("--speed", "N|max", "Seconds of data served in each real one. Default: 1.");
    private readonly Option<bool> _noWait = Flag.Of<bool>("--no-wait", "Run on while no client listens, as a real PMU does.");
    private readonly Option<bool> _integer = Flag.Of<bool>("--integer", "Frames hold 16-bit integers, not floats.");
    private readonly ScenarioFlags _scenario = new();
    private readonly RecordingFlags _recording;
    private readonly Option[] _forRecordings;

    private SimulateCommand()
    {
        Option[] own = [_serve, _out, _truth, _speed, _noWait, _integer, .. _scenario.All];
        _recording = new RecordingFlags(_command, own);
        _forRecordings = [.. _command.Options.Except(own).Where(option => option != IdCode)];
        _command.Arguments[0].Arity = ArgumentArity.ZeroOrMore;
        IdCode.Description = "The ID code of the frames. In FILE, it also picks the stream.";
        _command.SetAction((parsed, stop) => Task.Run(() => Run(parsed, stop), CancellationToken.None));
    }

    private Option<string> IdCode => (Option<string>)_command.Options.First(option => option.Name == "--id-code");

    public static Command Create() => new SimulateCommand()._command;

    private int Run(ParseResult parsed, CancellationToken stop)
    {
        bool recorded = parsed.GetResult(_command.Arguments[0]) is { Tokens.Count: > 0 };
        string? path = parsed.GetValue(_out);
        bool csv = path?.EndsWith(".csv", StringComparison.OrdinalIgnoreCase) == true;
        Limits.Refuse(parsed, recorded ? [_truth, .. _scenario.All] : [], "is for generated data, and a recording was given.");
        Limits.Refuse(parsed, recorded ? [] : _forRecordings, "is for a recording, and none was given.");
        Limits.Refuse(parsed, path is null ? [] : [_serve, _speed, _noWait], "is for serving, and --out writes a file.");
        Limits.Refuse(parsed, csv ? [_integer] : [], "is for frames, and --out names a CSV file.");

        TextWriter error = TextWriter.Synchronized(parsed.InvocationConfiguration.Error);
        RecordingInput? recording = recorded ? new RecordingInput(_recording, parsed) : null;
        Scenario? scenario = recorded ? null : new Scenario(_scenario.Read(parsed, live: path is null));
        DataFormat numbers = parsed.GetValue(_integer) ? DataFormat.Integer : DataFormat.Float;
        WireFormat wire = new() { IdCode = ReadIdCode(parsed), Format = DataFormat.Polar | numbers };
        using OutputFile? file = OutputFile.Reserve(_out.Name, path, recording?.Files ?? []);
        using PmuServer? server = path is null ? StartServer(parsed, wire, error, stop) : null;
        if (scenario is not null)
        {
            Describe(scenario, parsed.GetValue(_truth) ?? DefaultTruthPath(path), path, error);
        }

        if (server is not null)
        {
            // Alone on standard output, so that a script can take it and learn the port that 0 was given.
            error.WriteLine($"Serving with ID code {wire.IdCode}. A gateway reads it with this --source:");
            parsed.InvocationConfiguration.Output.WriteLine(server.SourceUrl);
        }

        Stoppable sink = new(() => server?.Samples ?? OpenWriter(file!.Stream, csv, wire), stop);
        try
        {
            Feed(sink, recording, scenario);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            error.WriteLine(server is null ? $"Stopped. {path} is incomplete." : $"Stopped after {server.FramesSent} frames.");
            return server is null ? 1 : 0;
        }

        error.WriteLine(server is null ? $"Wrote {sink.Frames} frames to {path}." : $"Sent {server.FramesSent} frames.");
        return 0;
    }

    private PmuServer StartServer(ParseResult parsed, WireFormat wire, TextWriter error, CancellationToken stop)
    {
        ServerOptions options = new()
        {
            Wire = wire,
            Speed = ReadSpeed(parsed),
            WaitsForClient = !parsed.GetValue(_noWait),
            Log = error.WriteLine,
        };
        return new PmuServer(parsed.GetValue(_serve) ?? UsualUrl, options, stop);
    }

    private static ISampleSink OpenWriter(Stream file, bool csv, WireFormat wire) =>
        csv ? new CsvSampleWriter(file) : RawFile.Sink(file, wire);

    private static string? DefaultTruthPath(string? dataPath) =>
        dataPath is null || dataPath.StartsWith("/dev/", StringComparison.Ordinal) ? null : TruthFile.PathBeside(dataPath);

    private static void Feed(Stoppable sink, RecordingInput? recording, Scenario? scenario)
    {
        if (scenario is null)
        {
            recording!.Read(sink);
            return;
        }

        sink.Configure([scenario.Line]);
        foreach (LineSample sample in scenario.Samples())
        {
            sink.Add(0, sample);
        }
    }

    /// <summary>The truth is written first, so that a trial can follow it while the data is served.</summary>
    private void Describe(Scenario scenario, string? truthPath, string? dataPath, TextWriter error)
    {
        if (truthPath is not null)
        {
            OutputFile.Reserve(_truth.Name, truthPath, dataPath)!.Dispose();
            TruthFile.Write(truthPath, scenario.Truth);
        }

        ScenarioOptions options = scenario.Options;
        string duration = Findings.Span(options.Duration.TotalSeconds);
        string listed = truthPath is null ? "" : $", listed in {truthPath}";
        error.WriteLine(
            $"{options.Site.Name}: {duration} from {options.Start:s}Z at {options.Site.FramesPerSecond} frames/s, "
            + $"with {Findings.Count(scenario.Truth.Count, "event")}{listed}.");
        if (scenario.Truth.Count == 0 && options.Labels.Any(SlowKind.All.Contains))
        {
            error.WriteLine("A slow danger is made only if it ends within the recording. Give a longer --duration, or none.");
        }
    }

    private int ReadIdCode(ParseResult parsed)
    {
        string text = parsed.GetValue(IdCode) ?? "1";
        if (int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int code) && code is >= 1 and <= 65_534)
        {
            return code;
        }

        throw new InputException($"{IdCode.Name} is '{text}'. It must be from 1 to 65534.");
    }

    private double ReadSpeed(ParseResult parsed)
    {
        string text = parsed.GetValue(_speed) ?? "1";
        if (text == "max")
        {
            return double.PositiveInfinity;
        }

        bool isNumber = double.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double speed);
        return isNumber && speed >= 0.01
            ? speed
            : throw new InputException($"{_speed.Name} is '{text}'. It must be a number from 0.01 up, or max.");
    }

    /// <param name="open">Called once there is data, so that an unreadable recording leaves an old file as it was.</param>
    private sealed class Stoppable(Func<ISampleSink> open, CancellationToken stop) : ISampleSink
    {
        private ISampleSink? _sink;

        public long Frames { get; private set; }

        public void Configure(IReadOnlyList<LineInfo> lines) => (_sink ??= open()).Configure(lines);

        public void Add(int line, in LineSample sample)
        {
            stop.ThrowIfCancellationRequested();
            Frames += line == 0 ? 1 : 0;
            _sink!.Add(line, sample);
        }
    }
}

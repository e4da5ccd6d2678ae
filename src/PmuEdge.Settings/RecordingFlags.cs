using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Lines;
using PmuEdge.Recordings;
using PmuEdge.Recordings.CommandLine;

namespace PmuEdge.Settings;

/// <summary>FILE, --config, --id-code and the CSV flags, for every command that reads a recording.</summary>
internal sealed class RecordingFlags
{
    private readonly Argument<string[]> _files = new("FILE")
    {
        Description = "A recording: CSV, COMTRADE, pcap, pcapng or raw C37.118 bytes. Several files, or a folder, are read as one.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly SettingsFlags _settings;
    private readonly CsvFlags _csv = new();

    /// <param name="options">The command's own, which are listed before the many for CSV.</param>
    public RecordingFlags(Command command, params Option[] options)
    {
        command.Arguments.Add(_files);
        _settings = new SettingsFlags(command, "id-code", "all-lines", "gateway");
        Array.ForEach(options, command.Options.Add);
        _csv.AddTo(command);
    }

    /// <param name="log">Takes the reader's choices and warnings.</param>
    /// <exception cref="InputException">A setting or flag is wrong.</exception>
    public (Archive Archive, RecordingOptions Options, GatewaySettings Settings) Read(ParseResult parsed, Action<string> log)
    {
        string[] paths = parsed.GetValue(_files) ?? [];
        if (Array.Find(paths, path => path is ['-', _, ..] && !Path.Exists(path)) is { } flag)
        {
            throw new InputException($"There is no option {flag}. See --help.");
        }

        GatewaySettings loaded = _settings.Load(parsed, log);
        RecordingOptions options = new()
        {
            IdCode = loaded.IdCode,
            Lines = loaded.Lines,
            Csv = _csv.Read(parsed, loaded.Csv),
            Stream = (loaded.Source?.Stream ?? new StreamOptions()) with { AllLines = loaded.AllLines },
            Log = log,
        };
        return (new Archive(paths), options, loaded);
    }
}

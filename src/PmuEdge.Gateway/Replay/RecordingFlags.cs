using System.CommandLine;
using PmuEdge.Gateway.Settings;
using PmuEdge.Recordings;

namespace PmuEdge.Gateway.Replay;

/// <summary>FILE, --config, --id-code and the CSV flags, for every command that reads a recording.</summary>
internal sealed class RecordingFlags
{
    private readonly Argument<string> file = new("FILE") { Description = "A recording: CSV, pcap, pcapng or raw C37.118 bytes." };
    private readonly SettingsFlags settings;
    private readonly CsvFlags csv = new();

    /// <param name="options">The command's own, which are listed before the many for CSV.</param>
    public RecordingFlags(Command command, params Option[] options)
    {
        command.Arguments.Add(file);
        settings = new SettingsFlags(command, "id-code", "gateway");
        Array.ForEach(options, command.Options.Add);
        csv.AddTo(command);
    }

    /// <param name="log">Takes the reader's choices and warnings.</param>
    /// <exception cref="Analytics.InputException">A setting or flag is wrong.</exception>
    public (string Path, RecordingOptions Options, GatewaySettings Settings) Read(ParseResult parsed, Action<string> log)
    {
        GatewaySettings loaded = settings.Load(parsed);
        RecordingOptions options = new()
        {
            IdCode = loaded.IdCode,
            Lines = loaded.Lines,
            Csv = csv.Read(parsed, loaded.Csv),
            Stream = loaded.Source?.Stream ?? new StreamOptions(),
            Log = log,
        };
        return (parsed.GetRequiredValue(file), options, loaded);
    }
}

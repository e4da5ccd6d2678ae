using System.CommandLine;
using PmuEdge.Analytics;
using PmuEdge.Messaging;
using PmuEdge.Recordings;
using PmuEdge.Recordings.CommandLine;
using PmuEdge.Settings;

namespace PmuEdge.Lab;

/// <summary>A recording that a command was given, read just as `pmuedge replay` would with the same flags.</summary>
internal sealed class RecordingInput
{
    private const int MaxLogChars = 2000;

    private readonly Archive _archive;
    private readonly RecordingOptions _options;
    private readonly TextWriter _error;
    private Progress? _progress;

    /// <param name="flags">Made with the command, to which they add FILE, --config, --id-code and the CSV flags.</param>
    /// <exception cref="InputException">A setting or a flag is wrong.</exception>
    public RecordingInput(RecordingFlags flags, ParseResult parsed)
    {
        _error = parsed.InvocationConfiguration.Error;
        (_archive, _options, Settings) = flags.Read(parsed, Log);
    }

    /// <summary>The first file or folder; empty if none was given.</summary>
    public string Path => _archive.Path;

    public string[] Files => _archive.Files;

    /// <summary>The detector's options, the tree and the lines, from --config and the environment.</summary>
    public GatewaySettings Settings { get; }

    /// <summary>Writes a line to standard error, clear of the progress figure.</summary>
    public void Log(string text)
    {
        _progress?.Clear();
        _error.WriteLine(Text.Clip(text, MaxLogChars));
    }

    /// <exception cref="InputException">The file cannot be opened, or holds nothing that can be read as asked.</exception>
    public RecordingSummary Read(ISampleSink sink, bool showProgress = true)
    {
        using Progress progress = new();
        _progress = progress;
        return Recording.Read(_archive, _options, sink, showProgress ? progress.Show : null);
    }
}

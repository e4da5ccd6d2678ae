using PmuEdge.Analytics;
using PmuEdge.Protocol;
using PmuEdge.Recordings.Comtrade;
using PmuEdge.Recordings.Csv;

namespace PmuEdge.Recordings;

internal enum FileKind
{
    Raw,
    Capture,
    Table,
    Comtrade,
}

/// <param name="Header">A table's column names; empty for frames.</param>
internal sealed record ArchivedFile(string Path, FileKind Kind, long Bytes, (long Seconds, long Part) Start, string Header);

/// <summary>The files that together are one recording, as a concentrator writes one a minute.</summary>
internal sealed class Archive
{
    private const int MostFiles = 200_000;

    // What is written beside recordings, by us or by people.
    private static readonly string[] Companions = [".jsonl", ".json", ".toml", ".md", ".html", ".png", ".pdf", ".log"];

    private readonly HashSet<string> _named;

    /// <param name="paths">Files, and folders whose files are all taken, to any depth.</param>
    /// <exception cref="InputException">A folder cannot be listed, or holds no file.</exception>
    public Archive(IReadOnlyList<string> paths)
    {
        _named = [.. paths];
        Files = [.. paths.SelectMany(FilesOf).SelectMany(file => ComtradeFiles.With(file).Prepend(file)).Distinct().Take(MostFiles + 1)];
        Path = paths.Count > 0 ? System.IO.Path.TrimEndingDirectorySeparator(paths[0]) : "";
        IsOneFile = paths.Count <= 1 && !Directory.Exists(Path);
        if (Files.Length > MostFiles)
        {
            throw new InputException($"There are over {MostFiles} files. Name fewer, such as one month's folder.");
        }
    }

    /// <summary>The first file or folder that was named; empty if none was.</summary>
    public string Path { get; }

    /// <summary>With those of a COMTRADE record that were not named.</summary>
    public string[] Files { get; }

    public bool IsOneFile { get; }

    /// <summary>For tables that do not name theirs: the folder's name, or what the files' names start with, less any number.</summary>
    public string Station
    {
        get
        {
            string[] names = Array.ConvertAll(Files, file => System.IO.Path.GetFileNameWithoutExtension(file));
            string shared = names[0][..names.Min(name => name.AsSpan().CommonPrefixLength(names[0]))].TrimEnd([.. "0123456789 _-.T"]);
            string folder = Directory.Exists(Path) ? Path : System.IO.Path.GetDirectoryName(System.IO.Path.GetFullPath(Path))!;
            return shared.Length > 0 && !Directory.Exists(Path) ? shared : new DirectoryInfo(folder).Name;
        }
    }

    /// <summary>By their first stamps, whatever their names. What is no recording is passed over, unless it was named.</summary>
    /// <exception cref="InputException">None can be read, or they are of several kinds.</exception>
    public List<ArchivedFile> InOrder(RecordingOptions options)
    {
        List<ArchivedFile> files = [];
        InputException? firstProblem = null;
        foreach (string path in Files.Select(file => ComtradeFiles.ConfigOf(file) ?? file).Distinct())
        {
            try
            {
                files.Add(Inspect(path, options));
            }
            catch (InputException problem) when (!_named.Contains(path) || new FileInfo(path) is { Exists: true, Length: 0 })
            {
                firstProblem ??= problem;
                options.Log($"Passed over: {problem.Message}");
            }
        }

        if (files.Find(file => file.Kind != files[0].Kind) is { } other)
        {
            throw new InputException($"{files[0].Path} and {other.Path} are different kinds of recording. Name the files of one kind.");
        }

        return files.Count == 0 ? throw firstProblem!
            : [.. files.OrderBy(file => file.Start).ThenBy(file => file.Path.Length).ThenBy(file => file.Path, StringComparer.Ordinal)];
    }

    private static IEnumerable<string> FilesOf(string path)
    {
        if (!Directory.Exists(path))
        {
            return [path];
        }

        try
        {
            EnumerationOptions all = new() { RecurseSubdirectories = true, IgnoreInaccessible = false, MaxRecursionDepth = 16 };
            string[] files =
            [
                .. Directory.EnumerateFiles(path, "*", all)
                    .Where(file => !Companions.Contains(System.IO.Path.GetExtension(file), StringComparer.OrdinalIgnoreCase))
                    .Take(MostFiles + 1).Order(StringComparer.Ordinal),
            ];
            return files.Length > 0 ? files : throw new InputException($"{path} is a folder with no recording in it.");
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read {path}: {failure.Message}", failure);
        }
    }

    private static ArchivedFile Inspect(string path, RecordingOptions options)
    {
        using FileStream file = Recording.Open(path);
        if (!file.CanSeek)
        {
            throw new InputException($"{path} is a pipe, which can only be read alone.");
        }

        using RecordingStream stream = new(file, progress: null);
        ReadOnlySpan<byte> head = stream.Peek(Recording.SniffBytes);
        FileKind kind = FileKinds.Of(head, path);
        if (kind == FileKind.Table)
        {
            (long ns, string header) = Recording.NamingErrors(path, () => CsvRecording.Glance(stream, options.Csv, options.Lines));
            return new ArchivedFile(path, kind, file.Length, (ns, 0), header);
        }

        if (kind == FileKind.Comtrade)
        {
            // A relay's folder holds waveforms beside its phasors.
            using ComtradeRecord record = Recording.NamingErrors(path, () => new ComtradeRecord(stream, path, options.Csv, progress: null));
            Recording.NamingErrors(path, () => PhasorSurvey.Of(record, path));
            return new ArchivedFile(path, kind, file.Length, (record.Ahead[0].TimeNs, 0), "");
        }

        FirstStamp first = new();
        new FrameScanner(first).Feed(head);
        return first.Stamp is { } stamp
            ? new ArchivedFile(path, kind, file.Length, stamp, "")
            : throw new InputException($"{path} has no C37.118 frames near its start.");
    }

    /// <summary>That of the first data frame. A file that holds only a configuration comes before all.</summary>
    private sealed class FirstStamp : IFrameHandler
    {
        public (long Seconds, long Part)? Stamp { get; private set; }

        public void OnFrame(Frame frame) =>
            Stamp = Stamp?.Seconds >= 0 ? Stamp : frame.Type == FrameType.Data ? (frame.Seconds, frame.Fraction) : (-1, 0);
    }
}

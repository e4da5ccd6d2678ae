using System.Text;
using PmuEdge.Analytics;

namespace PmuEdge.Recordings.CommandLine;

/// <summary>
/// A file for results.
/// It is opened at once, so a bad name fails early, but emptied only when there is something to write.
/// </summary>
internal sealed class OutputFile : IDisposable
{
    private readonly FileStream _file;
    private readonly bool _existed;
    private bool _started;

    private OutputFile(string path)
    {
        _existed = Path.Exists(path);
        _file = new FileStream(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite, bufferSize: 64 * 1024);
    }

    public Stream Stream
    {
        get
        {
            if (!_started && _file.CanSeek && _file.Length > 0)
            {
                _file.SetLength(0);
            }

            _started = true;
            return _file;
        }
    }

    /// <param name="others">Files that it must not be.</param>
    /// <exception cref="InputException">It is one of those, or cannot be written.</exception>
    public static OutputFile? Reserve(string flag, string? path, params string?[] others)
    {
        if (path is null)
        {
            return null;
        }

        try
        {
            bool inUse = others.Any(other => !string.IsNullOrEmpty(other) && RealPath.Of(other) == RealPath.Of(path));
            if (inUse && path != "/dev/null")
            {
                throw new InputException($"{flag} would overwrite {path}, which this command already uses; name another file");
            }

            return new OutputFile(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"{flag} cannot write \"{path}\": {error.Message}", error);
        }
    }

    public void Write(string text) => Stream.Write(Encoding.UTF8.GetBytes(text));

    public void Dispose()
    {
        _file.Dispose();
        if (!_started && !_existed)
        {
            File.Delete(_file.Name);
        }
    }
}

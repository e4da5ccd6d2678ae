using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Platform;

namespace PmuEdge.Gateway.Replay;

/// <summary>A file for results. It is opened at once, so a bad name fails early, but emptied only when there is something to write.</summary>
internal sealed class OutputFile : IDisposable
{
    private readonly FileStream file;
    private readonly bool existed;
    private bool started;

    private OutputFile(string path)
    {
        existed = Path.Exists(path);
        file = new FileStream(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite, bufferSize: 64 * 1024);
    }

    public Stream Stream
    {
        get
        {
            if (!started && file.CanSeek && file.Length > 0)
            {
                file.SetLength(0);
            }

            started = true;
            return file;
        }
    }

    /// <param name="others">Files that it must not be.</param>
    /// <exception cref="InputException">It is one of those, or cannot be written.</exception>
    public static OutputFile? Reserve(string flag, string? path, params string?[] others)
    {
        try
        {
            return path is null ? null
                : others.Any(other => !string.IsNullOrEmpty(other) && Disk.RealPath(other) == Disk.RealPath(path) && path != "/dev/null")
                    ? throw new InputException($"{flag} would overwrite {path}, which this command already uses; name another file")
                    : new OutputFile(path);
        }
        catch (Exception error) when (Disk.IsFailure(error) || error is ArgumentException)
        {
            throw new InputException($"{flag} cannot write \"{path}\": {error.Message}", error);
        }
    }

    public void Write(string text) => Stream.Write(Encoding.UTF8.GetBytes(text));

    public void Dispose()
    {
        file.Dispose();
        if (!started && !existed)
        {
            File.Delete(file.Name);
        }
    }
}

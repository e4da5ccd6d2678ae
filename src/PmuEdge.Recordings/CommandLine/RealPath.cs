using System.Runtime.InteropServices;
using System.Text;

namespace PmuEdge.Recordings.CommandLine;

/// <summary>Tells whether two names are one file. .NET follows a link only in a path's last part.</summary>
internal static partial class RealPath
{
    private const int PathMax = 4096;

    /// <summary>The full path, with links followed if it exists.</summary>
    public static string Of(string path)
    {
        Span<byte> resolved = stackalloc byte[PathMax];
        return OperatingSystem.IsLinux() && Resolve(path, resolved) != 0
            ? Encoding.UTF8.GetString(resolved[..resolved.IndexOf((byte)0)])
            : Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
    }

    [LibraryImport("libc", EntryPoint = "realpath", StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint Resolve(string path, Span<byte> resolved);
}

using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Microsoft.Win32.SafeHandles;

namespace PmuEdge.Gateway.Platform;

/// <summary>The Linux calls that .NET does not offer. The constants are the same on x64 and arm64.</summary>
[SupportedOSPlatform("linux")]
internal static partial class Libc
{
    public const int ReadOnlyCloseOnExec = 0x80000;
    public const int LockExclusiveNow = 2 | 4;
    public const int Unlock = 8;
    public const int Writable = 2;
    public const int ArenaMax = -8;
    public const int DontNeed = 4;

    public const int Interrupted = 4;
    public const int WouldBlock = 11;
    public const int Invalid = 22;

    /// <summary>With the error's number as its HResult, as .NET's own have.</summary>
    public static IOException LastError(string path) =>
        new($"{Marshal.GetLastPInvokeErrorMessage()}: '{path}'", Marshal.GetLastPInvokeError());

    [LibraryImport("libc", EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    public static partial int Fsync(SafeFileHandle file);

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    public static partial int Flock(SafeFileHandle file, int operation);

    [LibraryImport("libc", EntryPoint = "statfs", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Statfs(string path, Span<uint> result);

    [LibraryImport("libc", EntryPoint = "access", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Access(string path, int mode);

    [LibraryImport("libc", EntryPoint = "mallopt")]
    public static partial int Mallopt(int parameter, int value);

    [LibraryImport("libc", EntryPoint = "madvise")]
    public static partial int Madvise(nuint start, nuint bytes, int advice);

    [LibraryImport("libc", EntryPoint = "setenv", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int SetEnv(string name, string value, int overwrite);

    [LibraryImport("libc", EntryPoint = "geteuid")]
    public static partial uint UserId();

    [LibraryImport("libc", EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Ioctl(SafeFileHandle file, nuint request, Span<byte> result);
}

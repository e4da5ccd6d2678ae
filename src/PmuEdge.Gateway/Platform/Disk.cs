using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Microsoft.Win32.SafeHandles;

namespace PmuEdge.Gateway.Platform;

/// <summary>Durability and locking. Other systems than Linux, where only the demo runs, get what .NET offers.</summary>
internal static class Disk
{
    public static bool IsFailure(Exception error) => error is IOException or UnauthorizedAccessException;

    /// <summary>ENOSPC or EDQUOT.</summary>
    public static bool IsFull(Exception? error) => error is IOException { HResult: 28 or 122 };

    /// <summary>False if the disk failed it.</summary>
    public static bool Try(Action change)
    {
        try
        {
            change();
            return true;
        }
        catch (Exception error) when (IsFailure(error))
        {
            return false;
        }
    }

    public static void Write(SafeFileHandle file, string path, ReadOnlySpan<byte> bytes, long offset)
    {
        try
        {
            RandomAccess.Write(file, bytes, offset);
        }
        catch (ArgumentOutOfRangeException error)
        {
            // .NET's word for EFBIG.
            throw new IOException($"File too large: '{path}'", error);
        }
    }

    /// <summary>Calls fsync itself, because .NET 10's Flush(true) loses its error.</summary>
    public static void Sync(SafeFileHandle file, string path)
    {
        if (!OperatingSystem.IsLinux())
        {
            RandomAccess.FlushToDisk(file);
            return;
        }

        while (Libc.Fsync(file) != 0)
        {
            if (Marshal.GetLastPInvokeError() != Libc.Interrupted)
            {
                throw Libc.LastError(path);
            }
        }
    }

    /// <summary>Makes a new or renamed file's name survive a power cut.</summary>
    public static void SyncFolder(string path)
    {
        if (OperatingSystem.IsLinux())
        {
            // Some network and FUSE file systems cannot sync a folder at all.
            using SafeFileHandle folder = OpenFolder(path);
            if (Libc.Fsync(folder) != 0 && Marshal.GetLastPInvokeError() != Libc.Invalid)
            {
                throw Libc.LastError(path);
            }
        }
    }

    /// <summary>Replaces a file, so that a power cut leaves the old content or the new. A failure leaves the old.</summary>
    public static void Replace(string path, ReadOnlySpan<byte> content)
    {
        try
        {
            using (SafeFileHandle file = OpenDraft(path, FileMode.Create))
            {
                Write(file, path, content, 0);
                Sync(file, path);
            }

            AdoptDraft(path);
        }
        catch (Exception error) when (IsFailure(error))
        {
            DropDraft(path);
            throw;
        }
    }

    /// <summary>A draft is the file beside <paramref name="path"/> that is to replace it.</summary>
    public static SafeFileHandle OpenDraft(string path, FileMode mode) => File.OpenHandle(path + ".new", mode, FileAccess.Write);

    /// <summary>Sync and close the draft first.</summary>
    public static void AdoptDraft(string path)
    {
        File.Move(path + ".new", path, overwrite: true);
        SyncFolder(Path.GetDirectoryName(path)!);
    }

    public static void DropDraft(string path) => Try(() => File.Delete(path + ".new"));

    public static void TryReplace(string path, ReadOnlySpan<byte> content)
    {
        try
        {
            Replace(path, content);
        }
        catch (Exception error) when (IsFailure(error))
        {
            // The outbox shares the folder, and reports its faults.
        }
    }

    /// <summary>Creates a folder, and any above it, durably.</summary>
    public static void CreateFolder(string path)
    {
        if (!Directory.Exists(path) && Path.GetDirectoryName(path) is { } parent)
        {
            CreateFolder(parent);
            Directory.CreateDirectory(path);
            SyncFolder(parent);
        }
    }

    /// <summary>Locks the folder itself, which works on a read-only disk and leaves nothing stale. Null if another holds it.</summary>
    public static IDisposable? TryLock(string path)
    {
        if (!OperatingSystem.IsLinux())
        {
            string name = Path.Combine(path, "lock");
            try
            {
                return File.OpenHandle(name, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
            }
            catch (IOException) when (File.Exists(name))
            {
                return null;
            }
        }

        SafeFileHandle folder = OpenFolder(path);
        if (Libc.Flock(folder, Libc.LockExclusiveNow) != 0 && Marshal.GetLastPInvokeError() == Libc.WouldBlock)
        {
            folder.Dispose();
            return null;
        }

        return new FolderLock(folder);
    }

    /// <summary>What an ordinary user may still write. Null where the system does not say.</summary>
    public static long? FreeBytes(string path)
    {
        // On x64 and arm64, statfs begins with five longs: type, block size, and blocks in all, free, and free for users.
        Span<long> facts = stackalloc long[32];
        return OperatingSystem.IsLinux() && Libc.Statfs(path, MemoryMarshal.Cast<long, uint>(facts)) == 0 && facts[2] > 0
            ? facts[1] * facts[4]
            : null;
    }

    /// <summary>The name of the folder's file system, if a restart may empty it; else null.</summary>
    public static string? VolatileKind(string path)
    {
        // The type is the low half of statfs's first field.
        Span<uint> facts = stackalloc uint[64];
        return !OperatingSystem.IsLinux() || Libc.Statfs(path, facts) != 0 ? null : facts[0] switch
        {
            0x01021994 => "tmpfs",
            0x858458f6 => "ramfs",
            0x794c7630 => "overlay",
            _ => null,
        };
    }

    [SupportedOSPlatform("linux")]
    private static SafeFileHandle OpenFolder(string path) => Libc.Open(path, Libc.ReadOnlyCloseOnExec) is >= 0 and var descriptor
        ? new SafeFileHandle(descriptor, ownsHandle: true)
        : throw Libc.LastError(path);

    [SupportedOSPlatform("linux")]
    private sealed class FolderLock(SafeFileHandle folder) : IDisposable
    {
        public void Dispose()
        {
            // Closing alone would leave the lock with a child process that is between fork and exec.
            _ = Libc.Flock(folder, Libc.Unlock);
            folder.Dispose();
        }
    }
}

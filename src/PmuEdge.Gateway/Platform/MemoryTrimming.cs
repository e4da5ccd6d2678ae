namespace PmuEdge.Gateway.Platform;

/// <summary>Curbs the memory that starting and reconnecting leave behind, which nothing else does unasked.</summary>
internal static class MemoryTrimming
{
    /// <summary>glibc gives each thread an arena, up to eight a core, and every one that OpenSSL has used keeps about 0.25 MB.</summary>
    public static void ShareOneArena()
    {
        try
        {
            _ = OperatingSystem.IsLinux() ? Libc.Mallopt(Libc.ArenaMax, 1) : 0;
        }
        catch (EntryPointNotFoundException)
        {
            // Another C library, with no such arenas.
        }
    }

    /// <summary>
    /// Lets go of code and constants, many of which only the start has needed: the loader, the runtime's packed type data, the parsers of
    /// flags and settings. What is used again comes back from its file. No other thread may be loading a library meanwhile.
    /// </summary>
    public static void ForgetStartUp()
    {
        if (OperatingSystem.IsLinux())
        {
            List<nuint[]> ranges = [];
            Disk.Try(() => ranges = UnchangedMappings());
            foreach (nuint[] range in ranges)
            {
                _ = Libc.Madvise(range[0], range[1] - range[0], Libc.DontNeed);
            }
        }
    }

    /// <summary>A connection grows old, and a quiet gateway hardly ever collects the old generation, so dead ones would pile up.</summary>
    public static void FreeDeadConnections() =>
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Forced, blocking: true, compacting: true);

    /// <summary>They grew old while they waited for their lines. Only this kind of collection gives the pages back at once.</summary>
    public static void FreeRestoredModels() => GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

    /// <summary>Read-only is not enough: the runtime has written its stack cookie to one such page, and aborts if it changes.</summary>
    private static List<nuint[]> UnchangedMappings()
    {
        List<nuint[]> found = [];
        string? range = null;
        foreach (string line in File.ReadLines("/proc/self/smaps"))
        {
            string[] words = line.Split(' ', StringSplitOptions.RemoveEmptyEntries);
            if (!words[0].EndsWith(':'))
            {
                range = words is [_, "r--p" or "r-xp", _, _, _, ['/', ..], ..] ? words[0] : null;
            }
            else if (words is ["Anonymous:" or "Swap:", not "0", ..])
            {
                range = null;
            }
            else if (words[0] == "VmFlags:" && range is not null)
            {
                found.Add(Array.ConvertAll(range.Split('-'), hex => (nuint)Convert.ToUInt64(hex, 16)));
            }
        }

        return found;
    }
}

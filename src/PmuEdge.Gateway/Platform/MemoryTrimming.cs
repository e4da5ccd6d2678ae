namespace PmuEdge.Gateway.Platform;

/// <summary>Curbs the memory that reconnecting leaves behind, which neither the C library nor the collector does unasked.</summary>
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

    /// <summary>A connection grows old, and a quiet gateway hardly ever collects the old generation, so dead ones would pile up.</summary>
    public static void FreeDeadConnections() =>
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Forced, blocking: true, compacting: true);
}

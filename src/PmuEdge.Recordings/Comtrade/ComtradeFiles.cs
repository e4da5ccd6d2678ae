using PmuEdge.Analytics;

namespace PmuEdge.Recordings.Comtrade;

/// <summary>The files of one COMTRADE record, which share a name and differ in their extensions.</summary>
internal static class ComtradeFiles
{
    /// <summary>The CFG to which a .dat, .d00, .hdr or .inf belongs; null for any other file, or if there is none beside it.</summary>
    public static string? ConfigOf(string path)
    {
        bool isPart = Path.GetExtension(path).ToUpperInvariant()
            is ".DAT" or ".HDR" or ".INF" or ['.', 'D', >= '0' and <= '9', >= '0' and <= '9'];
        return isPart && Beside(path, "cfg") is { } config && IsConfig(config) ? config : null;
    }

    /// <summary>The files that are read with this one, whichever of them it is.</summary>
    public static string[] With(string path) =>
        (path.EndsWith(".cfg", StringComparison.OrdinalIgnoreCase) && IsConfig(path) ? path : ConfigOf(path)) is { } config
            ? [config, .. Data(config)]
            : [];

    /// <summary>A CFG's .dat, or its .d00, .d01 and so on.</summary>
    /// <exception cref="InputException">There is none.</exception>
    public static string[] DataOf(string config) => Data(config) is [_, ..] data ? data : throw new InputException(
        $"It is a COMTRADE record's CFG, and its samples are not beside it. Put {Path.GetFileNameWithoutExtension(config)}.dat there.");

    /// <summary>A PMU's configuration frame is saved as .cfg too. A pipe has no length, and must not be drained by a look.</summary>
    private static bool IsConfig(string path)
    {
        try
        {
            using FileStream? file = new FileInfo(path) is { Exists: true, Length: > 0 } ? Recording.Open(path) : null;
            Span<byte> head = stackalloc byte[2048];
            return file is { CanSeek: true } && ComtradeParser.IsComtrade(head[..file.ReadAtLeast(head, head.Length, false)]);
        }
        catch (InputException)
        {
            // It is reported when it is read.
            return false;
        }
    }

    private static string[] Data(string config)
    {
        (string? whole, string? first) = (Beside(config, "dat"), Beside(config, "d00"));
        if (whole is not null && (first is not null || Beside(config, "d01") is null))
        {
            return [whole];
        }

        return [.. Enumerable.Range(0, 100).Select(part => Beside(config, $"d{part:00}")).Prepend(whole).OfType<string>()];
    }

    private static string? Beside(string path, string extension) =>
        ((string[])[extension, extension.ToUpperInvariant(), char.ToUpperInvariant(extension[0]) + extension[1..]])
            .Select(spelling => Path.ChangeExtension(path, spelling)).FirstOrDefault(File.Exists);
}

using Microsoft.Win32.SafeHandles;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Gateway.Records;

/// <summary>A file of the records folder. Its name, ID.SEVERITY.cff, is all the index that there is.</summary>
internal sealed record KeptRecord(string Folder, string Id, EventSeverity Severity, long Bytes)
{
    private static readonly string[] Endings = [".info.cff", ".warning.cff", ".alarm.cff"];

    public string Path => System.IO.Path.Combine(Folder, Id + Endings[(int)Severity]);

    public static string FolderIn(string stateDir) => System.IO.Path.Combine(stateDir, "records");

    /// <summary>In order of time. Files of any other name are not ours.</summary>
    /// <exception cref="IOException">The folder cannot be read. So with <see cref="UnauthorizedAccessException"/>.</exception>
    public static List<KeptRecord> List(string folder)
    {
        List<KeptRecord> all = [];
        foreach (string path in Directory.EnumerateFiles(folder))
        {
            string name = System.IO.Path.GetFileName(path);
            if (Find(folder, name.Split('.')[0], name) is { } record)
            {
                all.Add(record);
            }
        }

        all.Sort((one, other) => string.CompareOrdinal(one.Id, other.Id));
        return all;
    }

    /// <param name="id">Any text: only an event's id becomes a path.</param>
    /// <param name="name">The file's, if that is known.</param>
    public static KeptRecord? Find(string folder, string id, string? name = null)
    {
        for (int severity = 0; severity < Endings.Length && RecordRequest.IsEventId(id); severity++)
        {
            KeptRecord record = new(folder, id, (EventSeverity)severity, 0);
            if ((name is null || name == id + Endings[severity])
                && new FileInfo(record.Path) is { Exists: true, Length: <= RecordPiece.MaxTotalBytes and long bytes })
            {
                return record with { Bytes = bytes };
            }
        }

        return null;
    }

    /// <summary>It can be read to its end even if it is pushed out meanwhile.</summary>
    public SafeFileHandle Open() => File.OpenHandle(Path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);

    /// <exception cref="IOException">It is damaged, or cannot be read.</exception>
    public static CombinedFile ReadHead(SafeFileHandle file)
    {
        byte[] start = new byte[CombinedFile.MostHeadBytes];
        return new CombinedFile(start.AsSpan(0, RandomAccess.Read(file, start, 0)), RandomAccess.GetLength(file));
    }
}

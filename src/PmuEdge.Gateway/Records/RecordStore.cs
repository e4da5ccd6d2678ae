using System.Globalization;
using System.Text;
using PmuEdge.Analytics;
using PmuEdge.Gateway.Platform;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Records;

/// <summary>The records folder under its caps, for one thread. It is listed anew for each record, so anyone may delete from it.</summary>
/// <param name="spareBytes">The disk's free space, less what others need of it.</param>
internal sealed class RecordStore(string folder, RecordSettings settings, Func<long> spareBytes, TimeProvider clock)
{
    // Otherwise old alarms would in the end leave no room for anything else.
    private static readonly TimeSpan SeverityLapses = TimeSpan.FromDays(90);

    private string? _day;
    private int _written, _saved;

    public int Held { get; private set; }

    public long Bytes { get; private set; }

    private string CountPath => Path.Combine(folder, "written");

    /// <summary>Clears away what a power cut left, and keeps a cap that has been lowered.</summary>
    /// <exception cref="IOException">The disk fails. So with <see cref="UnauthorizedAccessException"/>.</exception>
    public void Tidy()
    {
        if (Directory.Exists(folder))
        {
            Array.ForEach(Directory.GetFiles(folder, "*.new"), File.Delete);
            List<KeptRecord> all = Measured(KeptRecord.List(folder));
            TryFree(Bytes - settings.MaxBytes, all, EventSeverity.Alarm, lapsedBefore: "");
        }
    }

    /// <returns>Why it was not kept; null if it was.</returns>
    /// <exception cref="IOException">The disk fails. So with <see cref="UnauthorizedAccessException"/>.</exception>
    public string? Add(GridEvent addressed, ReadOnlySpan<byte> file)
    {
        KeptRecord fresh = new(folder, addressed.Id, addressed.Severity ?? EventSeverity.Info, file.Length);

        // The last quarter of a day's writes is for alarms, and the one before for warnings too.
        if (WrittenToday() * 4L >= settings.MaxPerDay * (2L + (int)fresh.Severity))
        {
            return "so many were written today that the rest of records.max_per_day, if any, is kept for more severe events";
        }

        Disk.CreateFolder(folder);
        List<KeptRecord> all = Measured(KeptRecord.List(folder));
        if (all.Exists(record => record.Id == fresh.Id))
        {
            return null;
        }

        long overCap = Bytes + file.Length - settings.MaxBytes, overDisk = file.Length - spareBytes();
        string lapsedBefore = (addressed.Time - SeverityLapses).ToString("yyyyMMdd", CultureInfo.InvariantCulture);
        if (!TryFree(Math.Max(overCap, overDisk), all, fresh.Severity, lapsedBefore))
        {
            return overDisk > overCap ? "the outbox may need all the free space; make room on the disk, or lower outbox.max_bytes"
                : file.Length > settings.MaxBytes ? "one is larger than records.max_bytes; raise that"
                : "records.max_bytes is taken up by more severe events; raise it, or delete some";
        }

        Disk.Replace(fresh.Path, file);
        (Held, Bytes, _written) = (Held + 1, Bytes + file.Length, _written + 1);
        return null;
    }

    /// <summary>Writes down the day's count, so that a restart does not renew it.</summary>
    public void SaveCount()
    {
        if (_saved != _written)
        {
            _saved = _written;
            Disk.TryReplace(CountPath, Encoding.UTF8.GetBytes($"1 {_day} {_written}\n"));
        }
    }

    private int WrittenToday()
    {
        string today = clock.GetUtcNow().UtcDateTime.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture);
        if (today != _day)
        {
            string[] words = [];
            Disk.Try(() => words = new FileInfo(CountPath).Length < 100 ? File.ReadAllText(CountPath).Split(' ') : []);
            _written = _saved = words is ["1", string day, string count] && day == today && int.TryParse(count, out int read) ? read : 0;
            _day = today;
        }

        return _written;
    }

    private List<KeptRecord> Measured(List<KeptRecord> all)
    {
        (Held, Bytes) = (all.Count, all.Sum(record => record.Bytes));
        return all;
    }

    /// <summary>Deletes the least severe first, and the oldest of those, up to a severity. Deletes none if that is not enough.</summary>
    private bool TryFree(long bytes, List<KeptRecord> all, EventSeverity upTo, string lapsedBefore)
    {
        List<KeptRecord> doomed = [];
        for (EventSeverity rank = EventSeverity.Info; rank <= upTo; rank++)
        {
            foreach (KeptRecord record in all)
            {
                if (bytes > 0 && rank == (string.CompareOrdinal(record.Id, lapsedBefore) < 0 ? EventSeverity.Info : record.Severity))
                {
                    doomed.Add(record);
                    bytes -= record.Bytes;
                }
            }
        }

        foreach (KeptRecord record in bytes > 0 ? [] : doomed)
        {
            File.Delete(record.Path);
            (Held, Bytes) = (Held - 1, Bytes - record.Bytes);
        }

        return bytes <= 0;
    }
}

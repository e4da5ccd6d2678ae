using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Storage;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Storage;

public sealed class OutboxTests : IDisposable
{
    private readonly TempFolder _temp = new();
    private readonly CapturedLog _log = new();

    private string Folder => _temp.File("state");

    private string[] Files => [.. Directory.GetFiles(Folder, "outbox-*").Order()];

    public void Dispose() => _temp.Dispose();

    [Fact]
    public void Events_wait_in_order_through_restarts_until_each_is_removed()
    {
        using (Outbox first = Open())
        {
            first.Add(Events(1, 5));
            first.Remove(first.Next(0)!);
            first.Remove(first.Next(first.Next(0)!.End)!);
        }

        using (Outbox second = Open())
        {
            second.Add(Events(6, 1));
            Assert.Equal(4, second.Waiting);
            Assert.Equal([2, 4, 5, 6], Drain(second));
        }

        using Outbox third = Open();
        Assert.Null(third.Next(0));
        Assert.Equal(0, Files.Sum(file => new FileInfo(file).Length));
    }

    [Fact]
    public void A_file_cut_at_any_byte_opens_with_all_its_whole_records()
    {
        (string path, byte[] whole, int size) = FileOfThree();
        for (int length = 0; length <= whole.Length; length++)
        {
            Array.ForEach(Files, File.Delete);
            File.WriteAllBytes(path, whole[..length]);
            using Outbox outbox = Open();
            outbox.Add(Events(9, 1));

            Assert.Equal([.. Enumerable.Range(1, length / size), 9], Drain(outbox));
        }
    }

    [Fact]
    public void A_damaged_byte_costs_its_own_record_at_most_and_is_counted()
    {
        (string path, byte[] whole, int size) = FileOfThree();
        for (int offset = 0; offset < whole.Length; offset += offset % size < RecordFile.HeaderBytes ? 1 : 13)
        {
            byte[] damaged = [.. whole];
            damaged[offset] ^= 0xFF;
            File.WriteAllBytes(path, damaged);
            using Outbox outbox = Open();

            bool inReceipt = offset % size is >= 12 and < RecordFile.HeaderBytes;
            Assert.Equal(Enumerable.Range(1, 3).Where(number => inReceipt || number != 1 + (offset / size)), Drain(outbox));
            Assert.Equal(inReceipt ? 0 : 1, outbox.Dropped);
        }
    }

    [Fact]
    public void Records_are_found_behind_any_length_of_rubbish()
    {
        (string path, byte[] whole, int size) = FileOfThree();
        foreach (int length in Enumerable.Range(RecordFile.MaxRecordBytes - 6, 12).Append(100_000))
        {
            byte[] rubbish = new byte[length];
            new Random(length).NextBytes(rubbish);
            File.WriteAllBytes(path, [.. whole[..size], .. rubbish, .. whole[size..], .. new byte[4096]]);
            using Outbox outbox = Open();

            Assert.Equal([1, 2, 3], Drain(outbox));
        }
    }

    [Fact]
    public void An_event_damaged_while_it_waits_does_not_block_the_rest()
    {
        using Outbox outbox = Open();
        outbox.Add(Events(1, 3));
        byte[] bytes = File.ReadAllBytes(Files[0]);
        bytes[40] ^= 1;
        File.WriteAllBytes(Files[0], bytes);

        Assert.Equal([2, 3], Drain(outbox));
        Assert.Equal((0, 1), (outbox.Waiting, outbox.Dropped));
    }

    [Fact]
    public void Over_its_cap_the_oldest_go_and_are_counted()
    {
        using Outbox outbox = Open(maxBytes: 50_000);
        for (int first = 1; first <= 1000; first += 20)
        {
            outbox.Add(Events(first, 20));
            Assert.InRange(Files.Sum(file => new FileInfo(file).Length), 1, 50_000);
        }

        int kept = (int)outbox.Waiting;
        Assert.InRange(kept * SampleEvent.Json(1000).Length, 42_000, 50_000);
        Assert.Equal(1000 - kept, outbox.Dropped);
        Assert.Equal(Enumerable.Range(1001 - kept, kept), Drain(outbox));
        Assert.Equal(1, _log.Count("oldest events are being dropped"));
    }

    [Fact]
    public void A_folder_that_cannot_be_written_is_replaced_by_memory_until_it_can_and_order_holds()
    {
        using (Outbox earlier = Open())
        {
            earlier.Add(Events(1, 2));
        }

        Directory.Move(Folder, _temp.File("away"));
        File.WriteAllText(Folder, "in the way");
        using (Outbox outbox = Open())
        {
            outbox.Add(Events(3, 3));
            outbox.Remove(outbox.Next(0)!);
            Assert.Contains("events wait in memory", outbox.Problem);

            File.Delete(Folder);
            Directory.Move(_temp.File("away"), Folder);
            outbox.Add(Events(6, 1));
            Assert.Null(outbox.Problem);
        }

        using Outbox later = Open();
        Assert.Equal([1, 2, 4, 5, 6], Drain(later));
        Assert.Equal((1, 1), (_log.Count("events wait in memory"), _log.Count("on disk again")));
    }

    [Fact]
    public void Memory_has_a_limit_too()
    {
        File.WriteAllText(Folder, "in the way");
        using Outbox outbox = Open();
        outbox.Add([.. Enumerable.Range(1, 500).Select(number => SampleEvent.Json(number, points: 50))]);

        Assert.InRange(outbox.Dropped, 1, 200);
        Assert.Equal(Enumerable.Range(1, 500).Skip((int)outbox.Dropped), Drain(outbox));
    }

    [Fact]
    public void A_folder_deleted_in_use_is_made_again_and_locked_again()
    {
        using Outbox outbox = Open();
        Directory.Delete(Folder, recursive: true);
        outbox.Add(Events(1, 1));

        Assert.Null(outbox.Problem);
        Assert.NotEqual(0, Files.Sum(file => new FileInfo(file).Length));
        Assert.Throws<FolderInUseException>(() => Open());
    }

    [Fact]
    public void A_newer_format_is_named_and_left_untouched()
    {
        Directory.CreateDirectory(Folder);
        File.WriteAllText(Path.Combine(Folder, "outbox-0000000007.v2"), "unknown");
        using Outbox outbox = Open();
        outbox.Add(Events(1, 1));

        Assert.Contains("newer pmuedge", outbox.Problem);
        Assert.Equal([1], Drain(outbox));
        Assert.Equal("unknown", File.ReadAllText(Assert.Single(Files)));
    }

    [Fact]
    public async Task A_reader_beside_the_writer_sees_every_event_once_and_in_order()
    {
        using Outbox outbox = Open(maxBytes: 200_000);
        void AddAll() => Enumerable.Range(1, 600).ToList().ForEach(number => outbox.Add(SampleEvent.Json(number)));
        Task writing = Task.Run(AddAll, TestContext.Current.CancellationToken);
        List<int> seen = [];
        for (bool last = false; !last; await Task.Yield())
        {
            last = writing.IsCompleted;
            seen.AddRange(Drain(outbox));
        }

        await writing;
        Assert.Equal(Enumerable.Range(1, 600), seen);
        Assert.Equal((0, 0), (outbox.Waiting, outbox.Dropped));
    }

    [Fact]
    public void A_failed_sync_is_an_error()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "needs Linux");
        using SafeFileHandle unsyncable = File.OpenHandle("/dev/null", FileMode.Open, FileAccess.Write, FileShare.ReadWrite);

        Assert.Throws<IOException>(() => Disk.Sync(unsyncable, "/dev/null"));
    }

    [Fact]
    public void An_outbox_in_ram_is_warned_of()
    {
        Assert.SkipUnless(Directory.Exists("/dev/shm"), "needs /dev/shm");
        string folder = $"/dev/shm/pmuedge-test-{Guid.NewGuid():N}";
        using (Outbox outbox = new(folder, GatewaySettings.DefaultOutboxBytes, _log.Log))
        {
            Assert.Contains("is on tmpfs", outbox.Warning);
        }

        Directory.Delete(folder, recursive: true);
    }

    private static byte[][] Events(int first, int count) => [.. Enumerable.Range(first, count).Select(number => SampleEvent.Json(number))];

    private static List<int> Drain(Outbox outbox)
    {
        List<int> numbers = [];
        while (outbox.Next(0) is { } next)
        {
            numbers.Add(SampleEvent.NumberOf(next.Json));
            outbox.Remove(next);
        }

        return numbers;
    }

    private Outbox Open(long maxBytes = GatewaySettings.DefaultOutboxBytes) => new(Folder, maxBytes, _log.Log);

    private (string Path, byte[] Bytes, int RecordBytes) FileOfThree()
    {
        using Outbox outbox = Open();
        outbox.Add(Events(1, 3));
        byte[] bytes = File.ReadAllBytes(Assert.Single(Files));
        return (Files[0], bytes, bytes.Length / 3);
    }
}

using Microsoft.Win32.SafeHandles;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Storage;
using PmuEdge.Messaging;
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
    public void Events_wait_in_order_through_restarts_and_are_kept_once_sent()
    {
        string id;
        using (Outbox first = Open())
        {
            first.Add(Events(1, 5));
            first.MarkSent(first.Next(1)!);
            first.MarkSent(first.Next(3)!);
            first.Tend();
            id = first.Id;
        }

        using (Outbox second = Open())
        {
            second.Add(Events(6, 1));
            Assert.Equal(4, second.Waiting);
            Assert.Equal([1, 3], Resend(second));
            Assert.Equal([2, 4, 5, 6], Drain(second));
        }

        using Outbox third = Open();
        Assert.Null(third.Next(0));
        Assert.Equal([1, 2, 3, 4, 5, 6], Resend(third));
        Assert.Equal((id, 6, 1), (third.Id, third.Describe()!.Issued, third.Describe()!.HeldFrom));
        Assert.Single(Files);
    }

    [Fact]
    public void Sent_events_make_room_first_and_that_is_no_loss()
    {
        using Outbox outbox = Open(maxBytes: 50_000);
        outbox.Add(Events(1, 100));
        Drain(outbox);
        outbox.Add(Events(101, 100));

        long heldFrom = outbox.Describe()!.HeldFrom;
        Assert.InRange(heldFrom, 2, 100);
        Assert.Equal(Enumerable.Range((int)heldFrom, 101 - (int)heldFrom), Resend(outbox));
        Assert.Equal((100, 0, null), (outbox.Waiting, outbox.Dropped, outbox.Describe()!.Lost));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4096)]
    [InlineData(-1)]
    public void A_ledger_that_is_torn_or_gone_costs_only_resends(int tornAt)
    {
        string id, ledger = Path.Combine(Folder, "ledger");
        using (Outbox first = Open())
        {
            Array.ForEach(Events(1, 3), json => first.Add(json));
            id = first.Id;
        }

        byte[] bytes = File.ReadAllBytes(ledger);
        bytes[Math.Max(0, tornAt)] ^= 3;
        File.WriteAllBytes(ledger, tornAt < 0 ? [] : bytes);
        using Outbox outbox = Open();
        outbox.Add(Events(4, 1));

        Assert.Equal((id, 4), (outbox.Id, outbox.Next(4)!.Sequence));
        Assert.Equal([1, 2, 3, 4], Drain(outbox));
    }

    [Fact]
    public void Files_that_are_deleted_are_counted_as_lost_and_their_numbers_are_not_given_again()
    {
        using (Outbox first = Open())
        {
            first.Add(Events(1, 3));
        }

        Array.ForEach(Files, File.Delete);
        using Outbox outbox = Open();
        outbox.Add(Events(4, 1));

        Assert.Equal((3, 4), (outbox.Dropped, outbox.Next(0)!.Sequence));
        Assert.Equal([new Loss(1, 3)], outbox.Describe()!.Lost!);
    }

    [Fact]
    public void A_file_that_cannot_be_read_is_kept_and_only_for_a_while_holds_the_others_up()
    {
        using Outbox outbox = Open(maxBytes: 20_000);
        outbox.Add(Events(1, 6));
        string first = Files[0];
        File.Move(first, _temp.File("away"));
        Directory.CreateDirectory(first);

        Assert.Equal((null, null, null), (outbox.Next(0), outbox.Next(0), outbox.Problem));
        List<int> later = Drain(outbox);
        Assert.Contains("cannot be read", outbox.Problem);
        Directory.Delete(first);
        File.Move(_temp.File("away"), first);

        Assert.NotEmpty(later);
        Assert.Equal(Enumerable.Range(1, 6), [.. Drain(outbox), .. later]);
        Assert.Equal((0, null), (outbox.Dropped, outbox.Problem));
    }

    [Fact]
    public void Files_of_the_first_format_and_of_another_outbox_are_numbered_as_its_own()
    {
        using (Outbox other = new(_temp.File("other"), 100_000, SampleEvent.Gateway, _log.Log))
        {
            other.Add(Events(3, 2));
        }

        Open().Dispose();
        File.WriteAllBytes(Path.Combine(Folder, "outbox-0000000000001.v1"), [.. Events(1, 2).SelectMany(json => SegmentFormat.Wrap(json))]);
        File.Copy(Directory.GetFiles(_temp.File("other"), "outbox-*")[0], Path.Combine(Folder, "outbox-0123456789abcdef-7.v2"));
        using Outbox outbox = Open();

        Assert.Equal(Events(1, 4), Enumerable.Range(1, 4).Select(number => outbox.Next(number)!.Json));
        Assert.Contains(outbox.Id, Assert.Single(Files));
    }

    [Fact]
    public void Events_that_a_stalled_disk_had_no_room_for_get_numbers_and_times()
    {
        using Outbox outbox = Open();
        outbox.Add(Events(1, 1));

        outbox.Skip(new SkippedEvents(4, SampleEvent.Json(2), SampleEvent.Json(5)));
        outbox.Add(Events(6, 1));

        Assert.Equal([new Loss(2, 5, SampleEvent.Numbered(2).Time, SampleEvent.Numbered(5).Time)], outbox.Describe()!.Lost!);
        Assert.Equal([1, 6], Drain(outbox));
    }

    [Fact]
    public void A_set_of_numbers_agrees_with_a_plain_one()
    {
        Random random = new(1);
        (NumberSet runs, SortedSet<long> plain) = (new(), []);
        for (int round = 0; round < 3000; round++)
        {
            long[] numbers = [.. Enumerable.Range(random.Next(100), random.Next(1, 12)).Select(number => (long)number)];
            if (random.Next(2) == 0)
            {
                runs.Add(numbers[0], numbers[^1]);
                plain.UnionWith(numbers);
            }
            else
            {
                runs.Remove(numbers[0], numbers[^1]);
                plain.ExceptWith(numbers);
            }

            Assert.Equal((plain.Count, plain.Count(number => !plain.Contains(number - 1))), (runs.Count, runs.Runs.Count));
            Assert.Equal(plain.Where(number => number >= round % 120).Cast<long?>().FirstOrDefault(), runs.From(round % 120));
        }
    }

    [Fact]
    public void A_file_cut_at_any_byte_opens_with_all_its_whole_records()
    {
        (string path, byte[] whole, int size) = FileOfThree();
        for (int length = 0; length <= whole.Length; length++)
        {
            Restore(path, whole[..length]);
            using Outbox outbox = Open();
            outbox.Add(Events(9, 1));

            Assert.Equal([.. Enumerable.Range(1, length / size), 9], Drain(outbox));
            Assert.Equal((3 - (length / size), 4), (outbox.Dropped, outbox.Describe()!.Issued));
        }
    }

    [Fact]
    public void A_damaged_byte_costs_its_own_record_at_most_and_is_counted()
    {
        (string path, byte[] whole, int size) = FileOfThree();
        for (int offset = 0; offset < whole.Length; offset += offset % size < SegmentFormat.HeaderBytes ? 1 : 13)
        {
            byte[] damaged = [.. whole];
            damaged[offset] ^= 0xFF;
            Restore(path, damaged);
            using Outbox outbox = Open();

            bool inReceipt = offset % size is >= 12 and < SegmentFormat.HeaderBytes;
            Assert.Equal(Enumerable.Range(1, 3).Where(number => inReceipt || number != 1 + (offset / size)), Drain(outbox));
            Assert.Equal(inReceipt ? 0 : 1, outbox.Dropped);
        }
    }

    [Fact]
    public void Records_are_found_behind_any_length_of_rubbish()
    {
        (string path, byte[] whole, int size) = FileOfThree();
        foreach (int length in Enumerable.Range(SegmentFormat.MaxEntryBytes - 6, 12).Append(100_000))
        {
            byte[] rubbish = new byte[length];
            new Random(length).NextBytes(rubbish);
            Restore(path, [.. whole[..size], .. rubbish, .. whole[size..], .. new byte[4096]]);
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
        Assert.InRange(kept * EventNumber.Add(SampleEvent.Json(1000), 1000, outbox.Id).Length, 42_000, 50_000);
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
            Assert.True(outbox.Next(0)!.IsUnnumbered);
            outbox.MarkSent(outbox.Next(0)!);
            Assert.Contains("events wait in memory", outbox.Problem);

            File.Delete(Folder);
            Directory.Move(_temp.File("away"), Folder);
            outbox.Add(Events(6, 1));
            Assert.Null(outbox.Problem);
        }

        using Outbox later = Open();
        Assert.Equal([3], Resend(later));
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
        File.WriteAllText(Path.Combine(Folder, "outbox-0000000007.v3"), "unknown");
        using Outbox outbox = Open();
        outbox.Add(Events(1, 1));

        Assert.Contains("newer pmuedge", outbox.Problem);
        Assert.Equal([1], Drain(outbox));
        Assert.Equal("unknown", File.ReadAllText(Assert.Single(Files)));
    }

    [Fact]
    public async Task A_reader_beside_the_writer_sees_every_event_once_and_in_order()
    {
        using Outbox outbox = Open(maxBytes: 300_000);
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
        using (Outbox outbox = new(folder, GatewaySettings.DefaultOutboxBytes, SampleEvent.Gateway, _log.Log))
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
            outbox.MarkSent(next);
        }

        outbox.Tend();
        return numbers;
    }

    private static List<int> Resend(Outbox outbox)
    {
        (NumberSet all, List<int> numbers) = (new(), []);
        for (all.Add(1, Ledger.HighestNumber); outbox.TakeSent(all) is { } sent;)
        {
            numbers.Add(SampleEvent.NumberOf(sent.Json));
        }

        return numbers;
    }

    /// <summary>Puts back the folder of <see cref="FileOfThree"/>, with this in its file.</summary>
    private void Restore(string path, byte[] bytes)
    {
        Array.ForEach(Files, File.Delete);
        File.WriteAllBytes(path, bytes);
        File.Copy(_temp.File("ledger"), Path.Combine(Folder, "ledger"), overwrite: true);
    }

    private Outbox Open(long maxBytes = GatewaySettings.DefaultOutboxBytes) => new(Folder, maxBytes, SampleEvent.Gateway, _log.Log);

    private (string Path, byte[] Bytes, int RecordBytes) FileOfThree()
    {
        using Outbox outbox = Open();
        outbox.Add(Events(1, 3));
        byte[] bytes = File.ReadAllBytes(Assert.Single(Files));
        File.Copy(Path.Combine(Folder, "ledger"), _temp.File("ledger"));
        return (Files[0], bytes, bytes.Length / 3);
    }
}

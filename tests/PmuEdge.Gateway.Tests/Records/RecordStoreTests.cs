using PmuEdge.Analytics;
using PmuEdge.Analytics.Records;
using PmuEdge.Gateway.Platform;
using PmuEdge.Gateway.Records;
using PmuEdge.Settings;
using static PmuEdge.Analytics.EventSeverity;

namespace PmuEdge.Gateway.Tests.Records;

public sealed class RecordStoreTests : IDisposable
{
    private const int Size = 1000;

    private readonly TempFolder _folder = new();
    private readonly CapturedLog _log = new();
    private readonly SetClock _clock = new();
    private Func<long> _spareBytes = () => long.MaxValue;

    private string Folder => _folder.File("records");

    /// <summary>The numbers of the events whose records are there.</summary>
    private int[] Held =>
        [.. KeptRecord.List(Folder).Select(kept => Enumerable.Range(0, 100).First(number => SampleEvent.Numbered(number).Id == kept.Id))];

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_least_severe_go_first_and_never_push_out_worse_ones_until_those_are_old()
    {
        RecordStore store = Store(new() { MaxBytes = 3 * Size });

        Assert.All([Add(store, 1, Alarm), Add(store, 2, Info), Add(store, 3, Info), Add(store, 4, Warning)], Assert.Null);
        Assert.Equal([1, 3, 4], Held);
        Assert.Null(Add(store, 5, Alarm));
        Assert.Contains("more severe", Add(store, 6, Info));
        Assert.Equal([1, 4, 5], Held);
        Assert.All([Add(store, 7, Alarm), Add(store, 8, Alarm)], Assert.Null);
        Assert.Equal([5, 7, 8], Held);
        Assert.Null(Add(store, 91 * 86_400, Info));
        Assert.Equal((3, 3 * Size), (store.Held, store.Bytes));
    }

    [Fact]
    public void A_days_writes_keep_a_reserve_for_severe_events_and_outlast_a_restart()
    {
        int number = 0;
        int KeptAfterRestart(EventSeverity severity)
        {
            RecordStore store = Store(new() { MaxPerDay = 8 });
            int kept = Enumerable.Range(0, 6).Count(_ => Add(store, ++number, severity) is null);
            store.SaveCount();
            return kept;
        }

        Assert.Equal([4, 0, 2, 2, 0], new[] { Info, Info, Warning, Alarm, Alarm }.Select(KeptAfterRestart).ToArray());
        _clock.Now = _clock.Now.AddDays(1);
        Assert.Equal(4, KeptAfterRestart(Info));
    }

    [Fact]
    public void The_space_that_the_outbox_needs_is_left_free()
    {
        RecordStore store = Store(new());
        _spareBytes = () => 2500 - store.Bytes;

        Assert.All([Add(store, 1, Info), Add(store, 2, Info), Add(store, 3, Info)], Assert.Null);
        _spareBytes = () => -5000;

        Assert.Contains("outbox", Add(store, 4, Alarm));
        Assert.Equal([2, 3], Held);
        if (OperatingSystem.IsLinux())
        {
            Assert.InRange(Disk.FreeBytes(Folder)!.Value / (double)new DriveInfo(Folder).AvailableFreeSpace, 0.5, 2);
        }
    }

    [Fact]
    public void A_start_clears_a_torn_write_and_keeps_a_lowered_cap_but_touches_no_other_file()
    {
        Assert.All([Add(Store(new()), 1, Alarm), Add(Store(new()), 2, Info)], Assert.Null);
        File.WriteAllText(Path.Combine(Folder, $"{SampleEvent.Numbered(3).Id}.info.cff.new"), "--- file");
        File.WriteAllText(Path.Combine(Folder, "mine.info.cff"), "");

        Store(new() { MaxBytes = Size }).Tidy();

        IEnumerable<string?> left = Directory.GetFiles(Folder).Select(Path.GetFileName).Order();
        Assert.Equal([$"{SampleEvent.Numbered(1).Id}.alarm.cff", "mine.info.cff"], left);
    }

    [Fact]
    public void A_stalled_disk_holds_no_detector_up_and_takes_bounded_memory()
    {
        using ManualResetEventSlim disk = new();
        _spareBytes = () => disk.Wait(Wait.Patience) ? long.MaxValue : 0;
        RecordKeeper keeper = Keeper();
        LineRecord minute = SampleRecord.Of(0, frames: 3601);
        LineRecord[] records = [.. Enumerable.Range(1, 20).Select(number => minute with { Event = SampleEvent.Numbered(number) })];
        Array.ForEach(records, record => keeper.Expect(record.Event));

        LineRecord[] refused = Array.FindAll(records, record => !keeper.TryTake(record));
        int lost = refused.Count(record => !keeper.TryTake(record with { IsLastChance = true }));

        int fit = RecordKeeper.MostQueuedBytes / SampleRecord.Bytes(minute).Length;
        Assert.Equal((20 - (fit / 2), 20 - fit), (refused.Length, lost));
        Assert.Equal(fit, records.Count(record => keeper.IsPending(record.Event.Id)));
        disk.Set();
        keeper.Close(Wait.Patience);
        Assert.Equal((fit, lost, fit), (keeper.Health.Kept, keeper.Health.Skipped, Held.Length));
        Assert.DoesNotContain(records, record => keeper.IsPending(record.Event.Id));
        Assert.Equal(1, _log.Count("faster than the disk"));
    }

    [Fact]
    public void A_failing_disk_costs_records_only_while_it_fails()
    {
        File.WriteAllText(Folder, "in the way");
        RecordKeeper keeper = Keeper();

        Assert.True(keeper.TryTake(SampleRecord.Of(1)) && keeper.TryTake(SampleRecord.Of(2)));
        Wait.Until(() => keeper.Health.Skipped == 2, "the failures");
        Assert.Contains("the disk does not take them", keeper.Health.Problem);
        File.Delete(Folder);
        Assert.True(keeper.TryTake(SampleRecord.Of(3)));
        keeper.Close(Wait.Patience);

        Assert.Equal((1, null, 1), (keeper.Health.Kept, keeper.Health.Problem, _log.Count("skipped")));
        Assert.Equal([3], Held);
    }

    private static string? Add(RecordStore store, int number, EventSeverity severity) =>
        store.Add(SampleEvent.Numbered(number) with { Severity = severity }, new byte[Size]);

    private RecordStore Store(RecordSettings settings) => new(Folder, settings, () => _spareBytes(), _clock);

    private RecordKeeper Keeper() => new(new GatewaySettings { Gateway = SampleEvent.Gateway }, Store(new()), _log.Log);

    private sealed class SetClock : TimeProvider
    {
        public DateTimeOffset Now { get; set; } = DateTimeOffset.UnixEpoch;

        public override DateTimeOffset GetUtcNow() => Now;
    }
}

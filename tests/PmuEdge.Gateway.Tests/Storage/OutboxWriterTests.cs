using PmuEdge.Gateway.Storage;

namespace PmuEdge.Gateway.Tests.Storage;

public sealed class OutboxWriterTests
{
    private const int Many = 3 * OutboxWriter.Capacity;

    [Fact]
    public void A_slow_disk_holds_the_detector_back_and_loses_nothing()
    {
        using ManualResetEventSlim disk = new();
        List<int> stored = [];
        OutboxWriter writer = Writer(disk, stored, Wait.Patience);

        // The disk moves only once the detector has been made to wait.
        for (int number = 0; number < Many; number++)
        {
            writer.Add([(byte)number], waiting: disk.Set);
        }

        Assert.True(disk.IsSet);
        Assert.True(writer.Close(Wait.Patience));
        Assert.Equal(Enumerable.Range(0, Many), stored);
    }

    [Fact]
    public void A_disk_stalled_past_its_deadline_lets_the_detector_go_on_and_the_loss_is_counted()
    {
        using ManualResetEventSlim disk = new();
        List<int> stored = [];
        OutboxWriter writer = Writer(disk, stored, TimeSpan.FromMilliseconds(100));
        for (int number = 0; number < Many; number++)
        {
            writer.Add([(byte)number], waiting: () => { });
        }

        Assert.True(writer.Stalled);
        Assert.InRange(writer.Dropped, OutboxWriter.Capacity, Many - OutboxWriter.Capacity);
        Assert.False(writer.Close(TimeSpan.FromMilliseconds(10)));
        disk.Set();
        Assert.True(writer.Close(Wait.Patience));
        Assert.Equal(Enumerable.Range(0, Many), stored.Select(Math.Abs));
        Assert.InRange(stored.Count(number => number < 0), OutboxWriter.Capacity - 1, Many - OutboxWriter.Capacity);
    }

    /// <param name="stored">Gets those that were dropped too, as negatives.</param>
    private static OutboxWriter Writer(ManualResetEventSlim disk, List<int> stored, TimeSpan deadline) => new(
        (skipped, batch) =>
        {
            disk.Wait();
            stored.AddRange(skipped is null ? [] : Enumerable.Range(skipped.First[0], (int)skipped.Count).Select(number => -number));
            stored.AddRange(batch.Select(json => (int)json[0]));
        },
        failing: () => false,
        deadline);
}

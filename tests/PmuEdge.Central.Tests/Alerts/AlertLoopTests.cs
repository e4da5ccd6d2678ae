using PmuEdge.Central.Alerts;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Tests.Alerts;

public sealed class AlertLoopTests : IAsyncDisposable
{
    private readonly HookListener _hook = new();
    private readonly AlertBench _bench = new("");
    private readonly CancellationTokenSource _stop = new();
    private readonly FickleDatabase _database;
    private readonly AlertStore _store;
    private readonly Task _loop;

    public AlertLoopTests()
    {
        WebhookReceiver receiver = new(new Uri(_hook.Url), 1) { Rules = { new AlertRule(["sag"], null, null, TimeSpan.Zero) } };
        TestServer.MovableClock clock = new();
        _database = new FickleDatabase(_bench.Database, () => clock.Now += TimeSpan.FromSeconds(0.5));
        _store = new AlertStore(_database, [receiver], clock);
        _loop = Task.Run(() => new AlertLoop(_database, _store, [receiver], () => null, clock, _ => { }).RunAsync(_stop.Token));
    }

    [Fact]
    public void Only_the_server_that_leads_makes_and_sends_alerts()
    {
        _bench.Send(TestServer.Event("a", "1"));
        _store.Test("me");
        int asked = _database.Asked;
        Wait.Until(() => _database.Asked > asked + 3, "a few rounds");
        Assert.Equal(["open"], _store.Recent(9).Select(alert => alert.State));
        Assert.Empty(_hook.Posts);

        _database.Leading = true;
        Assert.Equal(["test", "event"], Kinds(2));
    }

    [Fact]
    public void The_loss_of_the_database_is_told_from_memory_and_so_is_its_return()
    {
        _database.Broken = true;
        Assert.Equal(["trouble"], Kinds(1));
        Assert.Contains("cannot use its database", _hook.Taken[0].Text("text"));

        (_database.Broken, _database.Leading) = (false, true);
        Assert.Equal(["trouble", "well"], Kinds(2));
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => _loop);
        _stop.Dispose();
        _database.Dispose();
        _bench.Dispose();
        _hook.Dispose();
    }

    private string?[] Kinds(int count)
    {
        Wait.Until(() => _hook.Taken.Length >= count, $"{count} alerts");
        return [.. _hook.Taken.Select(post => post.Text("kind"))];
    }

    /// <param name="round">Called once in each round of the loop.</param>
    private sealed class FickleDatabase(Database real, Action round) : Database
    {
        public bool Leading { get; set; }

        public bool Broken { get; set; }

        public int Asked { get; private set; }

        public override long Revision => real.Revision;

        public override Standing Standing
        {
            get
            {
                Asked++;
                round();
                return Leading ? Standing.Leading : Standing.Following;
            }
        }

        private Database Working => Broken ? throw new StorageException("It is down.", new IOException()) : real;

        public override Sql OpenReader() => Working.OpenReader();

        public override T Write<T>(Func<Sql, T> write) => Working.Write(write);

        public override void Dispose()
        {
        }
    }
}

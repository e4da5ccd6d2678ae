using System.Diagnostics;
using System.Text;
using System.Text.RegularExpressions;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Lines;
using PmuEdge.Messaging;
using PmuEdge.Simulation;
using PmuEdge.Simulation.Serving;

namespace PmuEdge.Gateway.Tests.Commands;

/// <summary>Short shares of tests/trials/outbox.sh, which sets the sizes and judges the figures.</summary>
public sealed class DurabilityTests(ITestOutputHelper output) : IDisposable
{
    private readonly Substation _site = new();

    public void Dispose() => _site.Dispose();

    [Fact]
    public void Through_kills_restarts_and_a_swallowing_link_every_stored_event_arrives_in_order()
    {
        int kills = Trial.Size("KILLS", 6);
        Random random = new(Trial.Size("SEED", 1));
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe("pmuedge/north/event");
        using FaultyLink link = new(broker.Port);
        HashSet<string> stored = [];
        List<List<string>> lives = [];
        int restarts = 0;
        for (int life = 0; life < kills; life++)
        {
            Scenario stream = Substation.Stream(events: 40, day: life);
            lives.Add(IdsIn(stream));
            _site.ReplacePmu();

            // The small cap makes files of a few events, so that kills fall on their creation and deletion too.
            _site.Configure($"mqtt://127.0.0.1:{link.Port}", "timeout_seconds = 0.5\n[outbox]\nmax_bytes = 4_000_000");
            ChildProcess gateway = _site.Run();
            _site.Play(stream, stream.Samples().Where((_, frame) => frame % 100 != 0 || Nap()));
            int fault = random.Next(5);
            if (life % 6 != 5)
            {
                // The other lives may end at any moment from the start on. These get as far as an event.
                _site.WaitFor(status => status.Health!.EventsFound > 0);
            }

            Watch(random.Next(150));
            (link.SwallowUp, link.SwallowDown) = (fault == 0, fault == 1);
            if (fault == 2)
            {
                broker.Restart();
                restarts++;
            }

            Watch(random.Next(300));
            (link.SwallowUp, link.SwallowDown) = (false, false);
            Watch(random.Next(2) * random.Next(1200));
            Assert.False(gateway.HasExited, gateway.ToString());
            gateway.Kill();
            Watch(0);
        }

        // A last event, once it has arrived, shows that the broker holds no earlier one.
        Scenario last = Substation.Stream(events: 1, day: kills);
        lives.Add(IdsIn(last));
        _site.ReplacePmu();
        _site.Configure(broker.Url);
        _site.Run();
        _site.Play(last);
        all.WaitFor("/event", found => found.Payload.Contains(lives[^1][0]));

        IGrouping<string, Received>[] copies = [.. all.On("/event").GroupBy(found => found["id"]!)];
        HashSet<string> arrived = [.. copies.Select(same => same.Key)];
        Assert.Empty(stored.Except(arrived));
        Assert.Equal(lives.SelectMany(ids => ids.TakeWhile(arrived.Contains)), copies.Select(same => same.Key));
        Assert.All(copies, same => Assert.Single(same.DistinctBy(found => found.Payload)));
        Assert.True(stored.Count > kills / 2, $"only {stored.Count} events were seen on disk");
        output.WriteLine($"{kills} kills, {restarts} broker restarts, {link.BytesSwallowed} bytes swallowed: "
            + $"{stored.Count} events seen on disk, {arrived.Count} arrived in order, "
            + $"{all.On("/event").Count - arrived.Count} duplicates, none missing");

        void Watch(int milliseconds)
        {
            Stopwatch clock = Stopwatch.StartNew();
            do
            {
                stored.UnionWith(IdsOnDisk());
            }
            while (Nap() && clock.ElapsedMilliseconds < milliseconds);
        }
    }

    [Fact]
    public void Events_held_through_an_outage_all_arrive_in_order()
    {
        int events = Trial.Size("BACKLOG", 200);
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        using FaultyLink link = new(broker.Port) { SwallowUp = true };
        _site.Configure($"mqtt://127.0.0.1:{link.Port}", "timeout_seconds = 2\n[detector]\nstorm_guard = false");
        ChildProcess gateway = _site.Run();
        Scenario stream = Substation.Stream(events);
        _site.Play(stream);
        _site.WaitFor(status => status.EventsWaiting >= events / 10);
        long earlyKb = PeakKb(gateway), frames = (long)(stream.Options.Duration.TotalSeconds * stream.Line.FramesPerSecond);
        long held = _site.WaitFor(status => status.Health!.DataFrames >= frames - 1, TimeSpan.FromMinutes(20)).Health!.EventsFound;
        _site.WaitFor(status => status.EventsWaiting == held);
        long fullKb = PeakKb(gateway);
        long bytes = new DirectoryInfo(_site.StateDir).GetFiles().Sum(file => file.Length);

        link.SwallowUp = false;

        IReadOnlyList<Received> arrived = all.WaitFor("/event", (int)held, TimeSpan.FromMinutes(5));
        string?[] ids = [.. arrived.Select(found => found["id"])];
        Assert.InRange(arrived.Count(found => found["follows"] is null), events * 99 / 100, events * 101 / 100);
        Assert.Equal(IdsIn(stream, new DetectorOptions { StormGuard = false }), ids);
        all.WaitFor("/health", health =>
            health["events_waiting"] == "0" && health["events_sent"] == $"{held}" && health["events_dropped"] == "0");
        Assert.Equal(Enumerable.Range(1, (int)held), arrived.Select(found => found.Json.GetProperty("sequence").GetInt32()));
        output.WriteLine($"backlog: {held} events of {bytes} bytes");
        output.WriteLine($"delivery_s {Stopwatch.GetElapsedTime(all.On("/status")[0].Timestamp, arrived[^1].Timestamp).TotalSeconds:0.0}");
        output.WriteLine($"peak_kib {earlyKb} at a tenth, {fullKb} when full, {PeakKb(gateway)} when delivered");
    }

    private static bool Nap()
    {
        Thread.Sleep(4);
        return true;
    }

    private static long PeakKb(ChildProcess process)
    {
        string status = File.ReadAllText($"/proc/{process.Id}/status");
        return long.Parse(Regex.Match(status, @"VmHWM:\s*(\d+)").Groups[1].Value);
    }

    /// <summary>The events that a gateway finds if it lives to read the whole stream.</summary>
    private static List<string> IdsIn(Scenario stream, DetectorOptions? options = null)
    {
        List<string> ids = [];
        using MemoryStream bytes = new();
        RawFile.Write(bytes, stream.Line, stream.Samples());
        DetectorBank bank = new(options ?? new(), DecisionTree.Default, found => ids.Add(EventCodec.Address(found, "north").Id));
        new StreamSampler(bank, []).Feed(bytes.ToArray());
        return ids;
    }

    private IEnumerable<string> IdsOnDisk() =>
        Directory.Exists(_site.StateDir) ? Directory.GetFiles(_site.StateDir, "outbox-*").SelectMany(IdsInFile) : [];

    /// <summary>Reads the file as text, so as not to trust the outbox's own reader. Only a whole event ends with its number.</summary>
    private static IEnumerable<string> IdsInFile(string path)
    {
        try
        {
            using StreamReader file = new(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite), Encoding.Latin1);
            return file.ReadToEnd().Split("\"id\":\"").Where(part => Regex.IsMatch(part, "\"outbox_id\":\"[0-9a-f]+\"}"))
                .Select(part => part[..part.IndexOf('"')]);
        }
        catch (FileNotFoundException)
        {
            return [];
        }
    }
}

using System.Buffers;
using System.Text;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Ingest;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

/// <summary>Times are minutes after noon. Health is due every 5, so silence begins after 11.</summary>
public sealed class CoverageTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Database _database;
    private readonly List<Message> _messages = [];

    public CoverageTests() => _database = Database.Open(TestDatabase.New(_folder));

    [Fact]
    public void Only_time_that_health_vouches_for_is_watched_and_holes_come_first()
    {
        Listen(0, 60);
        Well("steady", 0, 60);
        Hear("retained/health", 0, Health("ok"), retained: true);
        Well("blinked", 0, 55);
        Hear("blinked/health", 60, Health("ok", $"{Span(20, 22)}, {Span(21, 23)}"));
        Well("quiet", 0, 10);
        Well("quiet", 30, 40);
        Hear("troubled/health", 0, Health("learning"));
        Hear("troubled/health", 1, Health("event"));
        Hear("troubled/status", 5, "offline");
        Hear("troubled/status", 15, "online");
        Hear("troubled/health", 15.01, Health("no_pmu"));
        Hear("troubled/status", 20, """{"status": "offline", "reason": "stopped"}""");

        WatchPage page = At(60).Page(TimeSpan.FromMinutes(70), null, 0, 10);

        Assert.Equal(
            [
                "troubled: unknown 0, learning 1, ok 5, offline 15, no_pmu 20, stopped 60",
                "quiet: unknown 0, ok 10, silent 30, ok 40, silent 60",
                "blinked: unknown 0, ok 20, unwatched 23, ok 60",
                "retained: unknown 60",
                "steady: unknown 0, ok 60",
            ],
            page.Strips.Select(strip => $"{strip.Gateway}: {Words(strip.Spans)}"));
        Assert.Equal((5, 3, 1, 180), (page.Gateways, page.WithHoles, page.NeverWatching, page.Strips[2].HoleSeconds));
        Assert.Equal("silent 60, ok 40, silent 30, ok 10", Words(At(60).History("quiet")));
        Assert.Equal("blinked", At(60).Page(TimeSpan.FromMinutes(70), null, 2, 1).Strips.Single().Gateway);
    }

    [Fact]
    public void Time_in_which_no_server_listened_is_not_known_and_is_no_gateway_s_hole()
    {
        Listen(0, 12);
        Listen(40, 46);
        Listen(49, 70);
        Well("well", 0, 10);
        Well("well", 45, 70);
        Well("died", 0, 10);

        Assert.Equal(
            ["ok 10, unknown 49, silent 70, unknown 75", "ok 10, unknown 45, ok 46, unknown 49, ok 70, unknown 75"],
            At(75).Page(TimeSpan.FromMinutes(75), null, 0, 9).Strips.Select(strip => Words(strip.Spans)));
    }

    [Fact]
    public void A_history_is_bounded_and_expires_but_for_the_present_state()
    {
        for (int i = 0; i < StateHistory.KeptOfEach + 50; i++)
        {
            Hear("flapping/health", i, Health(i % 2 == 0 ? "ok" : "no_pmu"));
        }

        Coverage coverage = At(StateHistory.KeptOfEach + 50);
        Assert.Equal(StateHistory.KeptOfEach, coverage.History("flapping").Count);
        new MessageStore(_database).Expire(Noon.AddYears(1), default);
        Assert.Equal("no_pmu", coverage.History("flapping").Single().State);
    }

    public void Dispose()
    {
        _database.Dispose();
        _folder.Dispose();
    }

    private static string Time(double minutes) => UtcTimeConverter.Format(Noon.AddMinutes(minutes));

    private static string Span(int from, int to) => $$"""{"from": "{{Time(from)}}", "to": "{{Time(to)}}"}""";

    private static string Health(string state, string spans = "") => $$"""{"state": "{{state}}", "unwatched": [{{spans}}]}""";

    private static string Words(IEnumerable<StateSpan> spans) =>
        string.Join(", ", spans.Select(span => $"{span.State} {(span.To - Noon).TotalMinutes}"));

    private void Hear(string topic, double minutes, string payload, bool retained = false) => _messages.Add(MessageReader.Read(
        $"pmuedge/{topic}", new ReadOnlySequence<byte>(Encoding.UTF8.GetBytes(payload)), retained, Noon.AddMinutes(minutes))!);

    private void Well(string gateway, int from, int to)
    {
        for (int minute = from; minute <= to; minute += 5)
        {
            Hear($"{gateway}/health", minute, Health("ok"));
        }
    }

    private void Listen(int from, int to)
    {
        for (int minute = from; minute <= to; minute++)
        {
            new StateHistory(_database).NoteListening(Noon.AddMinutes(minute));
        }
    }

    /// <summary>In batches, so that states change both within one and between two.</summary>
    private Coverage At(int minutes)
    {
        foreach (Message[] batch in _messages.OrderBy(message => message.Received).Chunk(Math.Max(_messages.Count / 7, 1)))
        {
            new MessageStore(_database).Store(batch);
        }

        _messages.Clear();
        return new Coverage(_database, new MovableClock { Now = Noon.AddMinutes(minutes) });
    }
}

using PmuEdge.Central.Alerts;

namespace PmuEdge.Central.Tests.Alerts;

public sealed class TroubleAlertTests : IDisposable
{
    private const string Well = """ "state": "ok", "interval_s": 1000 """;

    private readonly AlertBench _bench = new("trouble_seconds = 30");

    [Fact]
    public void A_gateway_that_stays_away_is_told_of_once_and_so_is_its_return()
    {
        _bench.Status("online", "a");
        _bench.Status("offline", "a");
        Assert.Empty(Titles(20));
        _bench.Status("online", "a");
        Assert.Empty(Titles(40));

        _bench.Status("offline", "a");
        Assert.Empty(Titles(29));
        Assert.Equal(["a: silent"], Titles(3));
        _bench.Restart();
        Assert.Empty(Titles(100));

        _bench.Status("online", "a");
        AlertMessage well = Assert.Single(_bench.Pass(5));
        Assert.Equal(("well", "a: well again", "a"), (well.Kind, well.Title, well.Gateway));
    }

    [Theory]
    [InlineData(""" "state": "no_pmu", "problem": "Line L1 is not watched." """, "a: blind")]
    [InlineData(""" "state": "fault" """, "a: faulty")]
    [InlineData(""" "state": "ok", "events_dropped": 3 """, "a: losing events")]
    [InlineData(""" "state": "ok", "interval_s": 5 """, "a: silent")]
    public void Health_shows_trouble_and_its_end(string health, string title)
    {
        _bench.Health("a", health);
        Assert.Equal([title], Titles(80));

        _bench.Health("a", Well);
        Assert.Equal(["a: well again"], Titles(5));
    }

    [Fact]
    public void A_hole_in_the_numbers_that_is_not_filled_is_trouble()
    {
        string Numbered(int number) => $$"""{"sequence": {{number}}, "outbox_id": "0123456789abcdef"}""";
        _bench.Send(TestServer.Event("a", "1", 0, Numbered(1)), TestServer.Event("a", "3", 3, Numbered(3)));
        Assert.Equal(["a: losing events"], Titles(100));

        _bench.Send(TestServer.Event("a", "2", 2, Numbered(2)));
        Assert.Equal(["a: well again"], Titles(5));
    }

    [Fact]
    public void A_gateway_that_comes_back_blind_is_not_called_well()
    {
        _bench.Status("online", "a");
        _bench.Status("offline", "a");
        Assert.Equal(["a: silent"], Titles(32));

        _bench.Status("online", "a");
        Assert.Empty(Titles(1));
        _bench.Health("a", """ "state": "no_pmu" """);
        Assert.Equal(["a: blind"], Titles(32));
    }

    [Fact]
    public void A_certificate_is_told_of_as_it_runs_out_and_when_it_is_renewed()
    {
        string[] Told(double days)
        {
            _bench.Health("a", $"""{Well}, "certificate_expires": "{TestServer.Noon.AddDays(days):O}" """);
            return Titles(33);
        }

        Assert.Empty(Told(60));
        Assert.Equal(["a: certificate runs out within a month"], Told(20));
        Assert.Empty(Told(19));
        Assert.Equal(["a: certificate runs out within a week"], Told(3));
        Assert.Equal(["a: certificate expired"], Told(-1));
        Assert.Equal(["a: certificate renewed"], Told(365));
    }

    [Fact]
    public void Gateways_that_go_and_return_raggedly_are_one_alert_each_way()
    {
        string[] fleet = [.. Enumerable.Range(0, 40).Select(i => $"g{i}")];
        string[] Change(string status) => [.. fleet.Chunk(10).SelectMany(some =>
        {
            _bench.Status(status, some);
            return Titles(6);
        }), .. Titles(40)];

        _bench.Status("online", fleet);
        Assert.Equal(["40 gateways: silent"], Change("offline"));
        Assert.Equal(["40 gateways: well again"], Change("online"));
    }

    [Fact]
    public void A_deaf_server_says_so_and_blames_only_who_does_not_return()
    {
        _bench.Status("online", "a", "b");
        _bench.Status("offline", "a", "b");
        Assert.Empty(Titles(1));
        _bench.Deafness = "No broker.";
        Assert.Equal(["The central server: deaf"], Titles(120));

        _bench.Deafness = null;
        Assert.Equal(["The central server: well again"], Titles(35));
        _bench.Status("online", "a");
        Assert.Equal(["b: silent"], Titles(70));
    }

    [Fact]
    public void A_server_that_was_down_says_so_and_waits_for_the_gateways_health()
    {
        _bench.Health("a", """ "state": "ok", "interval_s": 30 """);
        _bench.Health("b", """ "state": "ok", "interval_s": 30 """);
        _bench.Restart(3600);
        Assert.Contains("No alerts are being made", _bench.Store.Problem());
        Assert.Equal(["The central server: running again"], Titles(100));

        _bench.Health("a", Well);
        Assert.Equal(["b: silent"], Titles(30));
    }

    [Fact]
    public void A_retired_gateway_is_forgotten()
    {
        _bench.Health("a", """ "state": "fault" """);
        Assert.Single(Titles(32));

        _bench.Status("", "a");
        Assert.Empty(Titles(10));
        Assert.Equal(0, _bench.Database.Read(sql => sql.Number("SELECT count(*) FROM alert_troubles")));
    }

    public void Dispose() => _bench.Dispose();

    private string[] Titles(double seconds) => _bench.Titles(seconds, step: 1);
}

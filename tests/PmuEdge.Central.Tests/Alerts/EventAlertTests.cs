using System.Text.Json.Nodes;
using PmuEdge.Central.Alerts;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests.Alerts;

public sealed class EventAlertTests
{
    private const int Yesterday = -86_400;

    [Theory]
    [InlineData("", "{}", true)]
    [InlineData("labels = ['Sag', 'drop']", "{}", true)]
    [InlineData("labels = ['drop']", "{}", false)]
    [InlineData("labels = ['frequency']", """{"also": ["frequency"]}""", true)]
    [InlineData("gateways = ['north-*']", "{}", true)]
    [InlineData("gateways = ['north']", "{}", false)]
    [InlineData("min_severity = 'warning'", """{"severity": "warning"}""", true)]
    [InlineData("min_severity = 'warning'", """{"severity": "info"}""", false)]
    [InlineData("min_severity = 'alarm'", "{}", true)]
    [InlineData("trouble_seconds = 60", "{}", false)]
    [InlineData("trouble_seconds = 60\nlabels = ['sag']", "{}", true)]
    public void A_rule_filters_events(string rule, string more, bool told)
    {
        using AlertBench bench = new(rule);
        bench.Send(Event("north-1", "e", 0, more));

        Assert.Equal(told ? ["north-1"] : [], bench.Pass().Select(alert => alert.Gateway));
    }

    [Fact]
    public void An_event_is_told_once_through_two_rules_a_resend_and_restarts()
    {
        using AlertBench bench = new("", "labels = ['sag']");
        bench.Send(Event("a", "1"));
        bench.Restart();
        Assert.Empty(bench.Pass(0));
        bench.Restart();
        Assert.Equal(["sag at a"], bench.Titles());

        bench.Restart();
        bench.Send(Event("a", "1"));
        Assert.Empty(bench.Pass(3));
    }

    [Fact]
    public void What_came_while_alerts_were_off_is_not_sent()
    {
        using AlertBench bench = new("");
        bench.Store.TurnOff();
        bench.Send(Event("old", "1"));
        bench.Restart();
        bench.Send(Event("new", "2"));

        Assert.Equal(["sag at new"], bench.Titles());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(Yesterday)]
    public void Forty_gateways_are_one_alert_and_only_a_worse_straggler_makes_another(int onset)
    {
        using AlertBench bench = new("");
        JsonObject Seen(int gateway, string severity) =>
            Event($"g{gateway}", "e", onset + (gateway / 100.0), $$"""{"severity": "{{severity}}"}""");
        bench.Send(Enumerable.Range(0, 30).Select(gateway => Seen(gateway, "info")));
        Assert.Empty(bench.Pass(0.5));
        bench.Send(Enumerable.Range(30, 10).Select(gateway => Seen(gateway, "warning")));

        AlertMessage alert = Assert.Single(bench.Pass());
        Assert.Equal(("incident", "warning: Incident at 40 gateways: 40 sag", "g30"), (alert.Kind, alert.Title, alert.Gateway));
        Assert.Equal(40, alert.Gateways.Count);

        bench.Send(Seen(40, "warning"), Seen(41, "info"));
        Assert.Empty(bench.Pass(3));
        Assert.Equal(2, bench.Store.Recent(10).Single().Folded);

        bench.Send(Seen(42, "alarm"));
        Assert.Equal(["alarm: sag at g42"], bench.Titles());
        bench.Send(Event("g43", "later", onset + 5));
        Assert.Equal(["sag at g43"], bench.Titles());
    }

    [Fact]
    public void A_backlog_is_one_digest_and_holds_up_no_fresh_event()
    {
        using AlertBench bench = new("");
        List<string> meanwhile = [];
        for (int burst = 0; burst < 4; burst++)
        {
            bench.Send(Enumerable.Range(burst * 160, 160).Select(i => Event("a", $"{i}", Yesterday + (i * 60))));
            bench.Send(burst == 1 ? [Event("b", "fresh", bench.Seconds)] : []);
            meanwhile.AddRange(bench.Titles(3));
        }

        Assert.Equal(["sag at b"], meanwhile);
        AlertMessage digest = Assert.Single(bench.Pass(6));
        Assert.Equal(("digest", "640 events at a: 640 sag", 20), (digest.Kind, digest.Title, digest.Events.Count));
    }

    [Theory]
    [InlineData(-400e6)]
    [InlineData(3600)]
    public void Events_from_a_wrong_clock_are_each_told_at_once(double offset)
    {
        using AlertBench bench = new("");
        for (int i = 0; i < 5; i++)
        {
            bench.Send(Event("a", $"{i}", offset + (i * 10)));
            Assert.Contains("a wrong clock", Assert.Single(bench.Pass()).Text);
        }
    }

    [Fact]
    public void A_storm_is_summed_once_a_minute_and_an_alarm_still_comes_at_once()
    {
        using AlertBench bench = new("");
        List<AlertMessage> taken = [];
        for (int i = 0; i < 80; i++)
        {
            bench.Send(Event("a", $"{i}", bench.Seconds));
            taken.AddRange(bench.Pass(2, step: 1));
        }

        Assert.Equal(12 + 2, taken.Count);
        bench.Send(Event("a", "big", bench.Seconds, """{"severity": "alarm"}"""));
        taken.Add(Assert.Single(bench.Pass()));
        Assert.Equal("big", taken[^1].Events[0].Id);
        Assert.Equal(81, taken.Sum(alert => alert.Count));
    }

    [Theory]
    [InlineData("", "step_down at a", null, "oscillation [worse] at a", null)]
    [InlineData("labels = ['oscillation']", null, "oscillation [revised] at a", "oscillation [worse] at a", null)]
    [InlineData("labels = ['step_down', 'ended']", "step_down at a", null, null, "ended [recovered] at a")]
    [InlineData("labels = ['sag', 'ended']", null, null, null, null)]
    [InlineData("labels = ['ended']", null, null, null, "ended [recovered] at a")]
    public void A_follow_up_is_told_when_it_newly_matches_or_is_worse(string rule, params string?[] expected)
    {
        using AlertBench bench = new(rule);

        Assert.Equal(expected, Story.Whole().Select(message =>
        {
            bench.Send(message);
            return bench.Titles().SingleOrDefault();
        }).ToArray());
    }

    [Fact]
    public void A_disturbance_that_grows_is_told_at_each_new_severity_even_by_its_end()
    {
        using AlertBench bench = new("min_severity = 'warning'");

        Assert.Equal([0, 1, 0, 1], new[] { Story.First(), Story.Revised(), Story.Revised(), Story.Ended() }.Select((message, i) =>
        {
            message["id"] = i == 0 ? "s" : $"s{i}";
            message["severity"] = i switch { 0 => "info", 3 => "alarm", _ => "warning" };
            bench.Send(message);
            return bench.Pass().Count;
        }).ToArray());
    }

    [Fact]
    public void A_dead_receiver_has_two_alerts_waiting_which_hold_everything()
    {
        using AlertBench bench = new("") { Failure = new SendFailure("down") };
        for (int i = 0; i < 20; i++)
        {
            bench.Send(Event($"g{i}", "e", bench.Seconds));
            bench.Pass(2, step: 2);
        }

        Assert.Equal(2, bench.Store.Receivers().Single().Waiting);
        bench.Failure = null;
        Assert.Equal([1, 19], bench.Pass().Select(alert => alert.Count));
        Assert.Null(bench.Store.Problem());
    }

    [Fact]
    public void An_alert_is_given_up_after_a_week_or_with_its_receiver()
    {
        using AlertBench bench = new("") { Failure = new SendFailure("down") };
        bench.Send(Event("a", "1"));
        bench.Pass();
        bench.Send(Event("b", "2", 5));
        bench.Pass();
        Assert.Equal(0, bench.Store.Tidy());

        bench.Restart(8 * 86_400);
        Assert.Equal(1, bench.Store.Tidy());
        Assert.Equal(1, new AlertStore(bench.Database, [], TimeProvider.System).Tidy());
        Assert.Equal(
            ["No rule names its receiver any more.", "It was not taken in 7 days."], bench.Store.Recent(9).Select(one => one.Problem));
    }

    [Fact]
    public void An_alert_that_is_refused_for_its_content_makes_way()
    {
        using AlertBench bench = new("") { Failure = new SendFailure("400", OfContent: true) };
        bench.Send(Event("a", "1"));
        bench.Pass(5);
        Assert.Equal("sending", bench.Store.Recent(10).Single().State);

        bench.Send(Event("b", "2", 5));
        bench.Pass(0);
        bench.Failure = null;
        Assert.Equal(["sag at b"], bench.Titles());
        Assert.Equal(["sent", "failed"], bench.Store.Recent(10).Select(alert => alert.State));
    }
}

using PmuEdge.Analytics;

namespace PmuEdge.Messaging.Tests;

public sealed class AddressingTests
{
    [Theory]
    [InlineData("mqtt://broker", "mqtt://broker:1883")]
    [InlineData(" MQTTS://Broker.example/ ", "mqtts://broker.example:8883")]
    [InlineData("mqtt://[::1]:1884", "mqtt://[::1]:1884")]
    [InlineData("mqtt://north:secret@broker:9", "mqtt://broker:9")]
    public void A_url_gets_its_default_port_and_prints_without_credentials(string url, string printed) =>
        Assert.Equal(printed, BrokerAddress.Parse(url).ToString());

    [Theory]
    [InlineData("broker:1883")]
    [InlineData("http://north:secret@broker")]
    [InlineData("mqtt://north:se/cret@broker")]
    [InlineData("mqtt://north:secret@broker:70000")]
    [InlineData("mqtt://broker/topic")]
    [InlineData("mqtt://")]
    public void A_bad_url_is_refused_with_the_right_form_and_no_password(string url)
    {
        string message = Assert.Throws<InputException>(() => BrokerAddress.Parse(url)).Message;

        Assert.Contains("mqtt://HOST", message);
        Assert.DoesNotContain("cret", message);
    }

    [Theory]
    [InlineData("")]
    [InlineData("a/b")]
    [InlineData("a+")]
    [InlineData("#")]
    [InlineData("$SYS")]
    [InlineData("a\0")]
    public void A_name_that_would_change_a_topic_is_refused_and_can_be_mended(string name)
    {
        Assert.Throws<ArgumentException>(() => new Topics().For(name, TopicKind.Event));
        Assert.Null(Topics.NameProblem(Topics.NameFrom(name)));
    }

    [Fact]
    public void A_topic_parses_back_under_its_own_prefix_only()
    {
        Topics topics = new("grid/west");

        Assert.Equal(("Süd-1", TopicKind.Health), topics.Parse(topics.For("Süd-1", TopicKind.Health)));
        Assert.Null(topics.Parse("grid/western/a/event"));
        Assert.Null(topics.Parse("grid/west/a/b/event"));
        Assert.NotNull(Topics.PrefixProblem("grid//west"));
    }

    [Fact]
    public void Waits_grow_with_jitter_to_thirty_seconds_at_most()
    {
        Backoff backoff = new(new Random(1));
        double[] waits = [.. Enumerable.Range(0, 100).Select(_ => backoff.Next().TotalSeconds)];
        backoff.Reset();

        Assert.InRange(waits[0], 0.25, 0.5);
        Assert.All(waits[6..], wait => Assert.InRange(wait, 15, 30));
        Assert.Equal(waits.Length, waits.Distinct().Count());
        Assert.InRange(backoff.Next().TotalSeconds, 0.25, 0.5);
    }
}

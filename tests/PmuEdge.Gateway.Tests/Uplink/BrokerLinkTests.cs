using System.Net;
using System.Net.Sockets;
using PmuEdge.Gateway.Storage;
using PmuEdge.Gateway.Uplink;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Uplink;

public sealed class BrokerLinkTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly CapturedLog _log = new();
    private readonly Outbox _outbox;
    private GatewaySettings _settings = new() { Gateway = SampleEvent.Gateway };
    private BrokerLink? _link;

    public BrokerLinkTests() =>
        _outbox = new Outbox(_folder.File("state"), GatewaySettings.DefaultOutboxBytes, SampleEvent.Gateway, _log.Log);

    public void Dispose()
    {
        _link?.Stop(TimeSpan.FromSeconds(1));
        _outbox.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData(false, "")]
    [InlineData(true, "")]
    [InlineData(false, "max_inflight_messages 1")]
    [InlineData(false, "retain_available false")]
    public void A_backlog_goes_in_order_between_birth_and_goodbye(bool mqtt311, string brokerSetting)
    {
        using Mosquitto broker = new(new() { Extra = brokerSetting });
        using Subscriber all = broker.Subscribe();
        Add(1, 200);

        Start(At(broker.Port) with { Mqtt311 = mqtt311 });
        all.WaitFor("/event", 200);
        _link!.Stop(Wait.Patience);

        all.WaitFor("/status", 2);
        Assert.Equal(Enumerable.Range(1, 200), all.On("pmuedge/north/event").Select(SampleEvent.NumberOf));
        Assert.Equal(("online", "stopped"), (all.On("")[0]["status"], all.On("")[^1]["reason"]));
        Assert.Equal((0, 200), (_outbox.Waiting, _link.EventsSent));
    }

    [Fact]
    public void Status_and_health_are_retained_and_events_are_not()
    {
        using Mosquitto broker = new();
        using Subscriber early = broker.Subscribe();
        Add(1, 1);
        Start(At(broker.Port));
        Wait.Until(() => _outbox.Waiting == 0, "delivery");

        using Subscriber late = broker.Subscribe();

        Assert.True(late.WaitFor("/status")[0].Retained && late.WaitFor("/health")[0].Retained);
        Assert.Empty(late.On("/event"));
    }

    [Fact]
    public void With_status_and_health_off_only_events_are_sent_under_the_prefix()
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _settings = _settings with { Publish = new() { Status = false, Health = false, Topics = new("grid/west") } };
        Add(1, 1);
        Start(At(broker.Port));

        all.WaitFor("/event");

        Assert.Equal("grid/west/north/event", Assert.Single(all.On("")).Topic);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_link_that_swallows_packets_is_given_up_and_the_event_sent_again(bool upward)
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        using FaultyLink relay = new(broker.Port);
        Start(At(relay.Port) with { Timeout = TimeSpan.FromSeconds(1) });
        all.WaitFor("/health");

        (relay.SwallowUp, relay.SwallowDown) = (upward, !upward);
        Add(1, 3);
        _log.WaitFor("stopped answering");
        Assert.Equal(3, _outbox.Waiting);
        (relay.SwallowUp, relay.SwallowDown) = (false, false);

        all.WaitFor("/event", message => SampleEvent.NumberOf(message) == 3);
        Assert.Equal([1, 2, 3], all.On("/event").DistinctBy(message => message.Payload).Select(SampleEvent.NumberOf));
        Assert.Contains(all.On("/status"), status => status["reason"] == "lost");
        Assert.Equal("online", all.On("/status")[^1]["status"]);
    }

    [Fact]
    public void An_idle_link_is_pinged_as_often_as_the_broker_demands()
    {
        using Mosquitto broker = new(new() { Extra = "max_keepalive 10\nlog_type all" });
        using FaultyLink relay = new(broker.Port);
        Start(At(relay.Port) with { KeepAlive = TimeSpan.FromHours(1), Timeout = TimeSpan.FromSeconds(2) });

        Wait.Until(() => broker.Log.Contains("PINGREQ from pmuedge-north"), () => broker.Log);
        Assert.DoesNotContain("exceeded timeout", broker.Log);
    }

    [Fact]
    public void A_dead_link_is_noticed_with_nothing_to_send()
    {
        using Mosquitto broker = new();
        using FaultyLink relay = new(broker.Port);
        Start(At(relay.Port) with { KeepAlive = TimeSpan.FromSeconds(1), Timeout = TimeSpan.FromSeconds(1) });
        Wait.Until(() => _link!.Delivering, "a connection");

        relay.SwallowDown = true;

        _log.WaitFor("stopped answering");
    }

    [Fact]
    public void A_broker_that_denies_status_and_health_still_gets_events()
    {
        using Mosquitto broker = new(new() { Acl = "topic write pmuedge/north/event" });
        using Subscriber all = broker.Subscribe();
        Add(1, 2);
        Start(At(broker.Port));

        all.WaitFor("/event", 2);

        Assert.Contains("pmuedge/north/status", _link!.Warning);
        Assert.True(_link.Delivering);
    }

    [Fact]
    public void A_broker_that_hangs_up_on_each_denial_gets_whole_events_once_it_allows_them()
    {
        // Debian 12's Mosquitto does so when its queues have no limit.
        MosquittoOptions strict = new() { Acl = "topic write elsewhere", Extra = "max_queued_messages 0" };
        using Mosquitto broker = new(strict);
        using Subscriber all = broker.Subscribe();
        _outbox.Add(SampleEvent.Json(1, points: 20), SampleEvent.Json(2));
        Start(At(broker.Port));
        const string Denial = "denied the publish to pmuedge/north/event";
        Wait.Until(() => _link!.Problem?.Contains(Denial) == true, () => $"the denial, not: {_link!.Problem}");
        Wait.Until(() => _log.Count("denied the publish") > 0, "the log");

        broker.Restart(strict with { Acl = "topic write pmuedge/north/event" });

        byte[] whole = EventNumber.Add(SampleEvent.Json(1, points: 20), 1, _outbox.Id);
        Assert.Equal(whole, System.Text.Encoding.UTF8.GetBytes(all.WaitFor("/event", 2)[0].Payload));
    }

    [Fact]
    public async Task A_broker_that_drops_every_connection_is_not_logged_each_time()
    {
        using TcpListener broker = new(IPAddress.Loopback, 0);
        broker.Start();
        Start(At(((IPEndPoint)broker.LocalEndpoint).Port));

        for (int connection = 0; connection < 5; connection++)
        {
            using Socket client = await broker.AcceptSocketAsync(TestContext.Current.CancellationToken);
            byte[] heard = new byte[1000], welcome = [0x20, 3, 0, 0, 0];
            client.Receive(heard);
            client.Send(welcome);
            client.Receive(heard);
        }

        Assert.Equal((2, 2), (_log.Count("connected to"), _log.Count("closed the connection")));
    }

    [Theory]
    [InlineData("max_packet_size 3000")]
    [InlineData("message_size_limit 3000")]
    public void An_event_too_large_for_the_broker_goes_with_less_detail(string limit)
    {
        using Mosquitto broker = new(new() { Extra = limit });
        using Subscriber all = broker.Subscribe();
        _outbox.Add(SampleEvent.Json(1, points: 60), SampleEvent.Json(2));
        Start(At(broker.Port));

        IReadOnlyList<Received> events = all.WaitFor("/event", 2);

        Assert.Equal([SampleEvent.Numbered(1).Id, SampleEvent.Numbered(2).Id], events.Select(message => message["id"]));
    }

    [Fact]
    public void An_event_that_the_broker_will_never_take_does_not_block_the_others()
    {
        using Mosquitto broker = new(new() { Extra = "message_size_limit 400" });
        using Subscriber all = broker.Subscribe();
        _outbox.Add(EventCodec.Encode(SampleEvent.Numbered(1) with { Station = new string('x', 250) }));
        Add(2, 3);
        Start(At(broker.Port));

        Assert.Equal([2, 3, 4], all.WaitFor("/event", 3).Select(SampleEvent.NumberOf));
        Wait.Until(() => _outbox.Waiting == 0, "an empty outbox");
        Assert.Equal(1, _outbox.Dropped);
        Assert.Equal(1, _log.Count(SampleEvent.Numbered(1).Id));
    }

    [Fact]
    public void Events_kept_under_an_old_name_match_the_new_topic_and_keep_their_ids()
    {
        using Mosquitto broker = new();
        using Subscriber all = broker.Subscribe();
        _settings = _settings with { Gateway = "northeast" };
        Add(1, 1);
        Start(At(broker.Port));

        Received sent = all.WaitFor("pmuedge/northeast/event")[0];

        Assert.Equal(("northeast", SampleEvent.Numbered(1).Id), (sent["gateway"], sent["id"]));
    }

    [Fact]
    public void Flapping_health_is_sent_at_once_at_first_and_then_once_a_minute()
    {
        SteppedClock clock = new();
        HealthSchedule schedule = new(TimeSpan.FromMinutes(5), clock);
        int SentInAnHour(bool changed) => Enumerable.Range(0, 3600).Count(_ =>
        {
            bool due = schedule.Wait(changed) <= TimeSpan.Zero;
            (due ? schedule : null)?.Sent();
            clock.Seconds++;
            return due;
        });

        Assert.Equal(12, SentInAnHour(changed: false));
        Assert.InRange(SentInAnHour(changed: true), 60 + HealthSchedule.Burst - 1, 60 + HealthSchedule.Burst + 1);
    }

    [Fact]
    public void Requests_are_limited_in_rate_and_in_what_they_bring()
    {
        SteppedClock clock = new();
        Requests requests = new(_outbox, _log.Log, clock);
        _outbox.Add([.. Enumerable.Range(1, 300).Select(number => SampleEvent.Json(number, points: 70))]);
        while (_outbox.Next(0) is { } next)
        {
            _outbox.MarkSent(next);
        }

        RequestMessage all = new() { OutboxId = _outbox.Id, Resend = [new(1, 1000)] };
        (int taken, long bytes) = (0, 0);
        for (; clock.Seconds < 100; clock.Seconds++)
        {
            for (; requests.Wait <= TimeSpan.Zero; taken++)
            {
                for (requests.Take(MessageJson.ToUtf8(all, MessageJson.Default.RequestMessage)); requests.NextResend() is { } again;)
                {
                    bytes += again.Json.Length;
                }
            }
        }

        Assert.InRange(taken, 215, 220);
        Assert.InRange(bytes / (4.0 * _outbox.MaxBytes), 1, 1.01);
        Assert.InRange(_log.ToString().Split('\n').Length, 10, 12);
    }

    private static BrokerOptions At(int port) => new() { Address = new BrokerAddress("127.0.0.1", port, Tls: false) };

    private void Add(int first, int count)
    {
        _outbox.Add([.. Enumerable.Range(first, count).Select(number => SampleEvent.Json(number))]);
        _link?.EventsAdded();
    }

    private void Start(BrokerOptions options)
    {
        HealthMessage health = new() { Gateway = _settings.Gateway, Version = "1", State = GatewayState.Ok };
        _link = new BrokerLink(_settings, options, _outbox, new(_settings, _outbox.Folder, _log.Log), new News(health), _log.Log);
        _link.Start();
    }

    private sealed class News(HealthMessage fixedHealth) : IGatewayNews
    {
        public HealthMessage HealthToPublish() => fixedHealth;

        public void HealthDelivered(HealthMessage health)
        {
        }

        public IReadOnlyList<UnwatchedReport> LatestSpans() => [];

        public bool IsRecordPending(string id) => false;

        public void OutboxChanged()
        {
        }
    }
}

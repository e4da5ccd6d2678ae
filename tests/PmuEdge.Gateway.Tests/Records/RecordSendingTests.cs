using System.Text;
using PmuEdge.Gateway.Storage;
using PmuEdge.Gateway.Uplink;
using PmuEdge.Messaging;
using PmuEdge.Settings;

namespace PmuEdge.Gateway.Tests.Records;

public sealed class RecordSendingTests : IDisposable, IGatewayNews
{
    private static readonly string Id = SampleEvent.Numbered(1).Id;

    private readonly GatewaySettings _settings = new() { Gateway = SampleEvent.Gateway, Records = new() { Send = true } };
    private readonly TempFolder _folder = new();
    private readonly CapturedLog _log = new();
    private readonly Outbox _outbox;
    private readonly string _path;
    private readonly byte[] _file;
    private BrokerLink? _link;

    public RecordSendingTests()
    {
        _outbox = new Outbox(_folder.Path, GatewaySettings.DefaultOutboxBytes, SampleEvent.Gateway, _log.Log);

        // Most of a minute's sending, so that a test can act in the middle of it.
        _file = SampleRecord.Bytes(SampleRecord.Of(1, frames: 60_000));
        _path = Path.Combine(Directory.CreateDirectory(_folder.File("records")).FullName, $"{Id}.info.cff");
        File.WriteAllBytes(_path, _file);
    }

    public void Dispose()
    {
        _link?.Stop(TimeSpan.FromSeconds(1));
        _outbox.Dispose();
        _folder.Dispose();
    }

    /// <summary>Publishes a request, and returns once the broker has it.</summary>
    internal static void Ask(Mosquitto broker, string id, int offset = 0)
    {
        string json = $$$"""{"record":{"id":"{{{id}}}","offset":{{{offset}}}}}""";
        string[] arguments = ["-h", "127.0.0.1", "-p", $"{broker.OpenPort}", "-q", "1", "-t", "pmuedge/north/request", "-m", json];
        Assert.Equal(0, ChildProcess.Run(Needs.Program("mosquitto_pub", "mosquitto-clients"), arguments).ExitCode);
    }

    [Fact]
    public void A_record_resumes_after_a_broken_link_and_an_event_overtakes_it()
    {
        using Mosquitto broker = new(new() { Extra = "max_packet_size 3500" });
        using Subscriber all = Start(broker);
        Ask(broker, Id);
        all.WaitFor("/record", 3);
        broker.Restart();
        all.WaitFor("/status", _ => all.On("/status").Count(one => one["status"] == "online") >= 2);

        int reached = Pieces(all).Max(End);
        Ask(broker, Id, reached);
        Wait.Until(() => Pieces(all).Max(End) > reached, "more pieces");
        AddEvent(5);
        all.WaitFor("/event");
        byte[] start = [.. Pieces(all).DistinctBy(piece => piece.Offset).SelectMany(piece => piece.Data!)];
        Ask(broker, Id, _file.Length - 5000);
        Wait.Until(() => Pieces(all).Max(End) == _file.Length, "the last piece");

        Assert.InRange(start.Length, reached, _file.Length - 5000);
        Assert.True(_file.AsSpan().StartsWith(start) && _file.AsSpan().EndsWith(Pieces(all)[^1].Data));
        uint checksum = Crc32C.Of(_file);
        Assert.All(Pieces(all), piece => Assert.Equal((_file.Length, checksum), (piece.TotalBytes, piece.Checksum)));
    }

    [Fact]
    public void A_broker_that_forbids_the_topic_still_gets_events_on_the_same_connection()
    {
        using Mosquitto broker = new(new()
        {
            Acl = "topic read pmuedge/north/request\n" + string.Join('\n', "event status health".Split(' ').Select(
                leaf => $"topic write pmuedge/north/{leaf}")),
        });
        using Subscriber all = Start(broker);

        Ask(broker, Id);
        _log.WaitFor("denied the publish to pmuedge/north/record");
        AddEvent(5);

        all.WaitFor("/event");
        Assert.Equal((1, 1, true), (_log.Count("connected to"), _log.Count("denied"), _link!.Delivering));
        Assert.Contains("ACL", _link.Warning);
    }

    [Fact]
    public void A_request_for_a_record_leaves_the_resends_alone()
    {
        Requests requests = new(_outbox, _log.Log, TimeProvider.System);
        AddEvent(1);
        _outbox.MarkSent(_outbox.Next(0)!);
        RecordRequest? Take(RequestMessage request) => requests.Take(MessageJson.ToUtf8(request, MessageJson.Default.RequestMessage));

        Assert.Null(Take(new() { OutboxId = _outbox.Id, Resend = [new(1, 1)] }));
        Assert.Equal(new RecordRequest(Id, 7), Take(new() { Record = new(Id, 7) }));
        Assert.Null(Take(new() { Record = new($"../{Id}") }));

        Assert.Equal(1, requests.NextResend()?.Sequence);
    }

    [Fact]
    public void Each_state_is_told_and_pieces_are_limited_by_the_second_and_by_the_day()
    {
        SteppedClock clock = new();
        RecordSender sender = new(_settings, _folder.File("records"), id => id == SampleEvent.Numbered(2).Id, _log.Log.Write, clock);
        RecordPiece? Next() => sender.Next(int.MaxValue) is { } json ? RecordPiece.Parse(json)! : null;
        RecordPiece Answer(int number, int offset = 0)
        {
            clock.Seconds++;
            sender.Want(new RecordRequest(SampleEvent.Numbered(number).Id, offset));
            return Next()!;
        }

        Assert.Equal((RecordState.Pending, RecordState.None, null), (Answer(2).State, Answer(3).State, Next()));
        Assert.Equal((_file.Length, 0), Answer(1, _file.Length + 1) is var end ? (end.Offset, end.Data!.Length) : default);
        byte[]?[] second = [];
        void SendForASecond()
        {
            Answer(1);
            second = [.. Enumerable.Range(0, 90).Select(_ => sender.Next(int.MaxValue))];
        }

        SendForASecond();
        Assert.Equal(RecordSender.PiecesPerSecond - 1, second.Count(json => json is not null));
        while (clock.Seconds < 1000 && _log.Count("must wait") == 0)
        {
            SendForASecond();
        }

        Assert.Equal(RecordState.Busy, RecordPiece.Parse(second.LastOrDefault(json => json is not null))?.State);
        Assert.InRange(clock.Seconds * RecordSender.PiecesPerSecond * RecordPiece.MaxDataBytes / (double)RecordSender.BytesPerDay, 1, 1.03);
        File.WriteAllBytes(_path, _file[..^1]);
        Assert.Equal((RecordState.None, 1), (Answer(1).State, _log.Count("cut short")));
    }

    HealthMessage IGatewayNews.HealthToPublish() => new() { Gateway = _settings.Gateway, Version = "1", State = GatewayState.Ok };

    void IGatewayNews.HealthDelivered(HealthMessage health)
    {
    }

    IReadOnlyList<UnwatchedReport> IGatewayNews.LatestSpans() => [];

    bool IGatewayNews.IsRecordPending(string id) => false;

    void IGatewayNews.OutboxChanged()
    {
    }

    private static int End(RecordPiece piece) => piece.Offset!.Value + piece.Data!.Length;

    private static RecordPiece[] Pieces(Subscriber all) =>
        [.. all.On("/record").Select(message => RecordPiece.Parse(Encoding.UTF8.GetBytes(message.Payload))!)];

    private void AddEvent(int number)
    {
        _outbox.Add(SampleEvent.Json(number));
        _link?.EventsAdded();
    }

    /// <summary>Returns once the gateway has subscribed, which it does before its birth notice.</summary>
    private Subscriber Start(Mosquitto broker)
    {
        Subscriber all = broker.Subscribe();
        BrokerOptions options = new() { Address = new("127.0.0.1", broker.Port, Tls: false) };
        _link = new BrokerLink(_settings, options, _outbox, new(_settings, _outbox.Folder, _log.Log), this, _log.Log);
        _link.Start();
        all.WaitFor("/status");
        return all;
    }
}

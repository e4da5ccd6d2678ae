using System.Buffers;
using System.Net;
using System.Text;
using System.Text.Json;
using System.Threading.Channels;
using MQTTnet.Protocol;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

/// <summary>The test plays the gateway, so that it can answer as badly as a link or a card can.</summary>
public sealed class RecordTests : IAsyncLifetime
{
    private const string Id = "20250301T120000000Z-0123456789abcdef", Name = "250301,115959000,0,NORTH,a,ACME";
    private const string Route = "api/events/1/record";
    private const int Piece = RecordPiece.MaxDataBytes, Frames = 600;

    private const string Cfg =
        "NORTH,a,2013\r\n2,2A,0D\r\n1,=N:VB,Bm,L1,V,1,0,0,0,9,1,1,P\r\n2,N:Frequency,F,L1,Hz,1,0,0,0,60,1,1,P\r\n50\r\n1\r\n50,600\r\n"
        + "01/03/2025,11:59:59.000000\r\n01/03/2025,12:00:00.000000\r\nFLOAT32\r\n1\r\n0,0\r\n0,0\r\n";

    private static readonly byte[] Dat =
    [
        .. Enumerable.Range(0, Frames).SelectMany(row => (byte[])
        [
            .. BitConverter.GetBytes(row + 1), .. BitConverter.GetBytes(row * 20_000), .. BitConverter.GetBytes(row + 0.1f),
            .. BitConverter.GetBytes(row == 1 ? float.NaN : 50f),
        ]),
    ];

    private static readonly byte[] Cff =
    [
        .. Encoding.ASCII.GetBytes($"--- file type: CFG ---\r\n{Cfg}--- file type: HDR ---\r\nNote\r\n"),
        .. Encoding.ASCII.GetBytes($"--- file type: DAT BINARY: {Dat.Length} ---\r\n"), .. Dat,
    ];

    private readonly Channel<RecordRequest> _requests = Channel.CreateUnbounded<RecordRequest>();
    private TestServer _server = null!;

    public async ValueTask InitializeAsync()
    {
        _server = await StartAsync();
        _server.Broker.InterceptingPublishAsync += seen =>
            seen.ApplicationMessage.Topic == "pmuedge/a/request"
            && RequestMessage.Parse(seen.ApplicationMessage.Payload.ToArray())?.Record is { } request
                ? _requests.Writer.WriteAsync(request).AsTask()
                : Task.CompletedTask;
        await _server.SendAsync(Event("a", Id));
    }

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Fact]
    public async Task A_record_goes_on_after_a_lost_piece_and_a_restart_and_is_offered_in_every_form()
    {
        await AskAsync();
        await SendAsync(Data(0), Data(0), Data(2 * Piece));
        Assert.Equal(new RecordRequest(Id, Piece), await NextRequestAsync(skipping: 0));
        await SendAsync(Data(Piece));
        await _server.RestartAsync();
        Assert.Equal(new RecordRequest(Id, 2 * Piece), await NextRequestAsync(skipping: Piece));
        Assert.Equal(("fetching", 2 * Piece), await StateAsync());
        Assert.Equal(HttpStatusCode.NotFound, (await _server.Http.GetAsync($"{Route}.cff")).StatusCode);
        await SendAsync(Data(2 * Piece), Data(3 * Piece));

        Assert.Equal(("ready", Cff.Length), await StateAsync());
        using HttpResponseMessage whole = await _server.Http.GetAsync($"{Route}.cff");
        Assert.Equal($"{Name}.cff", whole.Content.Headers.ContentDisposition?.FileName);
        Assert.Equal(Cff, await whole.Content.ReadAsByteArrayAsync());
        Assert.Equal(Cfg, await _server.Http.GetStringAsync($"{Route}.cfg"));
        Assert.Equal(Dat, await _server.Http.GetByteArrayAsync($"{Route}.dat"));
        string[] csv = (await _server.Http.GetStringAsync($"{Route}.csv")).TrimEnd().Split("\r\n");
        Assert.Equal("Timestamp,\"'=N:VB Magnitude (V)\",\"N:Frequency (Hz)\"", csv[0]);
        Assert.Equal((Frames + 1, "2025-03-01T11:59:59.020000Z,1.1,"), (csv.Length, csv[2]));
        Assert.Equal("[-0.98,1.1,null]", (await _server.GetAsync($"{Route}.json")).GetProperty("rows")[1].GetRawText());

        _server.Clock.Now += TimeSpan.FromDays(400);
        await _server.RestartAsync();
        await UntilAsync(async () => await _server.ListAsync("api/events") is [], "retention");
        using Sql sql = TestDatabase.Connect(_server.Database);
        Assert.Equal(0, sql.Number("SELECT (SELECT count(*) FROM records) + (SELECT count(*) FROM record_pieces)"));
    }

    [Fact]
    public async Task Only_the_wanted_record_of_the_event_s_own_gateway_is_taken()
    {
        string other = Id.Replace('f', '0');
        await _server.SendAsync(Event("a", other), Event("b", Id));
        await AskAsync();

        await SendAsync(Data(0) with { Id = other }, Data(0) with { Gateway = "b" }, Data(0) with { Name = "../x" });
        await _server.PublishAsync("b/record", MessageJson.ToUtf8(Data(0), MessageJson.Default.RecordPiece));
        await SendAsync(Data(0) with { TotalBytes = RecordPiece.MaxTotalBytes + 1 }, Data(0) with { Data = [1] });

        Assert.Equal([("asked", 0), ("not_asked", 0), ("not_asked", 0)], [await StateAsync(), await StateAsync(2), await StateAsync(3)]);
        await SendAsync(Data(0));
        await _server.Http.DeleteAsync(Route);
        await SendAsync(Data(Piece));
        Assert.Equal(("not_asked", 0), await StateAsync());
    }

    [Fact]
    public async Task A_file_that_changes_or_fails_its_checksum_is_begun_anew_and_at_last_called_damaged()
    {
        RecordPiece spoilt = Data(0, [1, 2, 3]) with { Checksum = 7 };
        await AskAsync();

        await SendAsync(Data(0), Data(Piece) with { Checksum = 7 });
        Assert.Equal(0, (await NextRequestAsync()).Offset);
        await SendAsync(spoilt);
        Assert.Equal(("asked", 0), await StateAsync());
        await SendAsync(spoilt);
        Assert.Equal(("damaged", 0), await StateAsync());

        await _server.Http.PutAsync(Route, null);
        await SendAsync(Data(0, [1, 2, 3]));
        Assert.Equal([1, 2, 3], await _server.Http.GetByteArrayAsync($"{Route}.cff"));
        foreach (string form in (string[])["cfg", "dat", "csv", "json"])
        {
            Assert.Equal(HttpStatusCode.UnprocessableEntity, (await _server.Http.GetAsync($"{Route}.{form}")).StatusCode);
        }
    }

    [Fact]
    public async Task Each_reason_for_no_record_is_told_with_its_cure()
    {
        await AskAsync();
        _server.Clock.Now += TimeSpan.FromSeconds(20);
        await ExpectAsync("no_answer", "write pmuedge/a/record");
        await TellAsync("health", """{"state": "ok"}""");
        await ExpectAsync("no_answer", "too old");
        await TellAsync("health", """{"state": "ok", "records": {}, "ledger": {"takes_requests": false}}""");
        await ExpectAsync("no_answer", "enabled = true");
        await TellAsync("status", "offline");
        await ExpectAsync("no_answer", "offline");
        await TellAsync("status", "online");
        Assert.Equal(Id, (await NextRequestAsync()).Id);

        (RecordState Answer, string State, string Words)[] cases =
        [
            (RecordState.Pending, "pending", "not finished yet"), (RecordState.Busy, "busy", "asks again"),
            (RecordState.Refused, "refused", "send = true"), (RecordState.None, "gone", "max_bytes"),
        ];
        foreach ((RecordState answer, string state, string words) in cases)
        {
            await _server.Http.PutAsync(Route, null);
            await SendAsync(new RecordPiece("a", Id, answer));
            await ExpectAsync(state, words);
        }

        await _server.Http.PutAsync(Route, null);
        _server.Clock.Now += TimeSpan.FromDays(8);
        await SendAsync(Data(0));
        await ExpectAsync("given_up", "7 days");
    }

    [Fact]
    public async Task Records_of_one_gateway_take_turns_within_the_bounds_on_wishes_and_room()
    {
        await _server.RestartAsync(options => options with { RecordBytes = Cff.Length + 2 });
        await _server.SendAsync([.. Enumerable.Range(1, FetchStore.MostWantedOfGateway).Select(i => Event("a", $"{Id}-{i}"))]);
        await _server.SendAsync(Event("a", "of another sender"));
        List<HttpStatusCode> answers = [];
        for (int number = 1; number <= FetchStore.MostWantedOfGateway + 2; number++)
        {
            answers.Add((await _server.Http.PutAsync($"api/events/{number}/record", null)).StatusCode);
        }

        Assert.Equal([HttpStatusCode.OK, HttpStatusCode.TooManyRequests, HttpStatusCode.Conflict], answers[^3..]);
        Assert.Equal(Id, (await NextRequestAsync()).Id);
        Assert.Equal(("queued", 0), await StateAsync(2));
        await SendAsync(Data(0), Data(Piece), Data(2 * Piece), Data(3 * Piece));
        RecordRequest next;
        while ((next = await NextRequestAsync()).Id == Id)
        {
        }

        await SendAsync(Data(0, [1, 2, 3]) with { Id = next.Id });
        Assert.Equal([("ready", Cff.Length), ("no_room", 0)], [await StateAsync(), await StateAsync(2)]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_broker_that_refuses_the_topic_or_hangs_up_on_it_still_delivers_events(bool hangsUp)
    {
        TaskCompletionSource refused = new();
        _server.Broker.InterceptingSubscriptionAsync += wish =>
        {
            if (wish.TopicFilter.Topic == "pmuedge/+/record")
            {
                (wish.ProcessSubscription, wish.CloseConnection) = (false, hangsUp);
                wish.Response.ReasonCode = MqttSubscribeReasonCode.NotAuthorized;
                refused.TrySetResult();
            }

            return Task.CompletedTask;
        };

        await _server.Http.PutAsync(Route, null);
        await refused.Task.WaitAsync(Wait.Patience);

        // This broker keeps no session, so what is sent between connections is lost.
        await UntilAsync(
            async () =>
            {
                await _server.PublishAsync("a/event", Event("a", "later").ToJsonString());
                return await _server.ListAsync("api/events?id=later") is [_];
            },
            "an event");
        await UntilAsync(async () => hangsUp || (await _server.GetAsync(Route)).Text("message")!.Contains("ACL"), "the refusal to show");
        Assert.Equal(0, _requests.Reader.Count);
    }

    [Fact]
    public async Task Another_site_cannot_ask()
    {
        using HttpRequestMessage request = new(HttpMethod.Put, Route) { Headers = { { "Sec-Fetch-Site", "cross-site" } } };

        Assert.Equal(HttpStatusCode.Forbidden, (await _server.Http.SendAsync(request)).StatusCode);
        Assert.Equal(("not_asked", 0), await StateAsync());
    }

    private static RecordPiece Data(int offset, byte[]? file = null) => new("a", Id, RecordState.Data)
    {
        Name = Name,
        TotalBytes = (file ??= Cff).Length,
        Checksum = Crc32C.Of(file),
        Offset = offset,
        Data = file[offset..Math.Min(offset + Piece, file.Length)],
    };

    private async Task AskAsync()
    {
        (await _server.Http.PutAsync(Route, null)).EnsureSuccessStatusCode();
        Assert.Equal(new RecordRequest(Id, 0), await NextRequestAsync());
    }

    /// <param name="skipping">The offset of repeats that a slow machine may have had time for.</param>
    private async Task<RecordRequest> NextRequestAsync(int? skipping = null)
    {
        RecordRequest request = await _requests.Reader.ReadAsync().AsTask().WaitAsync(Wait.Patience);
        return request.Offset == skipping ? await NextRequestAsync(skipping) : request;
    }

    private async Task SendAsync(params RecordPiece[] pieces)
    {
        foreach (RecordPiece piece in pieces)
        {
            await _server.PublishAsync($"{piece.Gateway}/record", MessageJson.ToUtf8(piece, MessageJson.Default.RecordPiece));
        }

        await _server.SendAsync();
    }

    private async Task TellAsync(string topic, string payload)
    {
        await _server.PublishAsync($"a/{topic}", payload);
        await _server.SendAsync();
    }

    private async Task<(string?, int)> StateAsync(int number = 1)
    {
        JsonElement record = await _server.GetAsync($"api/events/{number}/record");
        return (record.Text("state"), (int)record.Number("bytes")!.Value);
    }

    private async Task ExpectAsync(string state, string words)
    {
        JsonElement record = await _server.GetAsync(Route);
        Assert.Equal(state, record.Text("state"));
        Assert.Contains(words, record.Text("message"));
    }
}

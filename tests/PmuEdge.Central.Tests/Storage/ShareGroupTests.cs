using System.Text.Json;
using MQTTnet;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.CentralProcess;

namespace PmuEdge.Central.Tests.Storage;

[Trait(TestDatabase.Runs, TestDatabase.Once)]
public sealed class ShareGroupTests
{
    private const int Kill = 9, Freeze = 19;

    [Theory]
    [InlineData(Kill)]
    [InlineData(Freeze)]
    public async Task When_the_leader_fails_the_other_takes_over_and_asks_again_for_its_share(int signal)
    {
        using Mosquitto broker = new();
        string[] flags = ["--database", PostgresCluster.Shared.NewDatabase(), "--share-group", "centre"];
        using CentralProcess first = new(broker.Url, flags), second = new(broker.Url, flags);
        using IMqttClient gateway = await ConnectAsync(broker);
        int issued = 0;
        Task Send(long number) => PublishAsync(gateway, "a/event", TestServer.Event(
            "a", $"{number}", number, $$"""{"sequence": {{number}}, "outbox_id": "box"}""").ToJsonString());
        async Task Answer(JsonElement request)
        {
            JsonElement[] ranges = request.Field("resend") is { ValueKind: JsonValueKind.Array } all ? [.. all.EnumerateArray()] : [];
            foreach (JsonElement range in ranges)
            {
                for (long number = (long)range.Number("first")!; number <= range.Number("last"); number++)
                {
                    await Send(number);
                }
            }

            string ledger = $$"""{"outbox_id": "box", "issued": {{issued}}, "held_from": 1, "takes_requests": true}""";
            await PublishAsync(gateway, "a/reply", $$"""{"ledger": {{ledger}}, "unwatched": []}""");
        }

        gateway.ApplicationMessageReceivedAsync += message =>
        {
            JsonElement request = JsonElement.Parse(message.ApplicationMessage.ConvertPayloadToString());
            _ = Task.Run(() => Answer(request));
            return Task.CompletedTask;
        };
        await gateway.SubscribeAsync("pmuedge/a/request");
        while (issued < 4)
        {
            await Send(++issued);
        }

        await Task.WhenAll(first.UntilStoredAsync(4), second.UntilStoredAsync(4));
        first.Process.Signal(signal);
        await PublishAsync(gateway, "b/status", "online");
        await Send(++issued);
        await Send(++issued);

        await second.UntilStoredAsync(6);
        await TestServer.UntilAsync(async () => (await second.GetAsync("api/summary")).Number("gateways") == 2, "the status");
        JsonElement account = (await second.GetAsync("api/gateways")).GetProperty("gateways").EnumerateArray()
            .Single(one => one.Text("gateway") == "a").GetProperty("account");
        Assert.Equal((6, 6, 6), (await second.CountAsync(), account.Number("found"), account.Number("stored")));
    }
}

using System.Net;
using System.Text.Json;
using PmuEdge.Messaging;
using static PmuEdge.Central.Tests.TestServer;

namespace PmuEdge.Central.Tests;

public sealed class EventListTests
{
    [Fact]
    public async Task Pages_of_100_run_newest_first_and_hold_still_while_events_arrive()
    {
        // Three to a second, so that a page ends among equal times.
        int[] order = [.. Enumerable.Range(0, 250)];
        new Random(1).Shuffle(order);
        await using TestServer server = await StartAsync();
        await server.SendAsync(order.Select(i => Event("a", $"{i}", i / 3)));

        List<int[]> pages = [];
        for (string? cursor = ""; cursor is not null;)
        {
            JsonElement page = await server.GetAsync($"api/events?cursor={cursor}");
            pages.Add([.. page.GetProperty("events").EnumerateArray().Select(one => int.Parse(one.Text("id")!))]);
            cursor = page.Text("next");
            await server.SendAsync(Event("a", $"-{pages.Count}", 1000));
        }

        int[] listed = [.. pages.SelectMany(page => page)];
        Assert.Equal([100, 100, 50], pages.Select(page => page.Length));
        Assert.Equal(order.Order(), listed.Order());
        Assert.Equal(listed.Select(i => i / 3).OrderDescending(), listed.Select(i => i / 3));
    }

    [Fact]
    public async Task Filters_narrow_the_list_alone_and_together()
    {
        await using TestServer server = await StartAsync();
        await server.SendAsync(
            Event("a", "3", 30, """{"score": 90}"""),
            Event("a", "1", 10, """{"label": "spike"}"""),
            Event("b'--", "2", 20),
            Event("a", "0"));
        await server.MarkAsync("0", "spike");

        (string Query, string Ids)[] cases =
        [
            ("", "3 2 1 0"), ("order=received", "0 2 1 3"), ("order=received&cursor=0_3", "1 3"), ("limit=2", "3 2"),
            ("gateway=b'--", "2"), ("label=spike", "1 0"), ("label=sag", "3 2"), ("marked=true", "0"), ("marked=false&gateway=a", "3 1"),
            ("from=2025-03-01T12:00:10Z&to=2025-03-01T12:00:30", "2 1"), ("from=2025-03-01T13:00:25+01:00", "3"),
            ("min_score=90", "3"), ("max_score=20&label=sag", "2"), ("gateway=nobody", ""),
        ];
        foreach ((string query, string ids) in cases)
        {
            Assert.Equal((query, ids), (query, string.Join(' ', await server.ListAsync($"api/events?{query}"))));
        }
    }

    [Fact]
    public async Task A_mistaken_request_is_told_what_is_wrong()
    {
        await using TestServer server = await StartAsync();
        (string Path, HttpStatusCode Status, string Complaint)[] cases =
        [
            ("api/events?gatway=a", HttpStatusCode.BadRequest, "The parameters are: gateway,"),
            ("api/events?min_score=NaN", HttpStatusCode.BadRequest, "must be a number"),
            ("api/events?from=yesterday", HttpStatusCode.BadRequest, "ISO 8601"),
            ("api/events?cursor=1", HttpStatusCode.BadRequest, "\"next\""),
            ("api/events?limit=0", HttpStatusCode.BadRequest, "from 1 up"),
            ("api/export/events.csv?label=a&label=b", HttpStatusCode.BadRequest, "only once"),
            ("api/events/5", HttpStatusCode.NotFound, "no event number 5"),
            ("api/nothing", HttpStatusCode.NotFound, "no GET /api/nothing"),
        ];
        foreach ((string path, HttpStatusCode status, string complaint) in cases)
        {
            using HttpResponseMessage response = await server.Http.GetAsync(path);
            Assert.Equal(status, response.StatusCode);
            Assert.Contains(complaint, JsonElement.Parse(await response.Content.ReadAsStringAsync()).Text("error"));
        }
    }
}

using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Analytics.Labels;
using PmuEdge.Central.Analysis;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>Groups of like events, and the naming of one. docs/api.md is the reference.</summary>
internal sealed class GroupRoutes(GroupStore store, DisturbanceStore disturbances, TimeProvider clock)
{
    private const int MostBytes = 128 * 1024;

    private readonly GroupFinder _finder = new(store);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/groups", async context => await context.Json(await _finder.AnswerAsync(), ApiJson.Default.GroupsAnswer));
        routes.MapPost("/api/groups/mark", Name);
    }

    private static long[] NumbersOf(JsonElement events)
    {
        long[] numbers = events.ValueKind != JsonValueKind.Array ? []
            : [.. events.EnumerateArray().Select(one => one.ValueKind == JsonValueKind.Number && one.TryGetInt64(out long it) ? it : 0)];
        return numbers.Length is > 0 and <= GroupFinder.MostEvents && numbers.All(number => number > 0)
            ? [.. numbers.Distinct()]
            : throw new RequestException($"\"events\" must list 1 to {GroupFinder.MostEvents} event numbers, as /api/groups gives them.");
    }

    /// <summary>The request names the events and not the group, whose members may have changed since the operator saw them.</summary>
    private async Task Name(HttpContext context)
    {
        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = MostBytes;
        (Mark mark, JsonElement body) = await MarkRequest.ReadAsync(context, clock, "events", "overwrite");
        long[] numbers = NumbersOf(body.Field("events"));
        bool overwrite = body.Field("overwrite").ValueKind switch
        {
            JsonValueKind.True => true,
            JsonValueKind.False or JsonValueKind.Undefined => false,
            _ => throw new RequestException("\"overwrite\" must be true or false."),
        };
        mark = mark with { Label = new Spellings(disturbances.Labels().Select(one => one.Label)).Of(mark.Label) };
        GroupMarking done = store.Mark(numbers, mark, overwrite);
        string others = overwrite ? "over any other marks" : $"and left {done.Kept} with other marks";
        context.Describe($"Marked a group of {done.Marked} events as {mark.Label}, {others}. Of events {string.Join(", ", numbers)}");
        await context.Json(done, ApiJson.Default.GroupMarking);
    }
}

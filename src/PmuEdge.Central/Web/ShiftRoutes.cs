using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <param name="Left">Those that have since got worse, or are not stored.</param>
internal sealed record SettledAnswer(IReadOnlyList<long> Done, IReadOnlyList<long> Left);

/// <summary>The start of a shift, and acknowledging and marking many disturbances at once.</summary>
internal sealed class ShiftRoutes(Database database, TimeProvider clock)
{
    private const int MostAtOnce = 1000;

    private readonly ShiftStore _shift = new(database, clock);
    private readonly DisturbanceStore _disturbances = new(database, clock);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/api/shift", Show);
        routes.MapPost("/api/acknowledge", async context =>
            await Settle(context, await JsonBody.ReadAsync(context, """{"numbers": [7, 8]}""", ["numbers"]), "Acknowledged", null));
        routes.MapPost("/api/mark", Mark);
    }

    private Task Show(HttpContext context)
    {
        Query query = new(context, "hours", "limit");
        int limit = query.Limit();
        (string Name, Ranking Ranking)[] lists =
        [
            ("open", _shift.Open(limit)),
            ("unacknowledged", _shift.Unacknowledged(limit)),
            ("recent", _shift.Since(clock.GetUtcNow().UtcDateTime - query.Hours(), limit)),
        ];
        Dictionary<long, StoredDisturbance> found =
            _disturbances.Numbered([.. lists.SelectMany(list => list.Ranking.Numbers).Distinct()]).ToDictionary(one => one.Number);
        return context.Json(json =>
        {
            json.WriteStartObject();
            foreach ((string name, Ranking ranking) in lists)
            {
                json.WriteStartObject(name);
                json.WriteNumber("count", ranking.Count);
                json.WriteBoolean("count_is_whole", ranking.Count < ShiftStore.MostCounted);
                json.WriteStartArray("disturbances");
                foreach (long number in ranking.Numbers.Where(found.ContainsKey))
                {
                    json.WriteDisturbance(found[number]);
                }

                json.WriteEndArray();
                json.WriteEndObject();
            }

            json.WriteEndObject();
        });
    }

    private async Task Mark(HttpContext context)
    {
        JsonElement body = await JsonBody.ReadAsync(
            context, """{"numbers": [7, 8], "label": "false_alarm"}""", ["numbers", "label", "confirm", "note"]);
        bool confirms = body.Field("confirm").ValueKind == JsonValueKind.True;
        if (confirms == (body.Text("label") is not null))
        {
            throw new RequestException("Give either a \"label\", or \"confirm\": true to keep each one's own.");
        }

        Mark mark = MarkRequest.Of(context, confirms ? "confirmed" : body.Text("label"), body.Text("note"), clock);
        string verb = $"Marked as {mark.Label}{(mark.Note is null ? "" : $" ({mark.Note})")}";
        await Settle(context, body, verb, label => confirms ? mark with { Label = label } : mark);
    }

    private Task Settle(HttpContext context, JsonElement body, string verb, Func<string, Mark>? markFor)
    {
        long[] numbers = [.. body
            .Items("numbers", MostAtOnce, "event numbers", item => item.ValueKind == JsonValueKind.Number && item.TryGetInt64(out _))
            .Select(item => item.GetInt64()).Distinct()];
        long[] done = _shift.Settle(numbers, context.Caller().User, markFor);
        context.Describe($"{verb} {done.Length}: {string.Join(", ", done.Order())}");
        return context.Json(new SettledAnswer([.. numbers.Intersect(done)], [.. numbers.Except(done)]), ApiJson.Default.SettledAnswer);
    }
}

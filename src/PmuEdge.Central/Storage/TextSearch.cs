using PmuEdge.Central.Ingest;

namespace PmuEdge.Central.Storage;

/// <summary>
/// Finds disturbances by a part of their station's name, their gateway's, or their mark's note. The texts are few, and are compared here
/// because the databases fold the case of ASCII letters only.
/// </summary>
internal static class TextSearch
{
    private const int Few = 5000, NotesRead = 100_000;

    public static void NoteStations(Sql sql, IEnumerable<ReceivedEvent> added)
    {
        foreach ((string gateway, string station) in added.Select(one => (one.Gateway, one.Station)).Distinct())
        {
            sql.Queue("INSERT INTO stations VALUES ($1, substr($2, 1, 200)) ON CONFLICT (gateway, station) DO NOTHING", gateway, station);
        }
    }

    public static int Expire(Sql sql) =>
        sql.Execute("DELETE FROM stations WHERE NOT EXISTS (SELECT 1 FROM events WHERE events.gateway = stations.gateway)");

    /// <summary>The SQL condition on disturbances, whose values are added to <paramref name="values"/>.</summary>
    public static string Condition(Sql sql, string text, List<object?> values)
    {
        bool Fits(string known) => known.Contains(text.Trim(), StringComparison.OrdinalIgnoreCase);
        string Value(object value)
        {
            values.Add(value);
            return $"${values.Count}";
        }

        long[] noted = [.. sql.Query(
                "SELECT disturbance, mark_note FROM events INDEXED BY events_marked WHERE mark IS NOT NULL AND mark_note IS NOT NULL "
                + "ORDER BY time DESC LIMIT $1",
                row => (Number: row.GetInt64(0), Note: row.GetString(1)), NotesRead)
            .Where(one => Fits(one.Note)).Select(one => one.Number)];
        (string Gateway, string Station)[] places = [.. sql
            .Query("SELECT gateway, station FROM stations", row => (Gateway: row.GetString(0), Station: row.GetString(1)))
            .Where(place => Fits(place.Gateway) || Fits(place.Station))];
        string[] gateways = [.. places.Select(place => place.Gateway).Distinct()];
        string[] keys = [.. places.Select(place => $"{place.Gateway}/{place.Station}")];

        // Few are looked up by their numbers. Of many, a page is soon found by walking the list in its order.
        const string Key = "gateway || '/' || substr(station, 1, 200)";
        long[] found = [.. sql.Query(
            $"SELECT disturbance FROM events INDEXED BY events_by_gateway WHERE gateway IN (LIST $1) AND {Key} IN (LIST $2) LIMIT $3",
            row => row.GetInt64(0), gateways, keys, Few)];
        return found.Length < Few
            ? $"number IN (LIST {Value(found.Union(noted).ToArray())})"
            : $"(number + 0 IN (LIST {Value(noted)}) "
                + $"OR (SELECT {Key} FROM events WHERE events.number = latest_event) IN (LIST {Value(keys)}))";
    }
}

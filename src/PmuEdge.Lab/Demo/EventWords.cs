using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>An event's JSON in plain words. Anyone may publish to the demo's broker, so no field is taken for granted.</summary>
internal static class EventWords
{
    private static readonly (string Field, string Unit)[] Amplitudes = [("amplitude_kv", "kV"), ("amplitude_mw", "MW")];

    /// <summary>The variable that the label is about, as in "voltage 200.5 kV, to 164.4 kV (-18 %), then 200.4 kV".</summary>
    public static string? Change(JsonElement json, string? label)
    {
        (string name, string field, string unit) = label switch
        {
            "frequency" => ("frequency", "frequency_hz", "Hz"),
            "load" => ("current", "current_a", "A"),
            _ => ("voltage", "voltage_v", "V"),
        };
        JsonElement change = json.Field(field);
        if (change.Number("before") is not double before
            || change.Number("extreme") is not double extreme
            || change.Number("after") is not double after)
        {
            return null;
        }

        double share = (extreme / before) - 1;
        string move = unit switch
        {
            "Hz" => $" ({(extreme - before) * 1000:+0;-0} mHz)",
            _ when Math.Abs(share) < 10 => $" ({share * 100:+0.0;-0.0} %)",
            _ => "",
        };
        return $"{name} {Level(before)}, to {Level(extreme)}{move}, then {Level(after)}";

        string Level(double value) => unit switch
        {
            "Hz" => $"{value:0.000} Hz",
            "V" when value >= 2000 => $"{value / 1000:0.00} kV",
            _ => $"{value:0} {unit}",
        };
    }

    public static string? Swings(JsonElement json)
    {
        JsonElement swings = json.Field("oscillation");
        if (swings.Number("frequency_hz") is not double hz || swings.Number("damping_ratio") is not double damping)
        {
            return null;
        }

        string[] amplitudes =
        [
            .. from part in Amplitudes
               let amplitude = swings.Number(part.Field)
               where amplitude is not null
               select $"{amplitude:0.##} {part.Unit}",
        ];
        string size = amplitudes.Length == 0 ? "" : $" by {string.Join(" and ", amplitudes)}";
        return (json.Text("label"), damping) switch
        {
            ("ended", _) => $"at its worst it swung at {hz:0.00} Hz{size}",
            (_, < -0.001) => $"swings at {hz:0.00} Hz{size}, and grows",
            _ => $"swings at {hz:0.00} Hz{size}, with {Math.Max(0, damping) * 100:0.0} % damping",
        };
    }

    public static string? Promise(JsonElement json) =>
        json.Field("open").ValueKind == JsonValueKind.True ? "still going on, so the gateway will follow it to its end" : null;

    /// <summary>What a follow-up says, as the rest of a sentence about its disturbance.</summary>
    public static string News(JsonElement json) => json.Text("follow_up") switch
    {
        "worse" => "has doubled",
        "revised" => $"goes on, and is now known as {json.Text("label")}",
        "recovered" => $"is over, after {json.Number("duration_s"):0} s",
        "new_normal" => $"has become the new normal, after {json.Number("duration_s"):0} s",
        "truncated" => $"could no longer be watched, after {json.Number("duration_s"):0} s",
        _ => "goes on",
    };

    public static string Certainty(JsonElement json)
    {
        string confidence = $"confidence {json.Number("confidence") * 100:0} %";

        // A dead line's return is judged by its level, not by a score.
        return json.Text("trigger") == "return"
            ? confidence
            : $"score {json.Number("score"):0.#} against a threshold of {json.Number("threshold"):0.#}; {confidence}";
    }
}

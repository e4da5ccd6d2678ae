using System.Text.Json;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>An event's JSON in plain words. Anyone may publish to the demo's broker, so no field is taken for granted.</summary>
internal static class EventWords
{
    /// <summary>The variable that the label is about, as in "voltage 200.5 kV, to 164.4 kV (-18 %), then 200.4 kV".</summary>
    public static string? Change(JsonElement json)
    {
        (string name, string field, string unit) = json.Text("label") switch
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
        return swings.Number("frequency_hz") is double hz && swings.Number("damping_ratio") is double damping
            ? $"swings at {hz:0.00} Hz, with {damping * 100:0.0} % damping"
            : null;
    }

    public static string Certainty(JsonElement json)
    {
        string confidence = $"confidence {json.Number("confidence") * 100:0} %";

        // A dead line's return is judged by its level, not by a score.
        return json.Text("trigger") == "return"
            ? confidence
            : $"score {json.Number("score"):0.#} against a threshold of {json.Number("threshold"):0.#}; {confidence}";
    }
}

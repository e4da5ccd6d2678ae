using System.Runtime.InteropServices;
using System.Text.Json;
using PmuEdge.Central.Storage;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Web;

/// <summary>Events and disturbances as the API gives them.</summary>
internal static class EventJson
{
    /// <summary>The event's own fields, with what we know of it under "central".</summary>
    public static void WriteEvent(this Utf8JsonWriter json, StoredEvent stored, bool brief)
    {
        using JsonDocument original = JsonDocument.Parse(stored.Json);
        json.WriteStartObject();
        foreach (JsonProperty field in original.RootElement.EnumerateObject())
        {
            if (!field.NameEquals("central") && !(brief && (field.NameEquals("trace") || field.NameEquals("features"))))
            {
                json.WritePropertyName(field.Name);
                json.WriteRawValue(JsonMarshal.GetRawUtf8Value(field.Value), skipInputValidation: true);
            }
        }

        json.WriteStartObject("central");
        json.WriteNumber("number", stored.Number);
        json.WriteNumber("disturbance", stored.Disturbance);
        json.WriteTime("time", stored.Time);
        json.WriteTime("received", stored.Received);
        json.WriteNumberOrNull("depth_percent", stored.Size.DepthPercent);
        json.WriteMark(stored.Mark, stored.Label);
        json.WriteEndObject();
        json.WriteEndObject();
    }

    /// <param name="history">Null in a list.</param>
    public static void WriteDisturbance(this Utf8JsonWriter json, StoredDisturbance disturbance, List<StoredEvent>? history = null)
    {
        json.WriteStartObject();
        json.WriteNumber("number", disturbance.Number);
        json.WriteString("gateway", disturbance.Gateway);
        json.WriteString("id", disturbance.Id);
        json.WriteTime("time", disturbance.Time);
        json.WriteTime("received", disturbance.Received);
        json.WriteTime("updated", disturbance.Updated);
        json.WriteString("label", disturbance.Label);
        json.WriteNumber("score", disturbance.Score);
        json.WriteString("state", EnumWords.Of(disturbance.State));
        json.WriteString("ending", disturbance.Ending);
        json.WriteString("summary", disturbance.Summary);
        json.WriteString("severity", disturbance.Size.Severity is { } severity ? EnumWords.Of(severity) : null);
        json.WriteNumberOrNull("depth_percent", disturbance.Size.DepthPercent);
        json.WriteNumberOrNull("duration_s", disturbance.Size.DurationS);
        json.WriteNumber("messages", disturbance.Messages);
        json.WriteBoolean("has_first", disturbance.HasFirst);
        json.WriteMark(disturbance.Mark, disturbance.MarkedLabel ?? disturbance.Label);
        json.WriteNumberOrNull("unacknowledged", disturbance.Unacknowledged);
        json.WriteAcknowledgement(disturbance);
        json.WritePropertyName("latest");
        json.WriteEvent(disturbance.Latest, brief: true);
        if (history is not null)
        {
            json.WriteStartArray("history");
            history.ForEach(stored => json.WriteEvent(stored, brief: false));
            json.WriteEndArray();
        }

        json.WriteEndObject();
    }

    private static void WriteMark(this Utf8JsonWriter json, Mark? mark, string gatewayLabel)
    {
        if (mark is null)
        {
            json.WriteNull("mark");
            return;
        }

        json.WriteStartObject("mark");
        json.WriteString("label", mark.Label);
        json.WriteString("verdict", mark.Verdict(gatewayLabel));
        json.WriteString("gateway_label", gatewayLabel);
        json.WriteString("note", mark.Note);
        json.WriteString("by", mark.By);
        json.WriteTime("time", mark.Time);
        json.WriteEndObject();
    }

    private static void WriteAcknowledgement(this Utf8JsonWriter json, StoredDisturbance disturbance)
    {
        if (disturbance.Acknowledged is not DateTime time)
        {
            json.WriteNull("acknowledged");
            return;
        }

        json.WriteStartObject("acknowledged");
        json.WriteString("by", disturbance.AcknowledgedBy);
        json.WriteTime("time", time);
        json.WriteEndObject();
    }

    private static void WriteNumberOrNull(this Utf8JsonWriter json, string name, double? value)
    {
        if (value is double number)
        {
            json.WriteNumber(name, number);
        }
        else
        {
            json.WriteNull(name);
        }
    }

    private static void WriteTime(this Utf8JsonWriter json, string name, DateTime time) =>
        json.WriteString(name, UtcTimeConverter.Format(time));
}

using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Messaging;
using PmuEdge.Recordings.Comtrade;

namespace PmuEdge.Central.Web;

/// <summary>A record's .cff file in the other forms that it is offered in. Each throws <see cref="InputException"/> if it cannot.</summary>
internal static class RecordFormats
{
    /// <summary>One section, byte for byte, as a file of its own. The data is the last, and runs to the end.</summary>
    public static ReadOnlyMemory<byte> Part(byte[] file, string wanted)
    {
        int start = -1;
        for (int at = 0, length; (length = file.AsSpan(at).IndexOf((byte)'\n') + 1) > 0; at += length)
        {
            string? section = ComtradeParser.Section(file.AsSpan(at, length));
            if (section is not null && start >= 0)
            {
                return file.AsMemory(start..at);
            }

            start = section == wanted ? at + length : start;
            if (section == "DAT" && start >= 0)
            {
                return file.AsMemory(start);
            }
        }

        throw new InputException($"It has no whole {wanted} section.");
    }

    /// <summary>A row for each frame, with its analog channels.</summary>
    public static ReadOnlyMemory<byte> Csv(byte[] file)
    {
        using ComtradeRows rows = ComtradeRows.OfSingleFile(file);
        using MemoryStream output = new();
        using StreamWriter csv = new(output, new UTF8Encoding(encoderShouldEmitUTF8Identifier: false));
        csv.Write($"{Spreadsheet.Start}Timestamp,{string.Join(',', rows.Config.Analogs.Select(Title))}\r\n");
        while (rows.Next())
        {
            csv.Write(Stamp(rows.TimeNs));
            foreach (double value in rows.Analogs)
            {
                csv.Write(',');
                csv.Write(double.IsNaN(value) ? "" : Shortest(value));
            }

            csv.Write("\r\n");
        }

        csv.Flush();
        return output.GetBuffer().AsMemory(0, (int)output.Length);
    }

    /// <summary>For drawing: each row is its seconds from the trigger, then a value or null for each channel.</summary>
    public static ReadOnlyMemory<byte> Json(byte[] file)
    {
        using ComtradeRows rows = ComtradeRows.OfSingleFile(file);
        ComtradeConfig config = rows.Config;
        long triggerNs = (config.TriggerNs ?? config.StartNs ?? 0) - (config.UtcOffset.GetValueOrDefault().Ticks * 100);
        ArrayBufferWriter<byte> output = new();
        using Utf8JsonWriter json = new(output, MessageJson.WriterOptions);
        json.WriteStartObject();
        json.WriteString("trigger", Stamp(triggerNs));
        json.WriteStartArray("channels");
        foreach (ComtradeAnalog channel in config.Analogs)
        {
            json.WriteStartObject();
            json.WriteString("name", channel.Name);
            json.WriteString("phase", channel.Phase);
            json.WriteString("unit", channel.Unit);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteStartArray("rows");
        while (rows.Next())
        {
            json.WriteStartArray();
            json.WriteNumberValue(Math.Round((rows.TimeNs - triggerNs) / 1e9, 6));
            Array.ForEach(rows.Analogs, value => json.WriteRawValue(double.IsNaN(value) ? "null" : Shortest(value)));
            json.WriteEndArray();
        }

        json.WriteEndArray();
        json.WriteEndObject();
        json.Flush();
        return output.WrittenMemory;
    }

    private static string Title(ComtradeAnalog channel)
    {
        string part = channel.Phase switch { [_, 'm'] => " Magnitude", [_, 'a'] => " Angle", _ => "" };
        return Spreadsheet.TextCell($"{channel.Name}{part} ({channel.Unit})");
    }

    private static string Stamp(long ns) =>
        DateTime.UnixEpoch.AddTicks((ns + 500) / 1000 * 10).ToString("yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'", CultureInfo.InvariantCulture);

    /// <summary>A value that was stored as a single float gets no more digits than it had.</summary>
    private static string Shortest(double value) =>
        (float)value == value ? ((float)value).ToString(CultureInfo.InvariantCulture) : value.ToString(CultureInfo.InvariantCulture);
}

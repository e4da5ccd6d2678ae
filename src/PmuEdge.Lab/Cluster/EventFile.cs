using System.Text;
using System.Text.Json;
using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;
using PmuEdge.Clustering;
using PmuEdge.Lab.Evaluate;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Cluster;

/// <param name="Id">As JSON, so that it goes out as it came in.</param>
/// <param name="Key">Its gateway and id, which <paramref name="Follows"/> of its follow-ups repeats.</param>
/// <param name="Label">Only for the report to show.</param>
internal sealed record FiledEvent(
    string Id, (string?, string?) Key, (string?, string?)? Follows, string Time, string? Label, Outline Outline);

/// <summary>Reads a file of events for clustering. An archive of years has torn lines, so those are counted and passed over.</summary>
internal sealed class EventFile
{
    private const int MostEvents = 1_000_000, LongestLine = 1 << 18, MostNamed = 5;

    private readonly List<FiledEvent> _events = [];
    private readonly List<int> _badLines = [];
    private readonly Spellings _spellings = new();
    private int _bad;

    public static List<FiledEvent> Read(string path, TextWriter log)
    {
        if (!File.Exists(path))
        {
            throw new InputException($"There is no file {path}. Check the path.");
        }

        EventFile file = new();
        using StreamReader reader = new(path, Encoding.UTF8, detectEncodingFromByteOrderMarks: true, 1 << 16);
        bool spansLines = reader.BaseStream.CanSeek && SpansLines(path);
        foreach ((int line, string? text) in spansLines ? Objects(reader) : Lines(reader))
        {
            file.Add(line, text);
            if (file._events.Count > MostEvents)
            {
                throw new InputException($"{path} has over {MostEvents} events. Split it.");
            }
        }

        if (file._bad > 0)
        {
            string lines = $"line {string.Join(", ", file._badLines)}{(file._bad > MostNamed ? " and more" : "")}";
            string what = "Each line must be an event as JSON, as `pmuedge replay` writes them.";
            log.WriteLine(file._events.Count > 0
                ? $"{path}: {file._bad} of its lines are no events, and are left out: {lines}."
                : throw new InputException($"{path} has no event. {what}"));
        }

        return file._events;
    }

    /// <summary>Whether it begins as an array or as pretty-printed objects do.</summary>
    private static bool SpansLines(string path)
    {
        using StreamReader reader = new(path);
        char[] start = new char[256];
        string text = new string(start, 0, reader.ReadBlock(start)).TrimStart().Replace("\r", "", StringComparison.Ordinal);
        return text.StartsWith("{\n ", StringComparison.Ordinal) || text.StartsWith("{\n\t", StringComparison.Ordinal)
            || (text.StartsWith('[') && text[1..].TrimStart().StartsWith('{'));
    }

    private static IEnumerable<(int, string?)> Objects(TextReader reader)
    {
        JsonObjects objects = new(reader);
        while (true)
        {
            string? text;
            try
            {
                text = objects.Next();
            }
            catch (Exception error) when (error is JsonException or FormatException)
            {
                throw new InputException($"Line {objects.Line} of the events is not JSON. Mend it, or give one event to a line.", error);
            }

            if (text is null)
            {
                yield break;
            }

            yield return (objects.Line, text);
        }
    }

    /// <summary>Null stands for a line that is too long.</summary>
    private static IEnumerable<(int, string?)> Lines(TextReader reader)
    {
        StringBuilder line = new();
        char[] block = new char[1 << 16];
        int number = 1;
        for (int length; (length = reader.Read(block)) > 0;)
        {
            for (int from = 0, end; from < length; from = end + 1)
            {
                end = Array.IndexOf(block, '\n', from, length - from) is >= 0 and int found ? found : length;
                line.Append(block, from, line.Length > LongestLine ? 0 : end - from);
                if (end < length)
                {
                    yield return Take();
                }
            }
        }

        yield return Take();

        (int, string?) Take()
        {
            string? text = line.Length > LongestLine ? null : line.ToString().Trim('\uFEFF');
            line.Clear();
            return (number++, text);
        }
    }

    private void Add(int line, string? text)
    {
        if (text is not null && string.IsNullOrWhiteSpace(text))
        {
            return;
        }

        if (text is not null && Parse(text) is { } found)
        {
            _events.Add(found);
        }
        else if (_bad++ < MostNamed)
        {
            _badLines.Add(line);
        }
    }

    private FiledEvent? Parse(string text)
    {
        try
        {
            using JsonDocument document = JsonDocument.Parse(text);
            JsonElement json = document.RootElement;
            Measurements measured = new(json);
            bool hasId = json.Field("id").ValueKind is JsonValueKind.String or JsonValueKind.Number;
            string? gateway = json.Text("gateway");
            return !hasId && measured.IsEmpty ? null : new FiledEvent(
                hasId ? json.Field("id").GetRawText() : "null",
                (gateway, json.Text("id")),
                json.Text("follows") is { Length: > 0 } first ? (gateway, first) : null,
                Text.Clip(json.Text("time") ?? "", 40),
                json.Text("label") is { } label && EventLabel.IsValid(label) ? _spellings.Of(label) : null,
                Outline.Of(measured));
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            return null;
        }
    }
}

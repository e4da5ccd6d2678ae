using System.Globalization;
using Microsoft.AspNetCore.Http;
using PmuEdge.Analytics;
using PmuEdge.Central.Storage;

namespace PmuEdge.Central.Web;

/// <summary>A request's query string. An empty value counts as absent, as a form sends it.</summary>
internal sealed class Query
{
    public static readonly string[] FilterNames =
    [
        "gateway", "id", "label", "from", "to", "min_score", "max_score", "marked",
        "min_severity", "max_severity", "min_depth", "max_depth", "min_duration", "max_duration",
    ];

    public static readonly string[] DisturbanceFilterNames = [.. FilterNames, "open", "acknowledged", "search"];

    private const int DefaultLimit = 100;
    private const int MaxLimit = 1000;

    private readonly IQueryCollection _values;

    /// <summary>Refuses any other name: a mistyped filter would otherwise give a wrong answer that looks right.</summary>
    public Query(HttpContext context, params string[] known)
    {
        _values = context.Request.Query;
        if (_values.Keys.FirstOrDefault(name => !known.Contains(name, StringComparer.OrdinalIgnoreCase)) is string unknown)
        {
            throw new RequestException(
                $"There is no parameter \"{unknown}\" here. The parameters are: {string.Join(", ", known)}.");
        }
    }

    public static string Format(EventCursor cursor) => FormattableString.Invariant($"{cursor.Key}_{cursor.Number}");

    public double? Number(string name) => Parse<double>(name, "a number", text =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number)
            ? number
            : null);

    // The + of a zone becomes a space unless the caller escaped it.
    public DateTime? Time(string name) => Parse(name, "an ISO 8601 time, such as 2025-03-01T12:00:00Z", text =>
        IsoTime.Parse(text) ?? IsoTime.Parse(text.Replace(' ', '+')));

    public bool? Flag(string name) => Parse<bool>(name, "true or false", text =>
        bool.TryParse(text, out bool flag) ? flag : null);

    public int Limit() => Parse<int>("limit", "a whole number from 1 up", text =>
        Whole(text) is > 0 and long limit ? (int)Math.Min(limit, MaxLimit) : null) ?? DefaultLimit;

    public int Offset() =>
        Parse<int>("offset", "a whole number from 0 up", text => Whole(text) is >= 0 and <= int.MaxValue and long at ? (int)at : null) ?? 0;

    /// <summary>How far to look back: a shift, unless asked.</summary>
    public TimeSpan Hours() => TimeSpan.FromHours(
        Parse<long>("hours", "a whole number from 1 to 168", text => Whole(text) is > 0 and <= 168 and long hours ? hours : null) ?? 12);

    public EventOrder Order() =>
        Parse("order", "time, received, severity, depth or duration", EnumWords.Parse<EventOrder>) ?? EventOrder.Time;

    public EventCursor? Cursor() => Parse<EventCursor>("cursor", "the \"next\" of an earlier answer", text =>
        text.Split('_').Select(Whole).ToArray() is [long key, long number] ? new EventCursor(key, number) : null);

    public EventFilter Filter() => new()
    {
        Gateway = Text("gateway"),
        Id = Text("id"),
        Label = Text("label"),
        From = Time("from"),
        To = Time("to"),
        MinScore = Number("min_score"),
        MaxScore = Number("max_score"),
        Marked = Flag("marked"),
        Acknowledged = Flag("acknowledged"),
        Search = Text("search"),
        MinSeverity = Severity("min_severity"),
        MaxSeverity = Severity("max_severity"),
        MinDepthPercent = Number("min_depth"),
        MaxDepthPercent = Number("max_depth"),
        MinDurationS = Number("min_duration"),
        MaxDurationS = Number("max_duration"),
    };

    private EventSeverity? Severity(string name) => Parse(name, "info, warning or alarm", EnumWords.Parse<EventSeverity>);

    private static long? Whole(string text) => long.TryParse(text, CultureInfo.InvariantCulture, out long whole) ? whole : null;

    public string? Text(string name) => _values[name] switch
    {
        [] or [null or ""] => null,
        [string text] => text,
        _ => throw new RequestException($"Give \"{name}\" only once."),
    };

    public T? Parse<T>(string name, string shape, Func<string, T?> parse)
        where T : struct
    {
        if (Text(name) is not string text)
        {
            return null;
        }

        return parse(text) ?? throw new RequestException($"\"{name}\" is \"{text}\", but must be {shape}.");
    }
}

using System.IO.Enumeration;
using PmuEdge.Analytics;

namespace PmuEdge.Central.Alerts;

/// <summary>One [[rule]]. A filter that is null lets everything through.</summary>
/// <param name="Gateways">Names, in which * stands for any text.</param>
/// <param name="Trouble">How long a gateway must be in trouble; null for a rule about events alone.</param>
internal sealed record AlertRule(string[]? Labels, string[]? Gateways, EventSeverity? MinSeverity, TimeSpan? Trouble)
{
    public bool IsForEvents => Trouble is null || Labels is not null || MinSeverity is not null;

    public bool Covers(string gateway) => Gateways?.Any(pattern => FileSystemName.MatchesSimpleExpression(pattern, gateway)) ?? true;

    public bool Names(string label) => Labels?.Contains(label, StringComparer.OrdinalIgnoreCase) ?? false;

    /// <summary>An event that tells no severity, as none of the first release does, may be of any.</summary>
    public bool Matches(string gateway, IEnumerable<string> labels, EventSeverity? severity) =>
        IsForEvents && !(severity < MinSeverity) && Covers(gateway) && (Labels is null || labels.Any(Names));

    public override string ToString()
    {
        string? events = !IsForEvents ? null : (Labels is null ? "all events" : $"events labelled {string.Join(", ", Labels)}")
            + (MinSeverity is EventSeverity least ? $" of at least {EnumWords.Of(least)}" : "");
        string? trouble = Trouble is TimeSpan time ? $"trouble that lasts {time.TotalSeconds} s" : null;
        string place = Gateways is null ? "any gateway" : string.Join(", ", Gateways);
        return $"{string.Join(", and of ", new[] { events, trouble }.OfType<string>())}, at {place}";
    }
}

using System.Text.Json.Serialization;
using PmuEdge.Analytics;
using PmuEdge.Messaging;

namespace PmuEdge.Central.Alerts;

/// <param name="Number">As in /api/events/NUMBER.</param>
/// <param name="FollowUp">What a follow-up says has changed; null for a first event.</param>
internal sealed record AlertEvent(
    long Number, string Id, string Gateway, string Station, string Line, DateTime Time, string Label, EventSeverity? Severity,
    string? Summary, string? FollowUp);

/// <param name="Gateway">Null for the server itself.</param>
/// <param name="Causes">What is wrong, or what was.</param>
internal sealed record AlertTrouble(string? Gateway, IReadOnlyList<string> Causes, bool Over, DateTime Since, string Detail);

/// <summary>A moment at which events began, and the worst of them.</summary>
internal sealed record AlertOnset(DateTime Time, EventSeverity? Severity);

/// <summary>What an alert has gathered, as it is stored. However many events it takes in, it stays small.</summary>
internal sealed class AlertContent
{
    public const int MaxListed = 20, MaxGateways = 1000;
    private const int MaxOnsets = 100;

    /// <summary>Onsets this close are one incident, as on the page.</summary>
    private static readonly TimeSpan Together = TimeSpan.FromSeconds(1);

    public int Format { get; set; } = 1;

    public long Count { get; set; }

    /// <summary>The worst, and among equals the first to come.</summary>
    public List<AlertEvent> Events { get; set; } = [];

    public HashSet<string> Gateways { get; set; } = [];

    public Dictionary<string, long> Labels { get; set; } = [];

    /// <summary>The latest to come.</summary>
    public List<AlertOnset> Onsets { get; set; } = [];

    public DateTime? From { get; set; }

    public DateTime? To { get; set; }

    public List<AlertTrouble> Troubles { get; set; } = [];

    /// <summary>Who asked for it, if it is a test.</summary>
    public string? Tester { get; set; }

    /// <summary>Unknown counts as least.</summary>
    public static bool IsWorse(EventSeverity? one, EventSeverity? other) => Nullable.Compare(one, other) > 0;

    public void Add(AlertEvent one)
    {
        Count++;
        From = From < one.Time ? From : one.Time;
        To = To > one.Time ? To : one.Time;
        Events.Insert(Events.FindLastIndex(other => !IsWorse(one.Severity, other.Severity)) + 1, one);
        Events.RemoveRange(Math.Min(Events.Count, MaxListed), Math.Max(Events.Count - MaxListed, 0));
        if (Gateways.Count < MaxGateways)
        {
            Gateways.Add(one.Gateway);
        }

        string label = Labels.ContainsKey(one.Label) || Labels.Count < MaxListed ? one.Label : "other";
        Labels[label] = Labels.GetValueOrDefault(label) + 1;
        if (!Tells(one))
        {
            Onsets = [.. Onsets.TakeLast(MaxOnsets - 1), new AlertOnset(one.Time, one.Severity)];
        }
    }

    /// <summary>A later word on the same thing replaces an earlier one.</summary>
    public void Add(IReadOnlyList<AlertTrouble> changes)
    {
        static (string?, bool) Subject(AlertTrouble one) => (one.Gateway, one.Causes.Any(Concern.IsOfCertificate));
        HashSet<(string?, bool)> renewed = [.. changes.Select(Subject)];
        Troubles = [.. Troubles.Where(one => !renewed.Contains(Subject(one))), .. changes];
    }

    /// <summary>Whether it holds an event of the same moment that is at least as severe.</summary>
    public bool Tells(AlertEvent one) =>
        Onsets.Exists(onset => (onset.Time - one.Time).Duration() <= Together && !IsWorse(one.Severity, onset.Severity));
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    Converters = [typeof(SnakeCaseEnum<EventSeverity>), typeof(UtcTimeConverter)])]
[JsonSerializable(typeof(AlertContent))]
[JsonSerializable(typeof(AlertMessage))]
[JsonSerializable(typeof(AlertsAnswer))]
internal sealed partial class AlertJson : JsonSerializerContext;

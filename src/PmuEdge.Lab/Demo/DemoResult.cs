using System.Text;
using System.Text.Json;
using PmuEdge.Analytics.Labels;
using PmuEdge.Messaging;

namespace PmuEdge.Lab.Demo;

/// <summary>What reached the central server in the script's first round, against what was expected. Each counts once.</summary>
/// <param name="FalseAlarms">Events beyond those that were expected for their place and time.</param>
internal sealed record DemoResult(int Right, int Misnamed, int Missed, int FalseAlarms, long Bytes)
{
    public int Expected => Right + Misnamed + Missed;

    /// <summary>Disturbances that promised an end.</summary>
    public int Opened { get; init; }

    public int Ended { get; init; }

    public static DemoResult Of(IReadOnlyList<ArrivedEvent> messages, DateTime start)
    {
        ArrivedEvent[] received = [.. messages.Where(report => report.Follows is null)];
        List<(string Gateway, int Number, string Label)> expected =
        [
            .. from disturbance in DemoScript.Disturbances.Index()
               from reach in disturbance.Item.Reaches
               from label in disturbance.Item.Labels
               select (reach.Place.Gateway, disturbance.Index, label),
        ];

        // The right ones are struck off first, so that a stray event cannot take a right one's place.
        var wrong = received
            .Select(report => (report.Gateway, Number: DemoScript.NumberAt((report.Time - start).TotalSeconds), report.Label))
            .Where(found => !expected.Remove(found))
            .ToList();
        int misnamed = wrong.Count(found => StrikeOffAny(found.Gateway, found.Number));
        return new DemoResult(
            received.Length - wrong.Count, misnamed, expected.Count, wrong.Count - misnamed,
            messages.Sum(report => Encoding.UTF8.GetByteCount(report.Json)))
        {
            Opened = messages
                .Where(report => report.Fields.Field("open").ValueKind == JsonValueKind.True)
                .DistinctBy(report => report.Follows ?? report.Fields.Text("id"))
                .Count(),
            Ended = messages.Count(report => report.Label == EventLabel.Ended),
        };

        bool StrikeOffAny(string gateway, int number) =>
            expected.Remove(expected.Find(one => one.Gateway == gateway && one.Number == number));
    }
}

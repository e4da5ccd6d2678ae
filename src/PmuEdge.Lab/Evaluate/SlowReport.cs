using PmuEdge.Analytics;
using PmuEdge.Lab.Reports;
using PmuEdge.Lab.Study;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <summary>Puts the slow dangers of an evaluation into tables.</summary>
internal static class SlowReport
{
    private const int MistakesListed = 100;

    private static readonly (string Name, Func<SlowOutcome, bool?> Mark)[] Marks =
    [
        ("found", outcome => outcome.IsFound),
        ("in time", outcome => outcome.IsInTime),
        ("named", outcome => outcome.IsRight),
        ("once", outcome => outcome.IsOne),
        ("frequency", outcome => outcome.IsFrequencyRight),
        ("ended", outcome => outcome.IsEnded),
        ("end in time", outcome => outcome.IsEndedInTime),
        ("duration", outcome => outcome.IsDurationRight),
    ];

    public static void Write(IReadOnlyList<SlowOutcome> outcomes, Findings findings)
    {
        findings.Heading("Slow dangers");
        Table table = new(["kind", "dangers", .. Marks.Select(mark => mark.Name)]);
        ILookup<string, SlowOutcome> byKind = outcomes.ToLookup(outcome => outcome.Truth.Kind!);
        foreach (IGrouping<string, SlowOutcome> same in byKind.OrderBy(same => same.Key, StringComparer.Ordinal))
        {
            table.Add([same.Key, .. Shares([.. same])]);
        }

        table.Add(["all", .. Shares(outcomes)]);
        findings.Table(table);
        findings.Say("Each share is of all the dangers, found or not. "
            + $"One is in time if a message was sent by {SlowOutcome.SendingSeconds} s after it was due. "
            + "Its label and frequency (within 5 %) are those of the last message before the end, "
            + "which must be sent within 30 s or five cycles.");
        Mistakes(outcomes, findings);
    }

    private static IEnumerable<string> Shares(IReadOnlyList<SlowOutcome> some) =>
        [$"{some.Count}", .. Marks.Select(mark => Share([.. some.Select(mark.Mark).OfType<bool>()]))];

    private static string Share(bool[] marks) => Confusion.Percent(marks.Count(right => right), marks.Length);

    private static void Mistakes(IReadOnlyList<SlowOutcome> outcomes, Findings findings)
    {
        SlowOutcome[] wrong = [.. outcomes.Where(outcome => Faults(outcome).Any()).OrderBy(outcome => outcome.IsInTime != false)];
        if (wrong.Length == 0)
        {
            return;
        }

        findings.Heading(wrong.Length > MistakesListed ? $"{MistakesListed} of {wrong.Length} slow mistakes" : "Slow mistakes");
        Table table = new("station", "time", "true", "peak", "Hz", "what was wrong");
        foreach (SlowOutcome outcome in wrong.Take(MistakesListed))
        {
            TruthEvent real = outcome.Truth;
            string peak = real.Peak is double size ? $"{size:0.0#} {(real.Kind == SlowKind.Frequency ? "Hz" : "%")}" : "-";
            string hz = real.Oscillation is { } swing ? $"{swing.FrequencyHz:G3}" : "-";
            table.Add(outcome.Station, $"{real.Time:s}Z", real.Kind!, peak, hz, string.Join("; ", Faults(outcome)));
        }

        findings.Table(table);
    }

    private static IEnumerable<string> Faults(SlowOutcome outcome)
    {
        if (!outcome.IsFound)
        {
            return ["missed"];
        }

        string labels = string.Join(", ", outcome.Reported.Select(one => one.First.Label).Distinct());
        double? afterEnd = (outcome.Ending?.Sent - outcome.Truth.End)?.TotalSeconds;
        string ended = afterEnd < 0 ? $"{-afterEnd:0} s before" : $"{afterEnd:0} s after";
        double? seconds = (outcome.Truth.End - outcome.Truth.Time)?.TotalSeconds;
        (bool? IsRight, string Fault)[] marks =
        [
            (outcome.IsInTime, $"{outcome.LateSeconds:0} s late"),
            (outcome.IsRight, $"named {outcome.Label}"),
            (outcome.IsOne, $"{outcome.Reported.Count} disturbances ({labels})"),
            (outcome.IsFrequencyRight, outcome.FrequencyHz is double hz ? $"{hz:G3} Hz" : "no frequency"),
            (outcome.IsEnded, outcome.Ending?.Event.FollowUp switch
            {
                FollowUp.NewNormal => "taken as the new normal",
                FollowUp.Truncated => "truncated",
                _ => "no end",
            }),
            (outcome.IsEndedInTime | afterEnd is null, $"ended {ended} its end"),
            (outcome.IsDurationRight | afterEnd is null, $"lasted {outcome.Ending?.Event.DurationS:0} s of {seconds:0}"),
        ];
        return marks.Where(mark => mark.IsRight == false).Select(mark => mark.Fault);
    }
}

using PmuEdge.Analytics;
using PmuEdge.Simulation;

namespace PmuEdge.Lab.Evaluate;

/// <summary>A true slow danger, and the disturbances that were reported while it lasted. A mark is null if it does not apply.</summary>
internal sealed record SlowOutcome(string Station, TruthEvent Truth, IReadOnlyList<ReportedDisturbance> Reported)
{
    /// <summary>How long any event takes to go out.</summary>
    public const double SendingSeconds = 5;

    public const double FrequencyTolerance = 0.05;

    public bool IsFound => Reported.Count > 0;

    public double? LateSeconds => IsFound ? (Reported.Min(one => one.Messages[0].Sent) - Truth.Due)?.TotalSeconds : null;

    public bool? IsInTime => Truth.Due is null ? null : LateSeconds <= SendingSeconds;

    /// <summary>Where the truth does not follow it to its end, the first label is the one to judge.</summary>
    public string? Label => Truth.End is null ? Main?.First.Label : LastWord?.Label;

    public bool IsRight => Label == Truth.Label;

    public bool IsOne => Reported.Count == 1;

    public double? FrequencyHz => LastWord?.Oscillation?.FrequencyHz;

    public bool? IsFrequencyRight =>
        Truth.Oscillation is { } real ? Math.Abs((FrequencyHz ?? 0) - real.FrequencyHz) <= FrequencyTolerance * real.FrequencyHz : null;

    public SentEvent? Ending => Main?.Messages[^1] is { Event.FollowUp: >= FollowUp.Recovered } last ? last : null;

    public bool? IsEnded => Truth.End is null ? null : Ending?.Event.FollowUp == FollowUp.Recovered;

    public bool? IsEndedInTime => Truth.End is { } end
        ? IsEnded == true && Ending!.Sent >= Recovery && Ending.Sent <= end.AddSeconds(GraceSeconds(Truth))
        : null;

    /// <summary>What comes or goes slowly lasts at least from when it is due to its recovery, and at most its whole length.</summary>
    public bool? IsDurationRight
    {
        get
        {
            if (Truth.End is not { } end)
            {
                return null;
            }

            bool comesAtOnce = Truth.Kind is SlowKind.Lasting;
            double least = (Recovery - (comesAtOnce ? Truth.Time : Truth.Due ?? Truth.Time)).TotalSeconds;
            double most = (end - Truth.Time).TotalSeconds;
            return Ending?.Event.DurationS is double said && said >= least - GraceSeconds(Truth) && said <= most + GraceSeconds(Truth);
        }
    }

    private DateTime Recovery => Truth.Recovery ?? Truth.End ?? Truth.Time;

    /// <summary>Of several, the first that was given the true label.</summary>
    private ReportedDisturbance? Main =>
        Reported.FirstOrDefault(one => one.Messages.Any(message => message.Event.Label == Truth.Label)) ?? (IsFound ? Reported[0] : null);

    private GridEvent? LastWord => Main?.Messages.Last(message => message.Event.FollowUp is not >= FollowUp.Recovered).Event;

    public static double GraceSeconds(TruthEvent truth) =>
        Math.Max(SlowDangerMaker.GraceSeconds, SlowDangerMaker.GraceCycles / truth.Oscillation?.FrequencyHz ?? 0);
}

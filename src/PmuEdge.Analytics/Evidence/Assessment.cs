using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Evidence;

/// <summary>Sums a message up from its own fields: its severity, its class and a sentence. docs/faults.md gives the limits.</summary>
internal static class Assessment
{
    /// <summary>A damping ratio under this is more than an error of the fit.</summary>
    public const double Growing = -0.002;

    private const string Overruled = "the tree would have dismissed it, but no tree may call a physically severe event a false alarm";

    public static GridEvent Complete(GridEvent message)
    {
        message = Overrule(message);
        bool rings = message.Oscillation is not null && message.Label is not (EventLabel.LowDamping or EventLabel.Ended);
        string[] also = [.. (message.Also ?? []).Concat(rings ? [EventLabel.Oscillation] : []).Distinct().Except([message.Label])];
        message = message with { Also = also.Length == 0 ? null : also, DurationS = message.Open == true ? null : message.DurationS };
        return message with { Severity = SeverityOf(message), Ieee1159 = ClassOf(message), Summary = Sentence.Of(message) };
    }

    /// <summary>Whether a tree's label tells people that nothing happened, as a false alarm does, or an ending.</summary>
    public static bool Dismisses(string label) => EventLabel.Plain(label) is EventLabel.FalseAlarm or EventLabel.Ended;

    /// <summary>Gives a warning or an alarm that a tree has dismissed the built-in tree's label instead.</summary>
    public static GridEvent Overrule(GridEvent message)
    {
        bool isEnding = message.FollowUp >= FollowUp.Recovered;
        if (isEnding || !Dismisses(message.Label) || (message.Features ?? message.Origin?.First.Features) is not { } features)
        {
            return message;
        }

        Verdict verdict = DecisionTree.Default.Classify(features);
        GridEvent real = message with
        {
            Label = verdict.Label,
            Confidence = Math.Round(verdict.Confidence, 3),
            Why = [Overruled, .. message.FollowUp is null ? verdict.Why : message.Why ?? []],
        };
        return IsSevere(real) ? real : message;
    }

    public static bool IsSevere(GridEvent message) => message.Severity > EventSeverity.Info || SeverityOf(message) > EventSeverity.Info;

    public static bool Is(this GridEvent message, string label) => message.Label == label || message.Also?.Contains(label) == true;

    /// <summary>Each phase's voltage where there are phases, or else the line's.</summary>
    public static Change[] VoltagesOf(GridEvent message)
    {
        Change?[] phases = [.. Enumerable.Range(0, 3).Select(phase => message.Phases?.Of(phase)?.VoltageV)];
        return phases.All(phase => phase?.Before > phases.Max(other => other?.Before) / 4) ? [.. phases.OfType<Change>()]
            : message.VoltageV is { Before: > 0 } line ? [line] : [];
    }

    /// <summary>How far it moved at its extreme, as a share of its level, with its sign.</summary>
    public static double Move(this Change change) => (change.Extreme / change.Before) - 1;

    /// <summary>While the voltage leaps, a PMU's reading of the frequency leaps too, so then only its end counts.</summary>
    public static double FrequencyMove(GridEvent message)
    {
        bool leapt = message.Trigger < EventTrigger.Swing && VoltagesOf(message).Any(voltage => Math.Abs(voltage.Move()) > 0.01);
        return message.FrequencyHz is { } hz ? (leapt ? hz.After : hz.Extreme) - hz.Before : 0;
    }

    private static EventSeverity SeverityOf(GridEvent message)
    {
        if (message.Label is EventLabel.Ended || message.Trigger == EventTrigger.Return)
        {
            return EventSeverity.Info;
        }

        Change[] voltages = VoltagesOf(message);
        Oscillation? swing = message.Label == EventLabel.LowDamping ? null : message.Oscillation;
        double offNominalHz = message.Trigger == EventTrigger.Limit && message.Label == EventLabel.Frequency ? message.Score / 1000 : 0;
        double offNominal = message.Trigger == EventTrigger.Limit && message.Label != EventLabel.Frequency ? message.Score / 100 : 0;
        bool lostLoad = message.CurrentA is { Before: > 25 } current && current.After < FixedRules.DeadShare * current.Before;
        bool isDanger = message.Label is EventLabel.LowDamping or EventLabel.VoltageLow or EventLabel.VoltageHigh or EventLabel.Unbalance;
        EventSeverity[] each =
        [
            Grade(voltages.Select(voltage => Math.Abs(voltage.Move())).DefaultIfEmpty().Max(), 0.05, 0.2),
            Grade(Math.Max(offNominal, Math.Abs((message.VoltageV?.After / message.VoltageV?.Before) - 1 ?? 0)), 0.05, 0.1),
            Grade(Math.Max(offNominalHz, message.Is(EventLabel.Frequency) ? Math.Abs(FrequencyMove(message)) : 0), 0.1, 0.5),
            Grade(swing?.AmplitudeKv * 1000 / message.VoltageV?.Before ?? 0, 0.01, 0.05),
            Grade(swing?.AmplitudeMw ?? 0, 10, 100),
            Grade(swing?.AmplitudeMhz ?? 0, 20, 100),
            isDanger || lostLoad || swing?.DampingRatio < Growing || message.Fault?.Side == Side.Ahead
                ? EventSeverity.Warning
                : EventSeverity.Info,
            message.Unbalance?.Cause is null ? EventSeverity.Info : EventSeverity.Alarm,
        ];
        return each.Max();

        static EventSeverity Grade(double size, double warning, double alarm) =>
            size >= alarm ? EventSeverity.Alarm : size >= warning ? EventSeverity.Warning : EventSeverity.Info;
    }

    /// <summary>Against the level before, which IEC 61000-4-30 allows in place of nominal, and which needs no setting.</summary>
    private static string? ClassOf(GridEvent message)
    {
        if (message.DurationS is not double seconds || message.Label == EventLabel.Load)
        {
            return null;
        }

        double[] moves = message.Origin?.First is { } first
            ? LastingMoves(first, message)
            : [.. VoltagesOf(message).Select(voltage => voltage.Move())];
        string? kind = moves.Length == 0 ? null
            : moves.Max() < FixedRules.DeadShare - 1 ? "interruption"
            : moves.Min() <= -0.1 ? "sag"
            : moves.Max() >= 0.1 ? "swell" : null;
        double cycles = seconds * (message.FrequencyHz?.Before < 55 ? 50 : 60);
        return (kind, seconds) switch
        {
            (null, _) => null,
            ("interruption", > 60) => "sustained_interruption",
            ("sag", > 60) => "undervoltage",
            (_, > 60) => "overvoltage",
            _ when message.FollowUp is FollowUp.Truncated => null,
            (_, > 3) => $"temporary_{kind}",
            _ => kind == "interruption" || cycles > 30 ? $"momentary_{kind}" : $"instantaneous_{kind}",
        };
    }

    /// <summary>The level that lasted until an end. The extreme of a sudden start may have been a fault that was soon over.</summary>
    private static double[] LastingMoves(GridEvent first, GridEvent end) => first switch
    {
        { Label: EventLabel.Unbalance } => [],
        { Label: EventLabel.VoltageLow } when end.VoltageV?.Move() is > FixedRules.DeadShare - 1 and < 0 and double low => [low],
        { Label: EventLabel.VoltageHigh } when end.VoltageV?.Move() is > 0 and double high => [high],
        { Trigger: < EventTrigger.Return, VoltageV: { } left } => [(left.After / left.Before) - 1],
        _ => [],
    };
}

using System.Globalization;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Analytics.Evidence;

/// <summary>An event in one sentence. It goes by what was measured, so that it holds under any tree's labels.</summary>
internal static class Sentence
{
    public static string Of(GridEvent message)
    {
        string text = message.Label switch
        {
            EventLabel.Ended => Ending(message),
            EventLabel.Unbalance when message.Unbalance is { } unbalance => Unbalanced(message, unbalance),
            EventLabel.LowDamping when message.Oscillation is { } mode =>
                $"the grid's mode at {Number(mode.FrequencyHz)} Hz is poorly damped, at {Number(100 * mode.DampingRatio, 2)} %",
            _ when message.Trigger == EventTrigger.Return => "the voltage came back on a dead line",
            _ when message.Trigger is EventTrigger.Limit or EventTrigger.Level && message.Why is [string why, ..] => why,
            _ => string.Join("; ", Clauses(message).DefaultIfEmpty("the line's values moved by more than their noise").Take(3)),
        };
        string repeats = message.Repeats is { Count: > 1 } storm ? $" (the largest of {storm.Count})" : "";
        return $"{char.ToUpperInvariant(text[0])}{text[1..]}{repeats}.";
    }

    private static IEnumerable<string> Clauses(GridEvent message)
    {
        bool otherLeads = message.Label is EventLabel.Oscillation or EventLabel.Frequency or EventLabel.Load;
        Change[] voltages = Assessment.VoltagesOf(message);
        bool voltageTells = !otherLeads || message.Fault is not null || message.Is(EventLabel.Sag);
        if (message.Label == EventLabel.Interruption)
        {
            yield return DeadClause(message);
        }
        else if (voltageTells && voltages.Length > 0)
        {
            yield return VoltageClause(message, voltages) + (message.Fault is { } fault ? $": {FaultClause(fault)}" : "");
        }

        if (message.Oscillation is { } swing)
        {
            yield return SwingClause(swing);
        }

        if (message.Is(EventLabel.Frequency) && message.FrequencyHz is { } hz && Assessment.FrequencyMove(message) is var move)
        {
            string level = (hz.Before + move).ToString("0.000", CultureInfo.InvariantCulture);
            yield return $"the frequency {Verb(move)} by {Number(1000 * Math.Abs(move))} mHz, to {level} Hz";
        }

        if (message.Is(EventLabel.Load) && message.CurrentA is { } current)
        {
            yield return LoadClause(message, current);
        }
    }

    private static string VoltageClause(GridEvent message, Change[] voltages)
    {
        if (message is { Label: EventLabel.StepUp or EventLabel.StepDown, Fault: null, VoltageV: { } step })
        {
            double share = (step.After / step.Before) - 1;
            return $"the voltage stepped {(share > 0 ? "up" : "down")} by {Number(100 * Math.Abs(share), 2)} %";
        }

        double[] moves = [.. voltages.Select(voltage => voltage.Move())];
        double most = message.Fault is null ? moves.MaxBy(Math.Abs) : moves.Min();
        string phases = message.Fault?.Type.TrimEnd('G') ?? string.Concat("ABC".Take(moves.Length).Where((_, i) => moves[i] / most > 0.5));
        double? seconds = message.Label == EventLabel.Load ? null : message.DurationS;
        string size = Math.Abs(most) < 0.05 ? $"by {Number(100 * Math.Abs(most), 2)} %" : $"to {Math.Round(100 * (1 + most))} %";
        return $"{(moves.Length == 3 ? Subject(phases) : "the voltage")} {Verb(most)} {size}{For(seconds ?? message.Fault?.DurationS)}";
    }

    private static string DeadClause(GridEvent message) => $"the line went dead{For(message.DurationS)}" + message switch
    {
        { Fault: { Type: "ABC" } fault } => $" after {FaultClause(fault)}",
        { Fault: { } fault } => $" after {Subject(fault.Type.TrimEnd('G'))} had {FaultClause(fault)}",
        { CurrentA: { Before: > 1 } current } when Math.Abs(current.Move()) < 0.3 =>
            ", but its current flowed on: check the voltage transformer",
        _ => "",
    };

    private static string FaultClause(Fault fault) => fault.Type switch
    {
        "ABC" => "a three-phase fault",
        [_, 'G'] => "a fault to ground",
        [_, _, 'G'] => "a two-phase fault to ground",
        _ => "a phase-to-phase fault",
    } + fault.Side switch
    {
        Side.Ahead => ", ahead on the line",
        Side.Behind => ", behind the PMU",
        _ => "",
    };

    private static string SwingClause(Oscillation swing)
    {
        string size = swing.AmplitudeMw >= 0.01 ? $" by {Number(swing.AmplitudeMw.Value)} MW" : "";
        string course = swing.DampingRatio switch
        {
            < Assessment.Growing => "growing",
            < 0.01 => "sustained",
            _ => $"damped at {Number(100 * swing.DampingRatio, 2)} %",
        };
        string source = swing.Source is { } side ? $", driven from {(side == Side.Ahead ? "ahead" : "behind")}" : "";
        return $"the line swings{size} at {Number(swing.FrequencyHz)} Hz, {course}{source}";
    }

    private static string LoadClause(GridEvent message, Change current)
    {
        bool stays = Math.Abs(current.After - current.Before) > Math.Abs(current.Extreme - current.Before) / 3;
        double level = stays || message.Label != EventLabel.Load ? current.After : current.Extreme;
        return Math.Abs(level - current.Before) < 0.01 * current.Before && message.Power is { Mvar: var mvar }
            ? $"the reactive power went from {Number(mvar.Before)} to {Number(mvar.After)} Mvar"
            : $"the current {Verb(level - current.Before)} from {Number(current.Before, 4)} to {Number(level, 4)} A"
                + (message.Label == EventLabel.Load ? For(message.DurationS) : "");
    }

    private static string Unbalanced(GridEvent message, Unbalance unbalance)
    {
        string subject = Subject(unbalance.Phase ?? "");
        double lowest = Assessment.VoltagesOf(message).Select(voltage => voltage.After / voltage.Before).DefaultIfEmpty(1).Min();
        string voltage = $"{subject} {(unbalance.Phase?.Length == 1 ? "is" : "are")} down to {Math.Round(100 * lowest)} %";
        return unbalance.Cause switch
        {
            UnbalanceCause.OpenConductor => $"the current has stopped on {subject}: an open conductor",
            UnbalanceCause.VtFuse => $"{voltage} while the currents are unchanged: a blown fuse of the voltage transformer",
            UnbalanceCause.GroundFault => $"{voltage} and the others have risen: a standing fault to ground",
            _ => lowest < 0.97 ? $"{voltage}, and the phases stay unbalanced" : "the phases' voltages are unbalanced",
        };
    }

    private static string Ending(GridEvent message)
    {
        string after = $"after {Time(message.DurationS ?? 0)}";
        return message.FollowUp switch
        {
            FollowUp.Recovered when message.VoltageV is { } voltage && voltage.After < FixedRules.DeadShare * voltage.Before =>
                $"it ended {after}, and the line is dead",
            FollowUp.Recovered => $"the line is back to normal {after}",
            FollowUp.NewNormal => $"it has not gone away, and {after} is taken as the new normal",
            _ => $"it was still going on when the line was last seen, {after}",
        };
    }

    private static string Subject(string phases) => phases switch
    {
        [char one] => $"phase {one}",
        [char one, char other] => $"phases {one} and {other}",
        _ => "all three phases",
    };

    private static string Verb(double move) => move < 0 ? "fell" : "rose";

    private static string For(double? seconds) => seconds is double known ? $" for {Time(known)}" : "";

    private static string Time(double seconds) => seconds switch
    {
        < 1 => $"{Math.Round(1000 * seconds)} ms",
        < 120 => $"{Number(seconds)} s",
        < 7200 => $"{Math.Round(seconds / 60)} minutes",
        _ => $"{Number(seconds / 3600, 2)} hours",
    };

    private static string Number(double value, int digits = 3) =>
        Events.Rounding.Significant(value, digits).ToString("0.######", CultureInfo.InvariantCulture);
}

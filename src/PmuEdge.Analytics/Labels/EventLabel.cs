namespace PmuEdge.Analytics.Labels;

/// <summary>The labels of the default tree and the fixed rules. An operator's tree may have others.</summary>
internal static class EventLabel
{
    public const string Spike = "spike", Sag = "sag", Drop = "drop", StepUp = "step_up", StepDown = "step_down";
    public const string Oscillation = "oscillation", Frequency = "frequency", Load = "load";
    public const string Interruption = "interruption", Restoration = "restoration";
    public const string VoltageLow = "voltage_low", VoltageHigh = "voltage_high", LowDamping = "low_damping", Ended = "ended";
    public const string Unbalance = "unbalance", FalseAlarm = "false_alarm";
    public const int LongestName = 40;

    /// <summary>Those of sudden events. The rest come from the watchers.</summary>
    public static IReadOnlyList<string> All { get; } =
        [Spike, Sag, Drop, StepUp, StepDown, Oscillation, Frequency, Load, Interruption, Restoration];

    /// <summary>Every label that the product itself gives a meaning.</summary>
    public static IReadOnlyList<string> Known { get; } = [.. All, VoltageLow, VoltageHigh, LowDamping, Unbalance, Ended, FalseAlarm];

    /// <summary>What all spellings of a label have in common: "Step up", "step-up" and step_up are one.</summary>
    public static string Plain(string label) =>
        string.Join('_', label.ToLowerInvariant().Split([' ', '_', '-', '\u00a0'], StringSplitOptions.RemoveEmptyEntries));

    public static bool IsValid(string label) =>
        label.Length <= LongestName && !string.IsNullOrWhiteSpace(label) && !label.Any(char.IsControl);
}

/// <param name="Why">A sentence for each decision that led to the label.</param>
internal sealed record Verdict(string Label, double Confidence, IReadOnlyList<string> Why)
{
    /// <summary>The verdict on an event of which only a share was seen. The rest could have made it almost anything.</summary>
    public Verdict Discounted(double shareSeen) => shareSeen >= 1 ? this : this with
    {
        Confidence = Confidence * double.Lerp(0.4, 1, Math.Max(0, shareSeen)),
        Why = [.. Why, FormattableString.Invariant($"only {Math.Max(0, shareSeen) * 100:0} % of the event was recorded")],
    };
}

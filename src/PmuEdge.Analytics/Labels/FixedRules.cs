using PmuEdge.Analytics.Sampling;

namespace PmuEdge.Analytics.Labels;

/// <summary>The labels that need no tree.</summary>
internal static class FixedRules
{
    public const double DeadShare = 0.1;
    public const string Unbalanced = "the phases have stayed unlike each other";
    private const string Dead = "the voltage stayed under 10 % of its level", Back = "the voltage came back on a dead line";

    /// <summary>Whether an event's reason is one of these rules, whatever it has been renamed to since.</summary>
    public static bool Gave(string why) =>
        why == Back || why.StartsWith(Dead, StringComparison.Ordinal) || why.StartsWith(Unbalanced, StringComparison.Ordinal);

    public static Verdict? Judge(EventTrigger trigger, Ring<LineFrame> frames, long onsetNs, double voltageBefore, Timing timing)
    {
        if (trigger == EventTrigger.Return)
        {
            return new Verdict(EventLabel.Restoration, 1, [Back]);
        }

        long longestNs = 0, sinceNs = -1;
        for (int i = frames.IndexAt(onsetNs); i < frames.Count; i++)
        {
            double voltage = frames[i].Value[LineVector.Voltage];
            if (voltage < voltageBefore * DeadShare)
            {
                sinceNs = sinceNs < 0 ? frames[i].TimeNs : sinceNs;
                longestNs = Math.Max(longestNs, frames[i].TimeNs - sinceNs + timing.FrameNs);
            }
            else if (!double.IsNaN(voltage))
            {
                sinceNs = -1;
            }
        }

        string why = FormattableString.Invariant($"{Dead} for {Timing.Seconds(longestNs):0.##} s (over 1 s)");
        return longestNs > Timing.SecondNs ? new Verdict(EventLabel.Interruption, 1, [why]) : null;
    }
}

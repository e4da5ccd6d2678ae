using PmuEdge.Analytics;
using PmuEdge.Analytics.Labels;

namespace PmuEdge.Simulation;

/// <summary>The names by which slow dangers are asked for. Several share a label.</summary>
internal static class SlowKind
{
    /// <summary>There from the first frame. Anywhere but first in a recording, it is a lasting one.</summary>
    public const string Initial = "initial_oscillation";

    public const string Growing = "growing_oscillation", Lasting = "lasting_oscillation", Frequency = "slow_frequency";

    public static IReadOnlyList<string> All { get; } =
        [Initial, Growing, Lasting, EventLabel.VoltageLow, EventLabel.VoltageHigh, Frequency, EventLabel.LowDamping];
}

/// <summary>One generated slow danger. Its times are seconds from its onset, and it leaves the line as it found it.</summary>
/// <param name="DueSeconds">When it reaches the size by which it must be found.</param>
/// <param name="RecoverySeconds">When it starts to go away.</param>
internal sealed record SlowDanger(string Kind, string Label, double DueSeconds, double RecoverySeconds, double EndSeconds)
{
    /// <summary>What it adds to the variables.</summary>
    public Func<double, LineVector> At { get; init; } = _ => 0;

    /// <summary>The damping ratio that it gives one of the site's modes.</summary>
    public (int Mode, Shape Ratio)? Damping { get; init; }

    public double? Peak { get; init; }

    public Oscillation? Oscillation { get; init; }
}

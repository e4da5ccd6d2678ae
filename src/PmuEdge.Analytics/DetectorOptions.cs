namespace PmuEdge.Analytics;

/// <summary>The method's numbers. docs/detection.md explains each.</summary>
internal sealed record DetectorOptions
{
    public const int MaxLags = 4;
    public const double DefaultThreshold = 12;

    public double StepSeconds { get; init; } = 0.5;

    public int WindowSteps { get; init; } = 1200;

    public int WarmUpSteps { get; init; } = 120;

    public int Lags { get; init; } = 1;

    public double Threshold { get; init; } = DefaultThreshold;

    public int EventSteps { get; init; } = 10;

    public bool FrameTrigger { get; init; } = true;

    /// <summary>In deviations of the learned frame-to-frame noise.</summary>
    public double FrameThreshold { get; init; } = 12;

    /// <summary>Catches a ramp too slow for any one step to cross the threshold.</summary>
    public bool DriftTrigger { get; init; } = true;

    /// <summary>Searches the spectrum for oscillations that come too slowly for the triggers above.</summary>
    public bool SwingTrigger { get; init; } = true;

    /// <summary>Follows the damping of the grid's own modes.</summary>
    public bool DampingTrigger { get; init; } = true;

    /// <summary>Holds the voltage and the frequency against their limits, and looks for slides over minutes.</summary>
    public bool LevelTrigger { get; init; } = true;

    /// <summary>Divides the limit of every trigger: at 2, each fires on half as much.</summary>
    public double Sensitivity { get; init; } = 1;

    public bool FollowUps { get; init; } = true;

    public bool StormGuard { get; init; } = true;

    public double StepLimit => Threshold / Sensitivity;

    public double FrameLimit => FrameThreshold / Sensitivity;

    /// <summary>Each value out of range, by its name in the settings file, with what it must be.</summary>
    public IEnumerable<(string Setting, string Requirement)> Problems()
    {
        // Three rows of data for each coefficient, or the covariance means little.
        int leastSteps = 3 * ((4 * Math.Clamp(Lags, 1, MaxLags)) + 1) + 5;
        (bool Met, string Setting, string Requirement)[] rules =
        [
            (StepSeconds is >= 0.1 and <= 10, "step_seconds", "from 0.1 to 10"),
            (Lags is >= 1 and <= MaxLags, "lags", $"from 1 to {MaxLags}"),
            (WindowSteps >= leastSteps && WindowSteps <= 100_000, "window_steps", $"from {leastSteps} to 100000"),
            (WarmUpSteps >= leastSteps && WarmUpSteps <= WindowSteps, "warm_up_steps", $"from {leastSteps} to window_steps"),
            (Threshold is >= 3 and <= 1e9, "threshold", "from 3 to 1e9"),
            (EventSteps is >= 4 and <= 40, "event_steps", "from 4 to 40"),
            (FrameThreshold is >= 3 and <= 1e9, "frame_threshold", "from 3 to 1e9"),
            (Sensitivity is >= 0.001 and <= 2, "sensitivity", "from 0.001 to 2"),
        ];
        return rules.Where(rule => !rule.Met).Select(rule => (rule.Setting, rule.Requirement));
    }
}

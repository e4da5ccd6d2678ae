using PmuEdge.Analytics;

namespace PmuEdge.Simulation;

/// <summary>One generated event: curves added to the variables, and for an interruption a time without voltage.</summary>
internal sealed class Disturbance(string label)
{
    /// <summary>By then every curve has reached the level at which it stays.</summary>
    public const double LongestSeconds = 600;

    private readonly List<(LineVector Amplitude, Shape Shape)> _parts = [];

    public string Label { get; } = label;

    /// <summary>In deviations of the leading variable's step-to-step noise.</summary>
    public double Size { get; set; }

    public double DeadSeconds { get; init; }

    /// <summary>It starts a cycle into the disturbance, when a PMU's window has begun to see it.</summary>
    public PhaseUpset? Upset { get; init; }

    public Oscillation? Oscillation { get; set; }

    public void Add(int variable, double amplitude, Shape shape) => Add(default(LineVector).With(variable, amplitude), shape);

    public void Add(LineVector amplitude, Shape shape) => _parts.Add((amplitude, shape));

    public LineVector At(double seconds)
    {
        LineVector sum = 0;
        foreach ((LineVector amplitude, Shape shape) in _parts)
        {
            sum += amplitude * shape(seconds);
        }

        return sum;
    }
}
